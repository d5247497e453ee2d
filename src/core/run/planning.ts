/** Makes the plan of a run (order, `schedule`, shard and repeat), and emits its tests with what the features know of each. */

import { hookError, runError } from '../../base/errors/error-record'
import { UsageError } from '../../base/errors/usage-error'
import type { TestDefinition } from '../../base/model/definition'
import type { RunErrorRecord, TestInfo } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import type { Run, Test, TestProperties } from '../../base/model/test'
import { plural } from '../../base/values/plain-text'
import { describeType } from '../../base/values/type-checks'
import { toTest } from '../attempt/to-test'
import { playwrightHint } from '../discover/test-files'
import { describeTest, TestRegistry } from '../discover/test-registry'
import { DependsOnGraph, PlanError } from '../plan/dependencies'
import { orderTests } from '../plan/order'
import { SupportingTests } from '../plan/project-order'
import { arrangeScenarios } from '../plan/scenarios'
import { type ChosenTests, type PlanRequest, warnOfUnknownRows } from './choose-tests'
import type { RunEventBus } from './event-bus'
import type { RemainingWork, RunContext, RunPlan } from './feature'
import { checkRepeat } from './memory-limits'
import { describeChoice } from './run-info'

class ScheduleFailure extends Error {
  constructor(readonly record: RunErrorRecord) {
    super(record.message)
  }
}

/** The error of the run for what `chooseTests` or `makePlan` threw. Anything else is thrown again. */
export function planFailureOf(error: unknown): RunErrorRecord {
  if (error instanceof PlanError) return runError(error.name, error.message, error.file)
  if (error instanceof ScheduleFailure) return error.record
  throw error
}

/** Throws what `planFailureOf` reads, or a `UsageError` for a mistake in the config. */
export async function makePlan(chosen: ChosenTests, request: PlanRequest, context: RunContext): Promise<RunPlan> {
  const { config, ids, control, choice: options } = context
  const { discovery, dependencies, narrowing } = chosen
  const historyOf = (id: string): ReturnType<Run['history']> => control.run.history({ id } as Test)
  const ordered = orderTests(chosen.tests, { ...config, shuffleSeed: options.shuffleSeed, historyOf })
  const registry = new TestRegistry({
    definitions: chosen.found,
    fixtures: config.fixtures,
    projects: config.projects,
    // Bound, since a closure would keep all of discovery alive for the whole run.
    dependenciesOf: dependencies.of.bind(dependencies),
  })
  const given = ordered.map((definition) => toTest(definition))
  let queue = register(registry, await schedule(given, context), config.name)
  if (options.fixedIds) {
    const queued = new Set(queue.map(({ id }) => id))
    const dropped = ordered.filter(({ id }) => !queued.has(id) && options.fixedIds?.has(ids.of(id)))
    queue = queue.concat(dropped.map((definition) => registry.identify(toTest(definition))))
  }
  const planStep = (step: TestDefinition, id: string): PlannedTest =>
    registry.identify(toTest(step, id, id === step.id ? step.properties : { ...step.properties }))
  const withWholeScenarios = (tests: PlannedTest[]): PlannedTest[] =>
    tests.some(({ definition }) => definition.scenarioSuite !== undefined)
      ? arrangeScenarios(tests, config.forbid ? chosen.tests : chosen.found.values(), planStep)
      : tests
  queue = withWholeScenarios(queue)
  const support = new SupportingTests(queue, config.projects)
  for (const part of context.parts)
    if (part.arrange) queue = withWholeScenarios(part.arrange(queue, registry, request.files.targets) ?? queue)
  if (config.hooks.schedule) {
    checkForCycles(queue, chosen)
    const queued = queue.map(({ definition }) => definition)
    warnOfUnknownRows([], queued, new Set(ordered), control)
  }
  const isEmpty =
    options.shard && narrowing ? !queue.some(({ definition }) => narrowing.has(definition)) : queue.length === 0
  const whyEmpty = isEmpty ? explainEmptyPlan(chosen, request, context) : undefined

  let shard: RunPlan['shard']
  if (options.shard) {
    const { planDigest, shardOf } = await import('../plan/shard')
    const { durations: times } = request
    const durations = times && { get: (id: string) => times.get(ids.of(id)) }
    const whole = [...new Set(queue)]
    reportUnknownRows(whole, context)
    const mine = shardOf(support.without(whole), { ...options.shard, serial: config.serial, durations })
    shard = { ...options.shard, plan: planDigest(whole, durations) }
    queue = narrowing
      ? narrowing.inShard(queue, { ...options.shard, tests: mine }, dependencies)
      : queue.filter((test) => mine.has(test))
  }
  if (options.repeat !== undefined) {
    checkRepeat(queue.length, options.repeat)
    queue = registry.repeat(support.without(queue), options.repeat)
  }
  queue = support.around(queue)
  const planned = options.fixedIds ? options.fixedIds.size * (options.repeat ?? 1) : queue.length
  const stat = { loaded: discovery.classes.size, prepared: chosen.found.size, planned }
  const isWholeSuite = !narrowing && !shard && describeChoice({ filter: undefined }, options).length === 0
  return { queue, registry, stat, shard, isWholeSuite, whyEmpty, forbidden: chosen.forbidden }
}

