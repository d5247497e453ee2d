/** A whole run with no files and no command line: find, plan, dispatch and report. */
import { toTest } from '../attempt/to-test'
import { describeTest, Roster } from '../discover/roster'
import { RunLoop } from '../dispatch/run-loop'
import type { TestDefinition } from '../model/definition'
import type { PlannedTest } from '../model/executor'
import { runError } from '../model/hook-error'
import type { Run } from '../model/test'
import { emptyHistory } from '../model/test-history'
import { type AnyClass, isPlainObject } from '../model/values'
import { Dependencies, PlanError } from '../plan/dependencies'
import { selectTests } from '../plan/select'
import { InPlaceExecutor } from './executor'
import { checkClasses, findTests } from './find-tests'
import { type RunTestsOptions, readOptions, type Settings } from './options'
import { Report, type RunSummary } from './report'

const LOOP_RULES = { hooks: {}, locks: {}, serial: false, maxAttempts: 100, retryBudget: Infinity, bail: Infinity }

/** Runs the classes, or with none what `staf/suite` has declared, and writes TAP. A failed test does not reject it. */
export function runTests(classes?: readonly AnyClass[], options?: RunTestsOptions): Promise<RunSummary>
export function runTests(options: RunTestsOptions): Promise<RunSummary>
export async function runTests(first: unknown = [], second?: RunTestsOptions): Promise<RunSummary> {
  const [classes, options = {}] = isPlainObject(first) && second === undefined ? [[], first] : [first, second]
  checkClasses(classes)
  const settings = readOptions(options)
  const { env, vars, fixtures } = settings
  const executor = new InPlaceExecutor({ env, vars, fixtures, hooks: {} }, () => report.bailOut())
  const report = new Report(settings)
  let stopReason: string | undefined
  try {
    const found = findTests(classes, { env, vars, onError: (error) => report.addError(error) })
    stopReason = await dispatch(found, settings, executor, report)
  } catch (error) {
    if (!(error instanceof PlanError)) throw error
    report.emit({ type: 'runError', error: runError(error.name, error.message) })
  } finally {
    await executor.close()
  }
  return report.end(stopReason)
}

/** Resolves to why the run stopped early, if it did. */
async function dispatch(
  found: TestDefinition[],
  settings: Settings,
  executor: InPlaceExecutor,
  report: Report,
): Promise<string | undefined> {
  const { env, vars, retries, timeout, filter } = settings
  for (const message of filter.warnings(found.map(({ properties }) => properties))) {
    report.emit({ type: 'warning', message })
  }
  const { roster, planned } = plan(found, settings)
  report.emit({ type: 'testsPlanned', tests: planned.map(describeTest) })
  const run: Run = {
    env,
    vars,
    retry: (test, options) => loop.retry(test, options?.delay),
    stop: (reason = 'the run was stopped') => loop.stop(reason),
    history: emptyHistory,
  }
  const loop: RunLoop = new RunLoop(
    { ...LOOP_RULES, retries, timeout },
    { executor, run, identify: (test) => roster.identify(test), emit: (event) => report.emit(event), flush() {} },
  )
  loop.queue(planned.map(({ test }) => test))
  await loop.drain()
  return loop.stopReason
}

function plan(found: TestDefinition[], { filter, fixtures }: Settings): { roster: Roster; planned: PlannedTest[] } {
  const dependencies = new Dependencies(found)
  const chosen = dependencies.closure(selectTests(found, { targets: [], filters: [filter] }))
  const roster = new Roster({
    definitions: new Map(found.map((test) => [test.id, test])),
    fixtures,
    dependenciesOf: (test, properties) => dependencies.of(test, properties),
  })
  return { roster, planned: roster.enrol(found.filter((test) => chosen.has(test)).map((test) => toTest(test))) }
}
