/** The order of one attempt: set-up, the test with its hooks, and teardown. */

import { plainError } from '../../base/errors/error-record'
import type { AfterEachInput, BeforeEachInput, BoundTest, FixtureRequest } from '../../base/model/definition'
import type { HookResults, Test, TestContext, TestProperties } from '../../base/model/test'
import { fieldOf, isError, isThenable } from '../../base/values/type-checks'
import type { Attempt } from './attempt'
import { asProvided } from './fixtures/fixture'
import { FixtureResolver, type FixtureSource } from './fixtures/resolver'
import { hookFixtureRequestsOf } from './fixtures/signature'
import { trackResultReads, warnOfReturnedCleanup, warnOfReturnedTeardown } from './mistakes'
import { toJsonText } from './run-values'
import { ScenarioStep } from './scenario'
import type { Stage, StageResult } from './stage'
import { enterSuite, runFinalizers } from './suite-hooks'
import { type PreparedTest, runTestBody } from './test-body'

/** The config's hooks that run around each test, in the process that runs it. */
export interface AttemptHooks<Provided = unknown> {
  /** Its result becomes `provided`. */
  provide?(threadID: number, testProperties: TestProperties): unknown
  beforeEach?(input: BeforeEachInput<Provided>, t: TestContext): unknown
  afterEach?(input: AfterEachInput<Provided>, t: TestContext): unknown
}

export interface PluginHooks extends Pick<AttemptHooks, 'beforeEach' | 'afterEach'> {
  name: string
}

/** A `beforeEach` or `afterEach` of the config or of a plugin. */
interface EachHook<Input> {
  stage: Stage
  /** Missing for the config's own. */
  plugin: string | undefined
  call(input: Input, t: TestContext): unknown
}

export interface Lifecycle extends FixtureSource {
  hooks: AttemptHooks
  /** In the order in which they run. */
  beforeEach: EachHook<BeforeEachInput>[]
  afterEach: EachHook<AfterEachInput>[]
  /** What those hooks destructure. */
  hookRequests: readonly FixtureRequest[]
}

/** The plugins' hooks run before the config's own, and `afterEach` in reverse. */
export function eachHooksOf(
  hooks: AttemptHooks,
  plugins: readonly PluginHooks[],
): Pick<Lifecycle, 'beforeEach' | 'afterEach' | 'hookRequests'> {
  const owners: Partial<PluginHooks>[] = [...plugins, hooks]
  const hooksNamed = (phase: 'beforeEach' | 'afterEach'): EachHook<BeforeEachInput>[] =>
    owners.flatMap((owner) => {
      const label = owner === hooks ? `the config's ${phase}` : `the ${phase} of the plugin "${owner.name}"`
      const hook = owner[phase] as EachHook<BeforeEachInput>['call'] | undefined
      return hook
        ? { stage: { phase, label }, plugin: owner === hooks ? undefined : owner.name, call: hook.bind(owner) }
        : []
    })
  return {
    beforeEach: hooksNamed('beforeEach'),
    afterEach: hooksNamed('afterEach').reverse(),
    hookRequests: owners.flatMap(({ beforeEach, afterEach }) => [beforeEach, afterEach].flatMap(hookFixtureRequestsOf)),
  }
}

/** Attempts whose `testBody` a config has wrapped, and what the original needs when the wrapper calls it. */
export const wrappedAttempts = new WeakMap<object, PreparedTest>()

/** `wrapper` is a `testBody` that a config put in place of the test's own. */
export async function runLifecycle(
  attempt: Attempt,
  lifecycle: Lifecycle,
  wrapper?: Test['testBody'],
): Promise<HookResults> {
  const { properties: testProperties, context: t, definition, request } = attempt
  const step = request.step && new ScenarioStep(attempt, lifecycle, request.step)
  for (const suite of definition.suites) {
    if (attempt.canContinue && suite.beforeAll.length + suite.afterAll.length > 0)
      await enterSuite(attempt, suite, lifecycle)
  }
  const entered = attempt.canContinue
  const resolver = new FixtureResolver(attempt, lifecycle)
  const needsNothing =
    !lifecycle.hooks.provide && lifecycle.hookRequests.length + definition.fixtureRequests.length === 0
  const isProvided = entered && (needsNothing || (await resolveProvided(attempt, resolver, lifecycle, step)))
  const provided = providedFor(attempt, resolver, lifecycle)
  const bound = isProvided ? bind(attempt, provided, step?.shared.instance) : undefined
  if (step) step.shared.instance ??= bound?.instance

  for (const { stage, plugin, call } of lifecycle.beforeEach) {
    if (!bound || !attempt.canContinue) break
    const { value } = await attempt.perform(stage, () => call({ testProperties, provided }, t))
    warnOfReturnedTeardown(value, 'beforeEach', plugin)
  }
  let results = hookResults(attempt, { beforeEachResult: attempt.errors[0] })
  if (bound) {
    const prepared = { attempt, bound, resolver }
    results = await (wrapper ? runWrapped(prepared, wrapper, provided) : runTestBody(prepared, provided))
  }
  for (const { stage, call } of lifecycle.afterEach) {
    if (!entered) break
    const { beforeEachResult, testResult } = results
    const input = { testProperties, beforeEachResult, testResult, provided }
    await attempt.perform(stage, () => call(trackResultReads(input), t))
  }
  warnOfReturnedCleanup(attempt, results.beforeEachResult, 'beforeEach', definition.suites.at(-1))
  if (attempt.finalizers.length > 0) await runFinalizers(attempt, attempt.finalizers)
  if (step) await step.end()
  return results
}

