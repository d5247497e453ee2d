/** Lists what went wrong in a run: its causes, each in full, run errors, flaky, excused and fixed tests, and pass rates. */

import type { PhaseErrorRecord } from '../../../base/model/events'
import { isFailure, leftBehindOf, type RunRecord, type TestRecord } from '../../../base/model/run-record'
import { failsRun } from '../../../base/model/verdict'
import { sum } from '../../../base/values/collections'
import { oneLine, plural } from '../../../base/values/plain-text'
import type { ReportSettings } from '../../output/output'
import {
  type CauseGroup,
  mainError,
  type Problem,
  problemFacts,
  problemSize,
  problemsOf,
  problemsTitle,
} from '../../text/causes'
import { type Colors, outcomeMarks } from '../../text/colors'
import { errorLines, headline, indent } from '../../text/error-text'
import { excusedFailures, excuseOf } from '../../text/excuses'
import { differenceLines } from '../../text/requests'
import { limitedLines, passRates, rateText, runErrorTitle, testTitle } from '../../text/summary'
import { codeFrames } from './code-frame'
import { attemptLine, type DetailStyle, failureDetails } from './test-details'

const MAX_LISTED = 20
const MAX_VARIANTS = 3
const MAX_HEADLINE_LENGTH = 120

/** Yields the sections one by one to save memory, since there may be one for each test. A section may be empty. */
export function* problemSections(run: RunRecord, settings: ReportSettings, colors: Colors): Generator<string[]> {
  const { root } = run.info
  const style = { root, maxStack: settings.maxStack, colors, codeFrame: codeFrames(root, settings, colors) }
  const tests = [...run.tests.values()]
  const problems = problemsOf(run)
  yield overviewLines(problems, run, colors)
  const groups = problems.filter(({ excuse }) => excuse === undefined)
  const failures = sum(groups.map((group) => group.tests.length))
  if (groups.length > 0) {
    const causes = groups.length < failures ? `, ${plural(groups.length, 'cause')}` : ''
    yield [colors.bold(`Failures (${plural(failures, 'test')}${causes})`)]
  }
  for (const [index, group] of groups.entries()) yield groupLines(group, index + 1, run, style, settings.verbose)
  for (const error of run.errors) {
    yield [colors.bold(colors.red(runErrorTitle(error))), '', ...indent(errorLines(error, style))]
  }
  const flaky = tests.filter(({ outcome }) => outcome === 'flaky')
  if (!settings.quiet) yield shortList('Flaky tests', flaky, run, style, settings.verbose)
  for (const [heading, excused] of excusedFailures(tests))
    yield shortList(`${heading}, which do not fail the run`, excused, run, style, settings.verbose)
  const fixed = settings.quiet ? [] : tests.filter(({ change }) => change === 'fixed')
  if (fixed.length > 0)
    yield [colors.bold(`Fixed (${fixed.length})`), ...indent(limitedLines(fixed, MAX_LISTED, testTitle))]
  yield passRateLines(run, colors)
  // In full, since each must be removed by hand.
  const left = leftBehindOf(run).map(({ id, name }) => `${oneLine(name)} ${colors.dim(`(${oneLine(id)})`)}`)
  if (left.length > 0) yield [colors.bold(colors.yellow(`Left behind (${left.length})`)), ...indent(left)]
}

/** Empty if there is one cause, of which the details below say all that is known. */
function overviewLines(problems: Problem[], run: RunRecord, { bold, red, yellow, dim }: Colors): string[] {
  if (problems.length < 2 && !problems.some((problem) => problemFacts(problem).length > 0)) return []
  const rows = problems.slice(0, MAX_LISTED).flatMap((problem, index) => {
    const { excuse, newCount, error } = problem
    const labels = [newCount > 0 && red('new'), excuse && yellow(excuse)].filter(Boolean).map((label) => `[${label}] `)
    const facts = [problemSize(problem), ...problemFacts(problem)].join(' · ')
    return [`${index + 1}) ${labels.join('')}${headline(error, MAX_HEADLINE_LENGTH)}`, `   ${dim(facts)}`]
  })
  const more = problems.length > MAX_LISTED ? [`… and ${plural(problems.length - MAX_LISTED, 'more cause')}`] : []
  const against = run.comparison?.against
  return [
    bold(problemsTitle(problems, run)) + (against ? dim(oneLine(` (against ${against})`)) : ''),
    ...indent([...rows, ...more]),
  ]
}

function groupLines(group: CauseGroup, number: number, run: RunRecord, style: DetailStyle, verbose: boolean): string[] {
  const { bold, red, dim } = style.colors
  const heading = (test: TestRecord): string => testTitle({ ...test, file: `${test.file}:${test.line}` })
  const details = (test: TestRecord): string[] => indent(failureDetails(test, run.info, style), '   ')
  const [first, ...others] = group.tests as [TestRecord, ...TestRecord[]]
  if (others.length === 0) return [bold(red(`${number}) ${heading(first)}`)), ...details(first)]

  const title = bold(
    red(`${number}) ${group.tests.length} tests with one cause${group.place && `, at ${group.place}`}`),
  )
  const inFull = (test: TestRecord): string[] => ['', `   ${bold(heading(test))}`, ...details(test)]
  if (verbose) return [title, ...group.tests.flatMap(inFull)]
  const listed = others.slice(0, MAX_LISTED).flatMap((test, index) => {
    const error = mainError(test) as PhaseErrorRecord
    const differs = index < MAX_VARIANTS && error.message !== group.error.message
    return differs ? [heading(test), dim(`  ${headline(error)}`)] : [heading(test)]
  })
  if (others.length > MAX_LISTED) listed.push(`… and ${others.length - MAX_LISTED} more`)
  const rest = [dim('With the same cause (--verbose shows each in full)'), ...indent(listed)]
  return [title, ...inFull(first), '', ...indent(rest, '   ')]
}

function shortList(title: string, tests: TestRecord[], run: RunRecord, style: DetailStyle, verbose: boolean): string[] {
  if (tests.length === 0) return []
  const { bold, yellow, dim } = style.colors
  const marks = outcomeMarks(style.colors)
  const entries = tests.flatMap((test) => {
    const note = excuseOf(test)?.note ?? `passed on attempt ${test.attempts.length}`
    const failed = test.attempts.filter(({ status }) => isFailure(status))
    const why =
      verbose && !failsRun(test, run.info)
        ? [...failureDetails(test, run.info, style), '']
        : [...failed.slice(-MAX_VARIANTS).map((attempt) => dim(attemptLine(attempt))), ...differenceLines(test)]
    return [`${marks[test.outcome]} ${testTitle(test)} ${dim(`(${oneLine(note)})`)}`, ...indent(why, '    ')]
  })
  return [bold(yellow(`${title} (${tests.length})`)), ...indent(entries)]
}

function passRateLines(run: RunRecord, { bold, green, red }: Colors): string[] {
  const rates = passRates(run)
  if (rates.length === 0) return []
  const width = rates.reduce((widest, rate) => Math.max(widest, rateText(rate).length), 0)
  const rows = rates.map((rate) => {
    const color = rate.passed === rate.ran ? green : red
    const retried = rate.flaky > 0 ? `, and ${rate.flaky} more on a retry` : ''
    return `  ${color(rateText(rate).padStart(width))}  ${oneLine(rate.id)}${retried}`
  })
  return [bold('Pass rates'), ...rows]
}
