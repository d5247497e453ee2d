/** What the console says once the run has ended: lists, failures by cause, and the summary. */
import { formatDuration } from '../../model/duration'
import type { PhaseErrorRecord } from '../../model/events'
import { failsRun, isFailure, type RunRecord, type TestRecord } from '../../model/run-record'
import { type CauseGroup, groupByCause, mainError } from '../causes'
import { errorLines, headline, indent } from '../error-text'
import type { ReportSettings } from '../output'
import type { Paint } from '../paint'
import { passRates, rateText } from '../pass-rates'
import { oneLine } from '../plain-text'
import type { Screen } from '../screen'
import * as verdict from '../verdict'
import { count, titleOf } from '../verdict'
import { codeFrames } from './code-frame'
import { outcomeMarks } from './marks'
import { attemptLine, type DetailStyle, failureDetails } from './test-details'

const MOST_LISTED = 20
const MOST_VARIANTS = 3

export function printEpilogue(run: RunRecord, screen: Screen, settings: ReportSettings, paint: Paint): void {
  const { root } = run.info
  const style = { root, maxStack: settings.maxStack, paint, codeFrame: codeFrames(root, settings, paint) }
  const print = (lines: string[]): void => {
    if (lines.length > 0) screen.line(`\n${lines.join('\n')}`)
  }
  const notable: TestRecord[] = []
  if (run.summary.flaky + run.summary.failed + run.summary.broken > 0) {
    for (const test of run.tests.values()) if (test.outcome === 'flaky' || isFailure(test.outcome)) notable.push(test)
  }
  const failures = notable.filter((test) => failsRun(test, run.info))
  const quarantined = notable.filter(verdict.isQuarantinedFailure)

  const groups = groupByCause(failures, root)
  if (groups.length > 0) {
    const causes = groups.length < failures.length ? `, ${count(groups.length, 'cause')}` : ''
    print([paint.bold(`Failures (${count(failures.length, 'test')}${causes})`)])
  }
  for (const [index, group] of groups.entries()) print(groupLines(group, index + 1, run, style, settings.verbose))
  for (const error of run.errors) {
    print([paint.bold(paint.red(verdict.runErrorTitle(error))), '', ...indent(errorLines(error, style))])
  }
  const flaky = notable.filter(({ outcome }) => outcome === 'flaky')
  if (!settings.quiet) print(shortList('Flaky tests', flaky, run, style, settings.verbose))
  print(shortList('Quarantined failures, which do not fail the run', quarantined, run, style, settings.verbose))
  print(passRateLines(run, paint))
  print(summaryLines(run, failures.length, paint))
}

function groupLines(group: CauseGroup, number: number, run: RunRecord, style: DetailStyle, verbose: boolean): string[] {
  const { bold, red, dim } = style.paint
  const heading = (test: TestRecord): string => titleOf({ ...test, file: `${test.file}:${test.line}` })
  const details = (test: TestRecord): string[] => indent(failureDetails(test, run.info, style), '   ')
  const [first, ...others] = group.tests as [TestRecord, ...TestRecord[]]
  if (others.length === 0) return [bold(red(`${number}) ${heading(first)}`)), ...details(first)]

  const title = bold(
    red(`${number}) ${group.tests.length} tests with one cause${group.place && `, at ${group.place}`}`),
  )
  const inFull = (test: TestRecord): string[] => ['', `   ${bold(heading(test))}`, ...details(test)]
  if (verbose) return [title, ...group.tests.flatMap(inFull)]
  const listed = others.slice(0, MOST_LISTED).flatMap((test, index) => {
    const error = mainError(test) as PhaseErrorRecord
    const differs = index < MOST_VARIANTS && error.message !== group.error.message
    return differs ? [heading(test), dim(`  ${headline(error)}`)] : [heading(test)]
  })
  if (others.length > MOST_LISTED) listed.push(`… and ${others.length - MOST_LISTED} more`)
  const rest = [dim('With the same cause (--verbose shows each in full)'), ...indent(listed)]
  return [title, ...inFull(first), '', ...indent(rest, '   ')]
}

function shortList(title: string, tests: TestRecord[], run: RunRecord, style: DetailStyle, verbose: boolean): string[] {
  if (tests.length === 0) return []
  const { bold, yellow, dim } = style.paint
  const marks = outcomeMarks(style.paint)
  const entries = tests.flatMap((test) => {
    const note =
      test.quarantine === undefined ? `passed on attempt ${test.attempts.length}` : verdict.quarantineNote(test)
    const failed = test.attempts.filter(({ status }) => isFailure(status))
    const why =
      verbose && !failsRun(test, run.info)
        ? [...failureDetails(test, run.info, style), '']
        : failed.slice(-MOST_VARIANTS).map((attempt) => dim(attemptLine(attempt)))
    return [`${marks[test.outcome]} ${titleOf(test)} ${dim(`(${oneLine(note)})`)}`, ...indent(why, '    ')]
  })
  return [bold(yellow(`${title} (${tests.length})`)), ...indent(entries)]
}

function passRateLines(run: RunRecord, { bold, green, red }: Paint): string[] {
  const rates = passRates(run)
  if (rates.length === 0) return []
  const width = rates.reduce((widest, rate) => Math.max(widest, rateText(rate).length), 0)
  const rows = rates.map((rate) => {
    const colour = rate.passed === rate.ran ? green : red
    const retried = rate.flaky > 0 ? `, and ${rate.flaky} more on a retry` : ''
    return `  ${colour(rateText(rate).padStart(width))}  ${oneLine(rate.id)}${retried}`
  })
  return [bold('Pass rates'), ...rows]
}

function summaryLines(run: RunRecord, failures: number, { bold, red, green, yellow, dim }: Paint): string[] {
  const { info, summary, end } = run
  const lines = run.pauses.map(({ cause, reason, from, until }) => {
    const length = formatDuration((until ?? end?.at ?? from) - from)
    return yellow(oneLine(`Paused for ${length} by ${cause === 'outage' ? 'an outage' : 'a service'}: ${reason}`))
  })
  let excused = 0
  if (run.pauses.length > 0) for (const test of run.tests.values()) excused += test.excused?.length ?? 0
  if (excused > 0) lines.push(yellow(`${count(excused, 'attempt')} failed in an outage and did not count.`))
  if (info.shuffleSeed !== undefined) {
    lines.push(`Shuffled with seed ${info.shuffleSeed}. For the same order, use --shuffle ${info.shuffleSeed}.`)
  }
  const unexplained = verdict.unexplainedFailure(run)
  if (unexplained) lines.push(red(oneLine(unexplained.message)))
  else if (end?.stopReason) lines.push(yellow(oneLine(`Stopped early: ${end.stopReason}`)))
  if (end?.unfinished && summary.notRun > 0) lines.push('Use --resume to run the rest.')
  if (run.errors.length > 0) lines.push(red(`${count(run.errors.length, 'error')} outside the tests.`))
  if (info.failOnFlaky && failures > 0 && summary.flaky > 0)
    lines.push(red('Flaky tests fail this run (--fail-on-flaky).'))
  const colour = end?.exitCode === 0 ? green : red
  return [
    ...lines,
    dim(`Outcomes: ${verdict.outcomeCounts(summary)} (${formatDuration(verdict.runDuration(run))})`),
    bold(colour(verdict.totals(summary))),
  ]
}
