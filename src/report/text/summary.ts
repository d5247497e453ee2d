/** The titles, totals and run-level failures that all formats share, so that each shows a failed run as failed. */

import { runError } from '../../base/errors/error-record'
import { withProject } from '../../base/model/definition'
import type { GateResult, MergedPart, RunErrorRecord, RunInfo, TestInfo } from '../../base/model/events'
import type { RunRecord, Summary, TestRecord } from '../../base/model/run-record'
import { exitCodeOf } from '../../base/model/verdict'
import { groupBy } from '../../base/values/collections'
import { formatDuration } from '../../base/values/duration'
import { oneLine, plural } from '../../base/values/plain-text'
import { reasonOf } from '../../base/values/properties'
import { failureExcuse } from './excuses'

/** `e2e/cart.test.ts › CartTest › addsBook` */
export function testTitle({ file, className, name, project }: TestInfo): string {
  return oneLine([file, className].map((part) => part && `${part} › `).join('') + withProject(name, project))
}

/** The first `limit` items as lines, and then how many are left out. */
export function limitedLines<Item>(items: readonly Item[], limit: number, line: (item: Item) => string): string[] {
  return [...items.slice(0, limit).map(line), ...(items.length > limit ? [`… and ${items.length - limit} more`] : [])]
}

export const FAIL_ON_FLAKY_MESSAGE = 'The test passed only on a retry, and --fail-on-flaky is set.'

/** Why a skipped or unrun test has no result. May be empty. */
export function skipNote(test: TestRecord, run: RunRecord): string {
  if (test.outcome !== 'notRun') return test.attempts.at(-1)?.skipReason ?? ''
  return run.end?.stopReason ? `not run: ${run.end.stopReason}` : 'not run'
}

/** Milliseconds, over all attempts. */
export function testDuration(test: { attempts: readonly { duration: number }[] }): number {
  return test.attempts.reduce((total, { duration }) => total + duration, 0)
}

export function runDuration({ info, end }: Pick<RunRecord, 'info' | 'end'>): number {
  return end ? Math.max(0, runTimeAt(end.at, info)) : 0
}

/** Milliseconds from the run's start to `time`, without the gaps in which no part of a merged run was running. */
export function runTimeAt(time: number, { startedAt, parts = [] }: RunInfo): number {
  let [busyUntil, gaps] = [Date.parse(startedAt), 0]
  for (const { from, until } of parts) {
    gaps += Math.max(0, Math.min(from, time) - busyUntil)
    busyUntil = Math.max(busyUntil, until)
  }
  return time - Date.parse(startedAt) - gaps
}

/** An error for a non-zero exit code that no failed test and no run error explains. */
export function unexplainedFailure(run: RunRecord): RunErrorRecord | undefined {
  if (!run.end || run.end.exitCode === 0 || exitCodeOf(run, { gate: run.end.gate }) !== 0) return undefined
  const { notRun } = run.summary
  const reason = run.end.stopReason ?? (run.tests.size === 0 ? 'no test ran' : undefined)
  const ended = `The run ended with exit code ${run.end.exitCode}${reason ? `: ${reason.replace(/\.$/, '')}` : ''}.`
  const message = notRun > 0 ? `${ended} ${plural(notRun, 'test')} did not run.` : ended
  return { name: 'RunFailed', message, stack: '', file: '' }
}

/** What fails the run apart from its tests. Formats that know only tests show each as a failed one. */
export function runFailures(run: RunRecord): RunErrorRecord[] {
  const unexplained = unexplainedFailure(run)
  if (unexplained) return [unexplained]
  const gate = run.end?.gate
  return gate?.passed === false ? [...run.errors, runError('GateError', gateLines(gate).join('\n'))] : run.errors
}

export function gateLines({ name, passed, problems }: GateResult): string[] {
  return [`The gate "${name}" ${passed ? 'holds.' : 'does not hold:'}`, ...problems].map(oneLine)
}

export function runErrorTitle(error: RunErrorRecord): string {
  return error.file ? oneLine(`Error in ${error.file}`) : 'Error outside any test'
}

