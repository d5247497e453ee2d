/** The `html` reporter: one page that opens from disk and needs no network. It has a summary for where scripts are blocked. */
import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import type { Reporter } from '../../base/model/reporter'
import type { Summary } from '../../base/model/run-record'
import type { ReportOutput, ReportSettings } from '../output/output'
import { ReportFolder } from '../output/report-folder'
import { gateLines, outcomeCounts } from '../text/summary'
import { collectPageData } from './html/collect'
import { type PageData, VERDICTS } from './html/page-data'

/** The build puts the page's script and style in dist/, beside this module's chunk. */
export function createHtmlReporter(output: ReportOutput, settings: ReportSettings, assetDir = __dirname): Reporter {
  const assets = readPageAssets(assetDir, 'html-page')
  const { file, largeAttachments } = settings
  const folderPath = largeAttachments && file ? `${file.replace(/\.html?$/i, '')}-attachments` : undefined
  const folder = folderPath === undefined ? undefined : new ReportFolder(folderPath)
  const keepBeside = (copyOf: string): string => {
    const name = folder?.add(`attachment${INERT_EXTENSION.exec(copyOf)?.[0] ?? '.txt'}`, { copyOf })
    return `${encodeURIComponent(basename(folderPath as string))}/${name}`
  }
  return {
    onEvent(event, run) {
      if (event.type !== 'runEnded') return
      folder?.removeStale()
      writeDocument(output, collectPageData(run, settings, folder && keepBeside), run.summary, assets)
      folder?.commit()
    },
  }
}

interface PageAssets {
  script: string
  style: string
}

const MAX_LISTED = 100
/** A file beside the report opens under its own name, so any that a browser might run as a page is named as text. */
const INERT_EXTENSION = /\.(?:zip|gz|png|jpe?g|gif|webp|webm|mp4|pdf|json|har|csv|log|bin)$/i

export function readPageAssets(dir: string, page: 'html-page' | 'ui-page'): PageAssets {
  // A browser hashes the script after it has changed the line endings.
  const read = (name: string): string => readFileSync(join(dir, name), 'utf8').replace(/\r\n?/g, '\n')
  return { script: read(`${page}.js`), style: read(`${page}.css`) }
}

/** The page may run only its own script, and load only from `sources`. */
export function pageHead(title: string, { script, style }: PageAssets, sources: string): string {
  const hash = createHash('sha256').update(script).digest('base64')
  const policy = `default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; ${sources}; base-uri 'none'; form-action 'none'`
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeText(title)}</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>`
}

function writeDocument(output: ReportOutput, data: PageData, summary: Summary, assets: PageAssets): void {
  const verdict = VERDICTS[data.state]
  output.write(`${pageHead(`${verdict} · ${data.env} · staf`, assets, "img-src 'self' file: data:; media-src 'self' file: data:")}
<body>
<main id="report">
<h1>${verdict}</h1>
<p>${outcomeCounts(summary)}</p>
<p>The full report needs scripts. If a CI server blocks them, download this file and open it from disk.</p>
<ul>${failureItems(data)}</ul>
</main>
<script type="application/json" id="run">`)
  // With no "<" in it, the data cannot end its element or open a comment.
  const json = (value: object): string => JSON.stringify(value).replaceAll('<', '\\u003c')
  const { tests, ...rest } = data
  output.write(`${json(rest).slice(0, -1)},"tests":[`)
  for (const [index, test] of tests.entries()) output.write(index > 0 ? `,${json(test)}` : json(test))
  output.write(`]}</script>\n<script>${assets.script}</script>\n</body>\n</html>\n`)
}

function failureItems({ errors, gate, tests }: PageData): string {
  const failed = tests.filter(({ failsRun }) => failsRun)
  const lines = [
    ...errors.map(({ title }) => title),
    ...(gate ? gateLines(gate) : []),
    ...failed.map(
      ({ file, className, name, project, note }) =>
        `${[file, className, name, project].filter(Boolean).join(' › ')}: ${note}`,
    ),
  ]
  if (lines.length > MAX_LISTED) lines.splice(MAX_LISTED, Infinity, `and ${lines.length - MAX_LISTED} more`)
  return lines.map((line) => `<li>${escapeText(line)}</li>`).join('')
}

function escapeText(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')
}
