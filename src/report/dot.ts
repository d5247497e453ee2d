/** The dot reporter: a character for each test as it ends, then the failures as on the console. */
import type { Reporter } from '../model/reporter'
import { isFailure } from '../model/run-record'
import { printEpilogue } from './console/epilogue'
import { createNotices } from './console/notices'
import type { ReportSettings } from './output'
import { createPaint } from './paint'
import type { Screen } from './screen'

const WIDEST_ROW = 80

export function createDotReporter(screen: Screen, settings: ReportSettings): Reporter {
  const paint = createPaint(screen.target.colour)
  const { green, yellow, red, dim } = paint
  const dots = {
    passed: green('.'),
    flaky: yellow('~'),
    failed: red('F'),
    broken: red('E'),
    skipped: dim('s'),
    notRun: '',
  }
  const notices = createNotices(screen, paint, settings.quiet)
  const width = Math.min(WIDEST_ROW, screen.target.columns() || WIDEST_ROW)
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
        printEpilogue(run, screen, settings, paint)
        screen.flush()
      }
    },
  }
}
