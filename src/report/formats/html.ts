/** The `html` reporter: one page that opens from disk and needs no network. */
import type { Reporter } from '../../base/model/reporter'
import type { ReportOutput, ReportSettings } from '../output/output'
import { collectPageData } from './html/collect'
import { readPageAssets, writeDocument } from './html/document'

/** The build puts the page's script and style in dist/, beside this module's chunk. */
export function createHtmlReporter(output: ReportOutput, settings: ReportSettings, assetDir = __dirname): Reporter {
  const assets = readPageAssets(assetDir, 'html-page')
  return {
    onEvent(event, run) {
      if (event.type === 'runEnded') writeDocument(output, collectPageData(run, settings), run.summary, assets)
    },
  }
}
