/** Prints the end of a console report: the problems, if any, and the summary. */

import { failsRun, type RunRecord } from '../../../base/model/run-record'
import { formatDuration } from '../../../base/values/duration'
import { oneLine, plural } from '../../../base/values/plain-text'
import { failureText } from '../../load-failure-text'
import type { ReportSettings } from '../../output/output'
import type { Screen } from '../../output/screen'
import type { Colors } from '../../text/colors'
import { outcomeCounts, runDuration, totals, unexplainedFailure } from '../../text/summary'

export function printSummary(run: RunRecord, screen: Screen, settings: ReportSettings, colors: Colors): void {
  const print = (lines: string[]): void => {
    if (lines.length > 0) screen.line(`\n${lines.join('\n')}`)
  }
  const { flaky, failed, broken } = run.summary
  if (flaky + failed + broken + run.errors.length > 0 || run.info.repeat !== undefined) {
    for (const section of failureText().problemSections(run, settings, colors)) print(section)
  }
  print(summaryLines(run, colors))
}

function summaryLines(run: RunRecord, { bold, red, green, yellow, dim }: Colors): string[] {
  const { info, summary, end } = run
  const lines = run.pauses.map(({ cause, reason, from, until }) => {
    const length = formatDuration((until ?? end?.at ?? from) - from)
    return yellow(oneLine(`Paused for ${length} by ${cause === 'outage' ? 'an outage' : 'a service'}: ${reason}`))
  })
  let excused = 0
  if (run.pauses.length > 0) for (const test of run.tests.values()) excused += test.excused?.length ?? 0
  if (excused > 0) lines.push(yellow(`${plural(excused, 'attempt')} failed in an outage and did not count.`))
  if (info.shuffleSeed !== undefined) {
    lines.push(`Shuffled with seed ${info.shuffleSeed}. For the same order, use --shuffle ${info.shuffleSeed}.`)
  }
  const unexplained = unexplainedFailure(run)
  if (unexplained) lines.push(red(oneLine(unexplained.message)))
  else if (end?.stopReason) {
    const isShownAbove = run.errors.some(({ message }) => message === end.stopReason)
    lines.push(yellow(isShownAbove ? 'Stopped early, by an error above.' : oneLine(`Stopped early: ${end.stopReason}`)))
  }
  if (end?.unfinished && summary.notRun > 0) lines.push('Use --resume to run the rest.')
  if (run.errors.length > 0) lines.push(red(`${plural(run.errors.length, 'error')} outside the tests.`))
  if (info.failOnFlaky && [...run.tests.values()].some((test) => test.outcome === 'flaky' && failsRun(test, info))) {
    lines.push(red('Flaky tests fail this run (--fail-on-flaky).'))
  }
  const color = end?.exitCode === 0 ? green : red
  return [
    ...lines,
    dim(`Outcomes: ${outcomeCounts(summary)} (${formatDuration(runDuration(run))})`),
    bold(color(totals(summary))),
  ]
}
