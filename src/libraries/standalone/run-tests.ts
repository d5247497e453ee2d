/** A whole run with no files and no command line: find, plan, dispatch and report. */

import { plainError, runError } from '../../base/errors/error-record'
import { declaredTests } from '../../base/globals/declared-tests'
import { realTime } from '../../base/globals/real-time'
import { strictWarning } from '../../base/globals/strict-warnings'
import { providedRowOf, type TestDefinition } from '../../base/model/definition'
import type { PlannedTest } from '../../base/model/executor'
import { emptyHistory } from '../../base/model/test'
import { maskNothing } from '../../base/values/mask'
import { type AnyClass, describeType, isPlainObject } from '../../base/values/type-checks'
import type { Attempt } from '../../core/attempt/attempt'
import { type ExecutorPlatform, InProcessExecutor } from '../../core/attempt/in-process-executor'
import { toTest } from '../../core/attempt/to-test'
import { classTests, type DiscoveryContext } from '../../core/discover/class-tests'
import { RowProviders } from '../../core/discover/data/providers'
import { describeTest, TestRegistry } from '../../core/discover/test-registry'
import { RunControl } from '../../core/dispatch/run-control'
import { RunLoop } from '../../core/dispatch/run-loop'
import { DependsOnGraph, PlanError } from '../../core/plan/dependencies'
import { selectTests } from '../../core/plan/select'
import { checkQuarantine, markQuarantined, ownQuarantineReason } from '../../features/quarantine/quarantine'
import { type ResolvedOptions, type RunTestsOptions, readOptions } from './options'
import { Report, type RunSummary } from './report'
import { enterRuntime } from './runtime'

const LOOP_RULES = { hooks: {}, locks: {}, serial: false, maxAttempts: 100, retryBudget: Infinity, bail: Infinity }

const PLATFORM: Omit<ExecutorPlatform, 'storage'> = {
  threadCount: 1,
  mask: maskNothing,
  deadlinesDisabled: () => false,
  saveAttachment: (name, _source, contentType = '') => ({ name, contentType, path: `${name} (not kept)` }),
}

/** Runs the classes, or with none what `staf/suite` has declared, and writes TAP. A failed test does not reject it. */
export function runTests(classes?: readonly AnyClass[], options?: RunTestsOptions): Promise<RunSummary>
export function runTests(options: RunTestsOptions): Promise<RunSummary>
export async function runTests(first: unknown = [], second?: RunTestsOptions): Promise<RunSummary> {
  const [classes, options = {}] = isPlainObject(first) && second === undefined ? [[], first] : [first, second]
  checkClasses(classes)
  const settings = readOptions(options)
  const { env, vars, fixtures, filter, retries, timeout, strict } = settings
  const runtime = enterRuntime({
    running: () => [...executor.runner.running][0],
    // With two runs in one process, an attempt gets the error from both, and records it once.
    uncaught: (thrown, owner) => (owner ? (owner as Attempt).abortWith(thrown, 'uncaught') : report.addError(thrown)),
    exiting: () => report.bailOut(),
  })
  const executor: InProcessExecutor = new InProcessExecutor(
    { env, vars, fixtures, timeout, hooks: {} },
    { ...PLATFORM, storage: runtime.storage },
  )
  const report = new Report(settings)
  const control = new RunControl({ env, vars, strict, history: emptyHistory, emit: (event) => report.emit(event) })
  try {
    let found = findTests(classes, {
      env,
      vars,
      onError: (error) => report.addError(error),
      onWarning: strictWarning,
    })
    if (found.some(({ each }) => each?.kind === 'template')) {
      found = await new RowProviders(settings).expand(found)
      for (const test of found) if (providedRowOf(test)) test.id = standaloneId(test)
    }
    for (const message of filter.warnings(found.map(({ properties }) => properties))) strictWarning(message)
    const { registry, planned } = plan(found, settings)
    const tests = planned.map(describeTest)
    for (const [index, test] of planned.entries()) markQuarantined(test, ownQuarantineReason(test), tests[index])
    report.emit({ type: 'testsPlanned', tests })
    await new RunLoop({ ...LOOP_RULES, retries, timeout }, { control, executor, registry, queue: planned }).drain()
  } catch (error) {
    if (!(error instanceof PlanError)) throw error
    report.emit({ type: 'runError', error: runError(error.name, error.message) })
  } finally {
    await executor.close()
    // A timer that the last test set for "now" may still throw.
    await realTime().sleep(1)
    await realTime().nextTurn()
    runtime.leave()
    checkQuarantine(report.run, control)
    control.close()
  }
  const summary = await report.end(control.stopReason)
  if (settings.setExitCode && !summary.ok) runtime.failProcess()
  return summary
}

function plan(
  found: TestDefinition[],
  { filter, fixtures }: ResolvedOptions,
): { registry: TestRegistry; planned: PlannedTest[] } {
  const dependencies = new DependsOnGraph(found)
  const chosen = dependencies.closure(selectTests(found, { targets: [], filters: [filter] }))
  const registry = new TestRegistry({
    definitions: new Map(found.map((test) => [test.id, test])),
    fixtures,
    dependenciesOf: (test, properties) => dependencies.of(test, properties),
  })
  return {
    registry,
    planned: registry.registerAll(found.filter((test) => chosen.has(test)).map((test) => toTest(test))),
  }
}

function checkClasses(classes: unknown): asserts classes is readonly AnyClass[] {
  if (!Array.isArray(classes))
    throw new TypeError(`runTests takes an array of classes, but got ${describeType(classes)}.`)
  const wrong = classes.findIndex((type) => typeof type !== 'function' || !type.prototype)
  if (wrong >= 0)
    throw new TypeError(`runTests takes classes, but item ${wrong + 1} is ${describeType(classes[wrong])}.`)
}

/** An invalid class is an error of the run. The other classes still run. */
function findTests(classes: readonly AnyClass[], context: DiscoveryContext): TestDefinition[] {
  const orReport = (find: () => TestDefinition[]): TestDefinition[] => {
    try {
      return find()
    } catch (error) {
      context.onError(error)
      return []
    }
  }
  if (classes.length === 0) {
    return declaredTests()
      .splice(0)
      .flatMap((build) => orReport(() => build({ file: '', calls: [] })))
  }
  return [...namesOf(classes)].flatMap(([name, type]) => orReport(() => testsOf(type, name, context)))
}

/** With no files to tell them apart, classes of one name get a number. */
function namesOf(classes: readonly AnyClass[]): Map<string, AnyClass> {
  const named = new Map<string, AnyClass>()
  for (const type of new Set(classes)) {
    const wanted = type.name || 'Anonymous'
    let name = wanted
    for (let copy = 2; named.has(name); copy++) name = `${wanted} (${copy})`
    named.set(name, type)
  }
  return named
}

/** A standalone run has no files. */
function standaloneId({ className, name }: TestDefinition): string {
  return `${className}::${name}`
}

function testsOf(type: AnyClass, name: string, context: DiscoveryContext): TestDefinition[] {
  let isExplained = false
  const onError = (error: unknown): void => {
    isExplained = true
    context.onError(error)
  }
  const tests = classTests({ type, name, file: '' }, { ...context, onError })
  if (tests.length > 0 || isExplained) return tests.map((test) => Object.assign(test, { id: standaloneId(test) }))
  throw plainError('Error', `${name} has no tests. A test is a method of its own, or an inherited one with @test.`)
}