/** The whole of an attempt that only builds a fixture of scope `run`. See `AttemptRequest.runFixture`. */
export async function buildRunFixture(attempt: Attempt, source: FixtureSource, name: string): Promise<HookResults> {
  const resolver = new FixtureResolver(attempt, source, undefined, {})
  const isBuilt = await resolver.add([{ name, optional: false }])
  return hookResults(attempt, { testResult: isBuilt ? toJsonText(resolver.values[name], name) : undefined })
}

function hookResults({ properties: testProperties }: Attempt, known?: Partial<HookResults>): HookResults {
  return { testProperties, beforeEachResult: undefined, testResult: undefined, afterEachResult: undefined, ...known }
}

async function resolveProvided(
  attempt: Attempt,
  resolver: FixtureResolver,
  { hooks, hookRequests }: Lifecycle,
  step: ScenarioStep | undefined,
): Promise<boolean> {
  const { provide } = hooks
  if (provide) {
    const { ok } = await attempt.perform({ phase: 'provide', label: 'provide' }, () => {
      const made = provide(attempt.request.threadID, attempt.properties)
      const keep = (base: unknown): void => void Object.assign(resolver, { base })
      return isThenable(made) ? made.then(keep) : keep(made)
    })
    if (!ok) return false
  }
  if (step && !(await step.addInjected(resolver))) return false
  const fixtureRequests = [...(attempt.definition.earlyRequests ?? attempt.definition.fixtureRequests), ...hookRequests]
  if (fixtureRequests.length > 0 && !(await resolver.add(fixtureRequests))) return false
  step?.checkProperties()
  return attempt.canContinue
}

function providedFor(attempt: Attempt, resolver: FixtureResolver, { always }: Lifecycle): unknown {
  const { style, takesDone, project } = attempt.definition
  const isStaf1Style = style !== 'function' && style !== 'direct' && resolver.base !== undefined
  const isBaseEnough = isStaf1Style && !takesDone && Object.keys(resolver.values).length === 0
  // `provide` may give one object to all projects, so a project's values must not be added to it.
  return isBaseEnough && project === undefined ? asProvided(resolver.base, always) : resolver.provided()
}

const CONSTRUCTOR: Stage = { phase: 'constructor', label: 'the constructor' }

function bind(attempt: Attempt, provided: unknown, instance: object | undefined): BoundTest | undefined {
  // A bound test is never a promise.
  const { ok, value } = attempt.perform(CONSTRUCTOR, () =>
    attempt.definition.bind((name) => (provided as Record<string, unknown>)[name], instance),
  ) as StageResult
  return ok ? (value as BoundTest) : undefined
}

const PHASES = { beforeEachResult: 'beforeEach', testResult: 'body', afterEachResult: 'afterEach' } as const

/** As in staf 1.x, what the wrapper returns is the result, so it may run the test twice or not at all. */
async function runWrapped(prepared: PreparedTest, wrapper: Test['testBody'], provided: unknown): Promise<HookResults> {
  const { attempt } = prepared
  const results = hookResults(attempt)
  if (!attempt.canContinue) return runTestBody(prepared, provided)
  wrappedAttempts.set(attempt, prepared)
  const isGiven = attempt.definition.style === 'given'
  let returned: unknown
  if (isGiven) returned = (await attempt.perform({ phase: 'body', label: 'the body' }, () => wrapper(provided))).value
  else returned = await (async () => wrapper(provided))().catch((thrown: unknown) => attempt.abortWith(thrown, 'body'))
  if (typeof returned !== 'object' || returned === null || isError(returned)) {
    if (attempt.canContinue)
      attempt.abortWith(plainError('TypeError', `The testBody of ${attempt.title} returned no result.`), 'body')
    return { ...results, testResult: attempt.errors[0] }
  }
  if (!attempt.abortedBy) attempt.errors.length = 0
  for (const [key, phase] of Object.entries(PHASES)) {
    const value = fieldOf(returned, key)
    Object.assign(results, { [key]: value })
    if (isError(value)) await attempt.perform({ phase, label: phase }, () => value)
  }
  return results
}
