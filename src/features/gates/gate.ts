/** Holds a run's results against the rules of a gate. Quarantine and known issues excuse nothing in a rule. */
import { UsageError, unknownName } from '../../base/errors/usage-error'
import { testNames } from '../../base/model/definition'
import type { GateResult, GateRule, RunInfo } from '../../base/model/events'
import { blockerOf, isFailure, isNewFailure, type RunRecord, type TestRecord } from '../../base/model/run-record'
import { failsRun } from '../../base/model/verdict'
import { plural } from '../../base/values/plain-text'
import { parseFilter } from '../../core/plan/filter/filter'

/** Throws a `UsageError` for an unknown name, or a wrong filter in any gate. `source` has the gates. */
export function chooseGate(
  { gates = {}, gate }: RunInfo,
  names: readonly string[] = [],
  source: string,
): string | undefined {
  for (const [name, rules] of Object.entries(gates))
    for (const { filter = '' } of rules) parseFilter(filter, `${source}: gates.${name}`)
  if (new Set(names).size > 1) throw new UsageError('A run has one gate. Put the rules of both in one.')
  const [name = gate] = names
  if (name === undefined || Object.hasOwn(gates, name)) return name
  const known = Object.keys(gates)
  throw new UsageError(
    `--gate: ${unknownName('gate', name, known)}${known.length > 0 ? '' : ` ${source} has no "gates".`}`,
  )
}

/** Nothing unless the run has a gate. */
export function judgeByGate(run: RunRecord): GateResult | undefined {
  const { gate: name, gates } = run.info
  if (name === undefined) return undefined
  const tests = [...run.tests.values()].filter((test) => !isSkippedByAuthor(test))
  const uncovered = new Set(tests)
  const problems = (gates?.[name] ?? []).flatMap((rule) => {
    const { matches } = parseFilter(rule.filter ?? '')
    const covered = tests.filter(({ properties }) => matches(properties))
    for (const test of covered) uncovered.delete(test)
    const scope = rule.filter?.trim() ? `The rule for "${rule.filter}"` : 'The rule for all tests'
    return problemsWith(rule, covered, run).map((problem) => `${scope} ${problem}.`)
  })
  const failing = [...uncovered].filter((test) => failsRun(test, run.info))
  if (failing.length > 0)
    problems.push(`${plural(failing.length, 'test')} that no rule covers failed: ${testNames(failing)}.`)
  // A failure that a rule allows must not hide the tests that it kept from running.
  const hasFailure = tests.some((test) => failsRun(test, run.info))
  const kept = [...uncovered].filter(
    (test) => test.quarantine === undefined && (test.outcome === 'notRun' || blockerOf(test)),
  )
  if (hasFailure && kept.length > 0)
    problems.push(`${plural(kept.length, 'test')} that no rule covers did not run: ${testNames(kept)}.`)
  if (run.errors.length > 0) problems.push(`The run has ${plural(run.errors.length, 'error')} outside its tests.`)
  return { name, passed: problems.length === 0, problems }
}

function problemsWith(
  { minPassRate = 1, minTests = 1, maxNew = Infinity }: GateRule,
  tests: TestRecord[],
  run: RunRecord,
): string[] {
  const problems: string[] = []
  if (tests.length < minTests) problems.push(`needs at least ${plural(minTests, 'test')}, and covers ${tests.length}`)
  const others = tests.filter(({ outcome }) => outcome !== 'passed' && (outcome !== 'flaky' || run.info.failOnFlaky))
  const passed = tests.length - others.length
  if (passed / tests.length < minPassRate) {
    const needed = `${Number((minPassRate * 100).toFixed(6))}%`
    problems.push(`needs ${needed} to pass, and ${passed} of ${tests.length} did. Not passed: ${testNames(others)}`)
  }
  // Such a method counts as one test, however many rows it would have had.
  const unknown = others.filter(({ hasUnknownRows }) => hasUnknownRows)
  if (unknown.length > 0 && minPassRate > 0 && problems.length === 0)
    problems.push(`has no pass rate, since the rows of ${testNames(unknown)} are not known`)
  const fresh = tests.filter((test) => (run.comparison ? isNewFailure(test) : isFailure(test.outcome)))
  if (fresh.length > maxNew) {
    const why = run.comparison ? '' : ', since there is no earlier run to compare with'
    problems.push(`allows ${plural(maxNew, 'new failure')}, and has ${fresh.length}${why}: ${testNames(fresh)}`)
  }
  return problems
}

function isSkippedByAuthor({ outcome, attempts }: TestRecord): boolean {
  return outcome === 'skipped' && !attempts.at(-1)?.unmetDependency
}
