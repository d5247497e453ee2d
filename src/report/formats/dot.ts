/** The dot reporter: a character for each test as it ends, then the failures as on the console. */
import type { Reporter } from '../../base/model/reporter'
import { isFailure } from '../../base/model/run-record'
import type { ReportSettings } from '../output/output'
import type { Screen } from '../output/screen'
import { createColors } from '../text/colors'
import { createNotices, printSummary } from './console/summary'

const MAX_ROW_WIDTH = 80

export function createDotReporter(screen: Screen, settings: ReportSettings): Reporter {
  const colors = createColors(screen.target.color)
  const { green, yellow, red, dim } = colors
  const dots = {
    passed: green('.'),
    flaky: yellow('~'),
    failed: red('F'),
    broken: red('E'),
    skipped: dim('s'),
    notRun: '',
  }
  const notices = createNotices(screen, colors, settings.quiet)
  const width = Math.min(MAX_ROW_WIDTH, screen.target.columns() || MAX_ROW_WIDTH)
  let printed = 0
  return {
    onEvent(event, run) {
      notices(event, run)
      if (event.type === 'testEnded' && !settings.quiet) {
        const outcome = run.tests.get(event.id)?.outcome ?? 'notRun'
        if (outcome === 'notRun') return
        screen.append(dots[outcome])
        if (++printed % width === 0) screen.verbatim('')
        if (isFailure(outcome)) screen.flush()
      } else if (event.type === 'runEnded') {
        printSummary(run, screen, settings, colors)
        screen.flush()
      }
    },
  }
}
