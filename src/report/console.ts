/** The console reporter: a line for each test as it ends, a progress bar on a terminal, then the failures. */
import { formatDuration } from '../model/duration'
import type { PhaseErrorRecord, RunEvent } from '../model/events'
import { realTime } from '../model/real-time'
import type { Reporter } from '../model/reporter'
import { isFailure, type RunRecord, type TestRecord } from '../model/run-record'
import { printEpilogue } from './console/epilogue'
import { outcomeMarks } from './console/marks'
import { createNotices } from './console/notices'
import { Progress } from './console/progress'
import { failureText } from './load-failure-text'
import type { ReportSettings } from './output'
import { createPaint } from './paint'
import { oneLine } from './plain-text'
import type { Screen } from './screen'
import { runErrorTitle, testDuration, titleOf } from './verdict'

/** Tests that never yield give no chance to flush, so lines are held back for at most this many milliseconds of them. */
const LONGEST_SILENCE = 100

export function createConsoleReporter(screen: Screen, settings: ReportSettings): Reporter {
  const { quiet, verbose } = settings
  const paint = createPaint(screen.target.colour)
  const marks = outcomeMarks(paint)
  const notices = createNotices(screen, paint, quiet)
  const toldCauses = new Set<string>()
  let progress: Progress | undefined
  let underway = false
  let silence = 0

  const note = (mark: string, test: TestRecord, text: string): void =>
    screen.line(`  ${mark} ${titleOf(test)} ${paint.dim(`(${text})`)}`)

  function printFailure(test: TestRecord, text: string, error: PhaseErrorRecord | undefined, run: RunRecord): void {
    note(marks[test.outcome], test, test.quarantine === undefined ? text : `${text}, quarantined`)
    const { causeOf, headline } = failureText()
    const cause = error && causeOf(error, run.info.root).key
    if (cause && !toldCauses.has(cause)) {
      toldCauses.add(cause)
      screen.line(`      ${paint.red(headline(error))}`)
    }
    screen.flush()
  }

  function printEnded(test: TestRecord, run: RunRecord): void {
    const { outcome, attempts } = test
    const last = attempts.at(-1)
    const duration = testDuration(test)
    const time = formatDuration(duration)
    if (isFailure(outcome)) printFailure(test, `${outcome}, ${time}`, failureText().mainError(test), run)
    else if (quiet || !last) return
    else if (outcome === 'skipped') {
      note(marks.skipped, test, last.skipReason ? oneLine(`skipped: ${last.skipReason}`) : 'skipped')
    } else note(marks[outcome], test, outcome === 'flaky' ? `flaky, ${attempts.length} attempts, ${time}` : time)
    if (verbose && last && !isFailure(outcome)) {
      const { attemptSections, indent } = failureText()
      for (const line of indent(attemptSections(last, paint).flat(), '      ')) screen.line(line)
    }
    silence += duration
    if (silence < LONGEST_SILENCE) return
    silence = 0
    screen.flushSoon()
  }

  function printSetback(event: Extract<RunEvent, { id: string }>, run: RunRecord): void {
    const test = run.tests.get(event.id) as TestRecord
    const again = (text: string): void => {
      if (!quiet) note(paint.yellow('↻'), test, oneLine(text))
    }
    if (event.type === 'attemptAmended') printFailure(test, 'broken after its attempt ended', event.error, run)
    else if (event.type === 'attemptExcused') again('failed in an outage; runs again')
    else if (event.type === 'attemptLost') again(`runs again: ${event.reason}`)
    else if (event.type === 'retryScheduled') {
      const last = test.attempts.at(-1)
      const wait = (event.at ?? 0) - realTime().now()
      const when = event.at === undefined ? ' at the end' : wait >= 100 ? ` in ${formatDuration(wait)}` : ''
      again(`${last ? `attempt ${last.attempt} ${last.status}; ` : ''}runs again${when}`)
    }
  }

  function startProgress(run: RunRecord): Progress {
    const started = new Progress(run, paint)
    screen.showStatus(() => started.lines(screen.target.columns() || 80))
    return started
  }

  return {
    onEvent(event, run) {
      const { type } = event
      // Most events are these two, and a log shows neither.
      if (underway && !progress && (type === 'attemptStarted' || type === 'attemptEnded')) return
      if (!underway || type !== 'testEnded') notices(event, run)
      if ('id' in event) {
        if (!underway && screen.target.live && !quiet && !run.end) progress = startProgress(run)
        underway = true
        progress?.onEvent(event)
        if (event.type === 'testEnded') printEnded(run.tests.get(event.id) as TestRecord, run)
        else printSetback(event, run)
      } else if (event.type === 'runError') {
        screen.line(`  ${marks.broken} ${runErrorTitle(event.error)}`)
        screen.flush()
      } else if (event.type === 'runEnded') {
        screen.hideStatus()
        printEpilogue(run, screen, settings, paint)
        screen.flush()
      }
    },
  }
}
