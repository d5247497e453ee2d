/** The console reporter: a line for each test as it ends, a progress bar on a terminal, then the failures. */

import { realTime } from '../../base/globals/real-time'
import type { PhaseErrorRecord, RunEvent } from '../../base/model/events'
import type { Reporter } from '../../base/model/reporter'
import { isFailure, type RunRecord, type TestRecord } from '../../base/model/run-record'
import { formatDuration } from '../../base/values/duration'
import { oneLine } from '../../base/values/plain-text'
import type { ReportSettings } from '../output/output'
import type { Screen } from '../output/screen'
import { causeOf, mainError } from '../text/causes'
import { createColors, outcomeMarks } from '../text/colors'
import { headline, indent } from '../text/error-text'
import { excuseOf } from '../text/excuses'
import { excusedWhen } from '../text/pauses'
import { expectedFailure, runErrorTitle, testDuration, testTitle } from '../text/summary'
import { Progress } from './console/progress'
import { createNotices, printSummary } from './console/summary'
import { attemptSections } from './console/test-details'

/** Synchronous tests keep the flush timer from firing, so lines are also flushed after this much test time. */
const MAX_BUFFERED_MS = 100
const MIN_SHOWN_SET_UP_MS = 500

export function createConsoleReporter(screen: Screen, settings: ReportSettings): Reporter {
  const { quiet, verbose } = settings
  const colors = createColors(screen.target.color)
  const marks = outcomeMarks(colors)
  const notices = createNotices(screen, colors, quiet)
  const printedCauses = new Set<string>()
  let progress: Progress | undefined
  let testsStarted = false
  let bufferedMs = 0

  const note = (mark: string, test: TestRecord, text: string): void =>
    screen.line(`  ${mark} ${testTitle(test)} ${colors.dim(`(${text})`)}`)

  function printFailure(test: TestRecord, text: string, error: PhaseErrorRecord | undefined, run: RunRecord): void {
    note(marks[test.outcome], test, [text, excuseOf(test)?.label].filter(Boolean).join(', '))
    const cause = error && causeOf(error, run.info.root).key
    if (cause && !printedCauses.has(cause)) {
      printedCauses.add(cause)
      screen.line(`      ${colors.red(headline(error))}`)
    }
    screen.flush()
  }

  function printEnded(test: TestRecord, run: RunRecord): void {
    const { outcome, attempts } = test
    const last = attempts.at(-1)
    const duration = testDuration(test)
    const shared = attempts.reduce((sum, { sharedDuration = 0 }) => sum + sharedDuration, 0)
    const setUp = shared >= MIN_SHOWN_SET_UP_MS ? `, after ${formatDuration(shared)} of shared set-up` : ''
    const time = formatDuration(duration) + setUp
    if (isFailure(outcome)) printFailure(test, `${outcome}, ${time}`, mainError(test), run)
    else if (quiet || !last) return
    else if (outcome === 'skipped') {
      note(marks.skipped, test, last.skipReason ? oneLine(`skipped: ${last.skipReason}`) : 'skipped')
    } else {
      const text = outcome === 'flaky' ? `flaky, ${attempts.length} attempts, ${time}` : time
      const reason = expectedFailure(test)
      if (reason === undefined) note(marks[outcome], test, text)
      else note(colors.yellow('x'), test, oneLine(`expected to fail${reason && ': '}${reason}, ${text}`))
    }
    if (verbose && last && !isFailure(outcome)) {
      for (const line of indent(attemptSections(last, colors).flat(), '      ')) screen.line(line)
    }
    bufferedMs += duration + shared
    if (bufferedMs < MAX_BUFFERED_MS) return
    bufferedMs = 0
    screen.flushSoon()
  }

  function printRetryOrLateError(event: Extract<RunEvent, { id: string }>, run: RunRecord): void {
    const test = run.tests.get(event.id) as TestRecord
    const again = (text: string): void => {
      if (!quiet) note(colors.yellow('↻'), test, oneLine(text))
    }
    if (event.type === 'attemptAmended') printFailure(test, 'broken after its attempt ended', event.error, run)
    else if (event.type === 'attemptExcused') again(`failed ${excusedWhen(test.excused?.at(-1))}; runs again`)
    else if (event.type === 'attemptLost') again(`runs again: ${event.reason}`)
    else if (event.type === 'retryScheduled') {
      const last = test.attempts.at(-1)
      const wait = (event.at ?? 0) - realTime().now()
      const when = event.at === undefined ? ' at the end' : wait >= 100 ? ` in ${formatDuration(wait)}` : ''
      again(`${last ? `attempt ${last.attempt} ${last.status}; ` : ''}runs again${when}`)
    }
  }

  function startProgress(run: RunRecord): Progress {
    const started = new Progress(run, colors)
    screen.showStatus(() => started.lines(screen.target.columns() || 80))
    return started
  }

  return {
    onEvent(event, run) {
      notices(event, run)
      if ('id' in event) {
        if (!testsStarted && screen.target.live && !quiet && !run.end) progress = startProgress(run)
        testsStarted = true
        progress?.onEvent(event)
        if (event.type === 'testEnded') printEnded(run.tests.get(event.id) as TestRecord, run)
        else printRetryOrLateError(event, run)
      } else if (event.type === 'runError') {
        screen.line(`  ${marks.broken} ${runErrorTitle(event.error)}`)
        screen.flush()
      } else if (event.type === 'runEnded') {
        screen.hideStatus()
        printSummary(run, screen, settings, colors)
        screen.flush()
      }
    },
  }
}