async function schedule(tests: Test[], { config, guard, control }: RunContext): Promise<Test[]> {
  const hook = config.hooks.schedule
  if (!hook) return tests
  let scheduled: unknown
  try {
    scheduled = await guard.rejectOnStall(Promise.resolve(hook(tests, control.run)), 'It')
  } catch (thrown) {
    throw new ScheduleFailure(hookError('schedule', thrown))
  }
  if (Array.isArray(scheduled)) return scheduled
  throw new UsageError(
    `${config.name}: schedule must return an array of tests, but it returned ${describeType(scheduled)}.`,
  )
}

/** Each shard fails: if the provider works on the other machines, their split differs, and some tests run nowhere. */
function reportUnknownRows(tests: readonly PlannedTest[], { control }: RunContext): void {
  const byRow = new Map(tests.map(({ definition }) => [definition.each, definition]))
  for (const [row, { file, className, name }] of byRow) {
    if (row?.kind !== 'failed') continue
    const problem = `The rows of ${className}.${name} are not known, so the shards may split the tests differently.`
    control.reportError(runError('DataError', `${problem} ${row.source.error.message}`, file))
  }
}

/** `schedule` may have added dependencies, to the tests or to copies that take their place. */
function checkForCycles(queue: readonly PlannedTest[], { found }: ChosenTests): void {
  const linked = queue.filter(({ prerequisites }) => prerequisites.length > 0)
  const properties = new Map(linked.map(({ id, test }) => [id, test.testProperties]))
  const propertiesOf = (test: TestDefinition): TestProperties =>
    properties.get(test.id) ?? { ...test.properties, dependsOn: undefined }
  new DependsOnGraph([...found.values()], propertiesOf).closure(linked.map(({ definition }) => definition))
}

function register(registry: TestRegistry, tests: readonly Test[], configName: string): PlannedTest[] {
  try {
    return registry.registerAll(tests)
  } catch (error) {
    throw error instanceof PlanError ? error : new UsageError(`${configName}: schedule: ${(error as Error).message}`)
  }
}

function explainEmptyPlan(
  { discovery, tests, narrowing }: ChosenTests,
  { files, projects }: PlanRequest,
  { config, choice: options, parts }: RunContext,
): string {
  const found = discovery.tests.size
  const explained = parts.map((part) => part.explainEmptyPlan?.()).find(Boolean)
  if (explained) return explained
  if (found === 0 && projects && files.chosen.length === 0) {
    return `No tests to run: no file${options.targets?.length ? ' that was named' : ''} is in a project of this run.`
  }
  if (found === 0) {
    const { length } = files.chosen
    return `No tests were found in ${plural(length, 'file')}. A test class must be exported, and have a test decorator, a name that ends in Test, or a file named *.test.ts.${playwrightHint(config)}`
  }
  if (tests.length > 0 && !(options.shard && narrowing))
    return `No tests to run: schedule returned none of the ${tests.length} that it was given.`
  const criteria = [
    ...describeChoice(config, options),
    projects && !options.projects && 'a project',
    narrowing?.label,
    config.forbid && `forbid (${config.settings.forbid})`,
  ]
  return `No tests to run: none of the ${found} found is chosen by ${criteria.filter(Boolean).join(' and ')}.`
}

/** Keeps a journal's lines short. */
const BATCH_SIZE = 1000

/** Starts the run's events. */
export function emitPlan({ queue, shard, whyEmpty }: RunPlan, run: RunContext): RemainingWork {
  const { config, events, control } = run
  events.start({ shard })
  emitPlannedTests(new Set(queue), run)
  if (whyEmpty && !config.passWithNoTests && events.record.errors.length === 0) {
    control.reportError(runError('NoTestsError', `${whyEmpty} To allow that, use --pass-with-no-tests.`))
  }
  return { queue, restored: [] }
}

export function emitPlannedTests(tests: Iterable<PlannedTest>, run: RunContext): void {
  emitInBatches(describeMarked(tests, run), run.events)
}

export function describeMarked(tests: Iterable<PlannedTest>, { parts }: RunContext): TestInfo[] {
  const marking = parts.filter((part) => part.mark)
  return Array.from(tests, (planned) => {
    const info = describeTest(planned)
    for (const part of marking) part.mark?.(planned, info)
    return info
  })
}

export function emitInBatches(tests: readonly TestInfo[], events: RunEventBus): void {
  for (let from = 0; from < tests.length; from += BATCH_SIZE) {
    events.emit({ type: 'testsPlanned', tests: tests.slice(from, from + BATCH_SIZE) })
  }
}
