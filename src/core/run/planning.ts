/** Makes the plan of a run: order, `schedule`, shard and repeat. */

import { hookError, runError } from '../../base/errors/run-error'
import { UsageError } from '../../base/errors/usage-error'
import type { TestDefinition } from '../../base/model/definition'
import type { RunErrorRecord, RunInfo } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import type { Run, Stat, Test } from '../../base/model/test'
import type { TestProperties } from '../../base/model/test-context'
import { plural } from '../../base/values/plain-text'
import { describeType } from '../../base/values/type-checks'
import { toTest } from '../attempt/to-test'
import { TestRegistry } from '../discover/test-registry'
import { DependsOnGraph, PlanError } from '../plan/dependencies'
import { orderTests } from '../plan/order'
import { arrangeScenarios } from '../plan/scenarios'
import type { ChosenTests, PlanRequest } from './choose-tests'
import type { PlanContext } from './options'
import { describeChoice } from './run-info'

export interface RunPlan {
  /** In order. A test that `schedule` returned twice is here twice. */
  queue: PlannedTest[]
  registry: TestRegistry
  stat: Omit<Stat, 'executed'>
  shard?: RunInfo['shard']
  /** Under `--in-order` and `--together`: for each named test, the index of the word that names it. */
  wordOf?: Map<PlannedTest, number> | undefined
  /** Says why, if no shard of the run has a test. */
  whyEmpty?: string | undefined
}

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
export async function makePlan(chosen: ChosenTests, request: PlanRequest, context: PlanContext): Promise<RunPlan> {
  const { config, ids } = context
  const { options, durations: times } = request
  const durations = times && { get: (id: string) => times.get(ids.of(id)) }
  const { discovery, dependencies } = chosen
  const historyOf = (id: string): ReturnType<Run['history']> => context.history.of(ids.of(id))
  const ordered = orderTests(chosen.tests, { ...config, shuffleSeed: options.shuffleSeed, historyOf })
  const registry = new TestRegistry({
    definitions: chosen.found,
    fixtures: config.fixtures,
    projects: config.projects,
    // Bound, since a closure would keep all of discovery alive for the whole run.
    dependenciesOf: dependencies.of.bind(dependencies),
  })
  const scheduled = await schedule(
    ordered.map((definition) => toTest(definition)),
    context,
  )
  let queue = register(registry, scheduled, config.name)
  if (options.resumedIds) {
    const queued = new Set(queue.map(({ id }) => id))
    const dropped = ordered.filter(({ id }) => !queued.has(id) && options.resumedIds?.has(ids.of(id)))
    queue = queue.concat(dropped.map((definition) => registry.identify(toTest(definition))))
  }
  const arranged =
    options.arrangement &&
    (await import('../../tools/diagnose/arranged-run')).arrangeQueue(queue, request.files.targets, registry, ids)
  if (arranged) queue = arranged.queue
  if (queue.some(({ definition }) => definition.scenarioSuite !== undefined)) {
    const plan = (step: TestDefinition, id: string): PlannedTest =>
      registry.identify(toTest(step, id, id === step.id ? step.properties : { ...step.properties }))
    queue = arrangeScenarios(queue, chosen.found.values(), plan)
  }
  if (config.hooks.schedule) checkForCycles(queue, chosen)
  const { pending } = chosen
  const isEmpty =
    options.shard && pending ? !queue.some(({ definition }) => pending.has(definition)) : queue.length === 0
  const whyEmpty = isEmpty ? explainEmptyPlan(chosen, request, context) : undefined

  let shard: RunPlan['shard']
  if (options.shard) {
    const { planDigest, shardOf } = await import('../plan/shard')
    const whole = [...new Set(queue)]
    reportUnknownRows(whole, context)
    const mine = shardOf(whole, { ...options.shard, serial: config.serial, durations })
    shard = { ...options.shard, plan: planDigest(whole, durations) }
    queue = pending
      ? (await import('../../features/reruns/last-failed')).pendingInShard(
          pending,
          queue,
          { ...options.shard, tests: mine },
          dependencies,
        )
      : queue.filter((test) => mine.has(test))
  }
  if (options.repeat !== undefined) {
    const { checkRepeat } = await import('./repeat-limit')
    checkRepeat(queue.length, options.repeat)
    queue = registry.repeat(queue, options.repeat)
  }
  const planned = options.resumedIds ? options.resumedIds.size * (options.repeat ?? 1) : queue.length
  const stat = { loaded: discovery.classes.size, prepared: chosen.found.size, planned }
  return { queue, registry, stat, shard, whyEmpty, wordOf: arranged?.wordOf }
}

async function schedule(tests: Test[], { config, guard, control }: PlanContext): Promise<Test[]> {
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
function reportUnknownRows(tests: readonly PlannedTest[], { control }: PlanContext): void {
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
  { discovery, tests }: ChosenTests,
  { options, files, projects }: PlanRequest,
  { config }: PlanContext,
): string {
  const found = discovery.tests.size
  if (options.changed !== undefined && files.chosen.length === 0) {
    return `No tests to run: no test file, and nothing that one imports, differs from ${options.changed}.`
  }
  if (found === 0 && projects && files.chosen.length === 0) {
    return `No tests to run: no file${options.targets?.length ? ' that was named' : ''} is in a project of this run.`
  }
  if (found === 0) {
    const { length } = files.chosen
    return `No tests were found in ${plural(length, 'file')}. A test class must be exported, and have a test decorator, a name that ends in Test, or a file named *.test.ts.`
  }
  if (tests.length > 0 && !(options.shard && options.lastFailed))
    return `No tests to run: schedule returned none of the ${tests.length} that it was given.`
  const criteria = [
    ...describeChoice(config, options),
    projects && !options.projects && 'a project',
    options.lastFailed && `--last-failed (in the environment "${config.env}")`,
  ]
  return `No tests to run: none of the ${found} found is chosen by ${criteria.filter(Boolean).join(' and ')}.`
}
