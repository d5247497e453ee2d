/** Makes the plan of a run: choose, order, `schedule`, shard and repeat. */
import { toTest } from '../attempt/to-test'
import { Roster } from '../discover/roster'
import type { TestDefinition } from '../model/definition'
import type { RunErrorRecord, RunInfo } from '../model/events'
import type { PlannedTest } from '../model/executor'
import { hookError, runError } from '../model/hook-error'
import type { Run, Stat, Test } from '../model/test'
import type { TestProperties } from '../model/test-context'
import { UsageError } from '../model/usage-error'
import { kindOf } from '../model/values'
import { Dependencies, PlanError } from '../plan/dependencies'
import { orderTests } from '../plan/order'
import { type Choice, chooseTests, type PlanContext, type Request } from './choose-tests'
import type { PlanOptions } from './options'

export interface Plan {
  /** In order. A test that `schedule` returned twice is here twice. */
  queue: PlannedTest[]
  roster: Roster
  stat: Omit<Stat, 'executed'>
  shard?: RunInfo['shard']
  /** Says why, if no shard of the run has a test. */
  emptiness?: string | undefined
}

/** The run cannot go on. */
export class PlanFailure extends Error {
  constructor(readonly record: RunErrorRecord) {
    super(record.message)
  }
}

/** Throws a `PlanFailure`, or a `UsageError` for a mistake in the config. */
export async function makePlan(request: Request, options: PlanOptions, context: PlanContext, run: Run): Promise<Plan> {
  try {
    return await planSteps(request, options, context, run)
  } catch (error) {
    throw error instanceof PlanError ? new PlanFailure(runError(error.name, error.message, error.file)) : error
  }
}

async function planSteps(request: Request, options: PlanOptions, context: PlanContext, run: Run): Promise<Plan> {
  const { config } = context
  const times = options.durations ? (await import('./durations')).readDurations(options.durations) : undefined
  const durations = times && { get: (id: string) => times.get(config.mask(id)) }
  const choice = await chooseTests(request, options, context)
  const { discovery, dependencies } = choice
  const historyOf = (id: string): ReturnType<Run['history']> => context.history().of(config.mask(id))
  const ordered = orderTests(choice.tests, { ...config, shuffleSeed: options.shuffleSeed, historyOf })
  const roster = new Roster({
    definitions: discovery.tests,
    fixtures: config.fixtures,
    // Bound, since a closure would keep all of discovery alive for the whole run.
    dependenciesOf: dependencies.of.bind(dependencies),
  })
  const scheduled = await schedule(
    ordered.map((definition) => toTest(definition)),
    context,
    run,
  )
  let queue = enrol(roster, scheduled, config.name)
  if (options.kept) {
    const ids = new Set(queue.map(({ id }) => id))
    const dropped = ordered.filter(({ id }) => !ids.has(id) && options.kept?.has(config.mask(id)))
    queue = queue.concat(dropped.map((definition) => roster.identify(toTest(definition))))
  }
  if (config.hooks.schedule) refuseCycles(queue, choice)
  const emptiness = queue.length === 0 ? explainEmptiness(choice, request, options, context) : undefined

  let shard: Plan['shard']
  if (options.shard) {
    const { planDigest, shardOf } = await import('../plan/shard')
    const whole = [...new Set(queue)]
    const mine = shardOf(whole, { ...options.shard, serial: config.serial, durations })
    shard = { ...options.shard, plan: planDigest(whole, durations) }
    queue = queue.filter((test) => mine.has(test))
  }
  if (options.repeat !== undefined) queue = roster.repeat(queue, options.repeat)
  const planned = options.kept ? options.kept.size * (options.repeat ?? 1) : queue.length
  const stat = { loaded: discovery.classes.size, prepared: discovery.tests.size, planned }
  return { queue, roster, stat, shard, emptiness }
}

async function schedule(tests: Test[], { config, guard }: PlanContext, run: Run): Promise<Test[]> {
  const hook = config.hooks.schedule
  if (!hook) return tests
  let scheduled: unknown
  try {
    scheduled = await guard(Promise.resolve(hook(tests, run)), 'It')
  } catch (thrown) {
    throw new PlanFailure(hookError('schedule', thrown))
  }
  if (Array.isArray(scheduled)) return scheduled
  throw new UsageError(`${config.name}: schedule must return an array of tests, but it returned ${kindOf(scheduled)}.`)
}

/** `schedule` may have added dependencies, to the tests or to copies that take their place. */
function refuseCycles(queue: readonly PlannedTest[], { discovery }: Choice): void {
  const linked = queue.filter(({ prerequisites }) => prerequisites.length > 0)
  const properties = new Map(linked.map(({ id, test }) => [id, test.testProperties]))
  const propertiesOf = (test: TestDefinition): TestProperties =>
    properties.get(test.id) ?? { ...test.properties, dependsOn: undefined }
  new Dependencies([...discovery.tests.values()], propertiesOf).closure(linked.map(({ definition }) => definition))
}

function enrol(roster: Roster, tests: readonly Test[], configName: string): PlannedTest[] {
  try {
    return roster.enrol(tests)
  } catch (error) {
    throw error instanceof PlanError ? error : new UsageError(`${configName}: schedule: ${(error as Error).message}`)
  }
}

function explainEmptiness(
  { discovery, tests }: Choice,
  request: Request,
  options: PlanOptions,
  context: PlanContext,
): string {
  const { config } = context
  const found = discovery.tests.size
  if (found === 0) {
    const files = request.files.chosen.length
    return `No tests were found in ${files} ${files === 1 ? 'file' : 'files'}. A test class must be exported, and have a test decorator, a name that ends in Test, or a file named *.test.ts.`
  }
  if (tests.length > 0) return `No tests to run: schedule returned none of the ${tests.length} that it was given.`
  const narrowers = [
    config.filter && `the config's filter (${config.filter})`,
    ...(options.filters ?? []).map((text) => `--filter (${text})`),
    options.grep && `--grep (${options.grep.source})`,
    options.lastFailed && `--last-failed (in the environment "${config.env}")`,
    ...(options.targets ?? []),
  ]
  return `No tests to run: none of the ${found} found is chosen by ${narrowers.filter(Boolean).join(' and ')}.`
}