export function outcomeCounts({ passed, flaky, failed, broken, skipped, notRun }: Summary): string {
  return `${passed} passed, ${flaky} flaky, ${failed} failed, ${broken} broken, ${skipped} skipped, ${notRun} not run`
}

/** Why a test that passed was meant to fail: its `@failing`. The reason may be empty. */
export function expectedFailure({ outcome, properties }: TestRecord): string | undefined {
  return properties.failing && (outcome === 'passed' || outcome === 'flaky') ? reasonOf(properties.failing) : undefined
}

/** Goes before `totals`. It gives the verdict, which those do not, and says what they include, so that no count has two values. */
export function verdictLine(run: RunRecord): string {
  const { flaky, failed, broken, notRun } = run.summary
  const tests = [...run.tests.values()]
  const excused = groupBy(failed + broken > 0 ? tests : [], (test) => failureExcuse(test)?.label)
  const included: [number, string][] = [
    [flaky, 'flaky'],
    [tests.filter((test) => expectedFailure(test) !== undefined).length, 'expected to fail'],
    [broken, 'broken'],
    ...[...excused].map(([label, { length }]): [number, string] => [
      length,
      label.replace('known issue', 'with a known issue'),
    ]),
    [notRun, 'not run'],
  ]
  const details = included.filter(([count]) => count > 0).map((each) => each.join(' '))
  const verdict = `Run ${run.end?.exitCode === 0 ? 'passed' : 'failed'} in ${formatDuration(runDuration(run))}.`
  return details.length > 0 ? `${verdict} The counts include ${details.join(', ')}.` : verdict
}

/** `staging with ci, --var locale=de` */
export function systemName({ env, with: layers = [], vars = [] }: Pick<RunInfo, 'env' | 'with' | 'vars'>): string {
  return oneLine([[env, ...layers].join(' with '), ...vars.map((text) => `--var ${text}`)].join(', '))
}

export function partNames(parts: readonly MergedPart[]): string {
  return parts
    .toSorted((a, b) => a.threads[0] - b.threads[0])
    .map(({ name }) => name)
    .join(', ')
}

/** The commit, `meta`, and the shards and reruns of a merged run. */
export function runFacts({ info: { git, meta = {}, parts }, comparison }: RunRecord): string[] {
  const facts = [
    git &&
      [git.commit && `commit ${git.commit.slice(0, 7)}`, git.branch && `branch ${git.branch}`]
        .filter(Boolean)
        .join(', '),
    ...Object.entries(meta).map(([key, value]) => `${key}: ${value}`),
    parts && `merged from ${partNames(parts)}`,
    comparison?.against && `compared with ${comparison.against}`,
  ]
  return facts.flatMap((fact) => (fact ? oneLine(fact) : []))
}

/** The console's last line. Scripts read it, so its form is fixed. */
export function totals({ passed, flaky, failed, broken, skipped, notRun }: Summary): string {
  return `${passed + flaky} passed, ${failed + broken} failed, ${skipped + notRun} skipped`
}

interface PassRate {
  /** The id of the test that was repeated. */
  id: string
  /** Its first copy. */
  test: TestRecord
  /** Copies that passed with no retry. */
  passed: number
  flaky: number
  /** Copies that were neither skipped nor left unrun. */
  ran: number
}

/** Lowest rate first. Empty without `--repeat`. */
export function passRates(run: RunRecord): PassRate[] {
  if (run.info.repeat === undefined) return []
  const rates = new Map<string, PassRate>()
  for (const test of run.tests.values()) {
    if (test.outcome === 'skipped' || test.outcome === 'notRun') continue
    const id = test.repeatOf ?? test.id
    const rate = rates.get(id) ?? { id, test, passed: 0, flaky: 0, ran: 0 }
    rates.set(id, rate)
    rate.ran++
    if (test.outcome === 'passed' || test.outcome === 'flaky') rate[test.outcome]++
  }
  return [...rates.values()].sort((a, b) => a.passed / a.ran - b.passed / b.ran)
}

/** `7/10 (70%)`. Rounds down, so that only a test that always passed reads 100%. */
export function rateText({ passed, ran }: PassRate): string {
  return `${passed}/${ran} (${Math.floor((100 * passed) / ran)}%)`
}
