/** The order of one attempt: set-up, the test with its hooks, and teardown. */
import type { AfterEachInput, Ask, BeforeEachInput, BoundTest } from '../model/definition'
import { plainError } from '../model/errors'
import type { HookResults, Test } from '../model/test'
import type { TestContext, TestProperties } from '../model/test-context'
import { fieldOf, isError, isThenable } from '../model/values'
import type { Attempt, Settled, Stage } from './attempt'
import { asProvided } from './provided'
import { enterSuite, runFinalizers } from './suite-hooks'
import { Supply, type SupplySource } from './supply'
import { type ReadyTest, runTestBody } from './test-body'

/** The config's hooks that run around each test, in the process that runs it. */
export interface AttemptHooks<Provided = unknown> {
  /** Its result becomes `provided`. */
  provide?(threadID: number, testProperties: TestProperties): unknown
  beforeEach?(input: BeforeEachInput<Provided>, t: TestContext): unknown
  afterEach?(input: AfterEachInput<Provided>, t: TestContext): unknown
}

export interface Lifecycle extends SupplySource {
  hooks: AttemptHooks
  /** What the config's hooks destructure. */
  hookAsks: readonly Ask[]
}

/** Attempts whose `testBody` a config has wrapped, and what the original needs when the wrapper calls it. */
export const wrappedAttempts = new WeakMap<object, ReadyTest>()

/** `wrapper` is a `testBody` that a config put in place of the test's own. */
export async function runLifecycle(
  attempt: Attempt,
  lifecycle: Lifecycle,
  wrapper?: Test['testBody'],
): Promise<HookResults> {
  const { properties: testProperties, context: t, definition } = attempt
  const { beforeEach, afterEach } = lifecycle.hooks
  for (const suite of definition.suites) {
    if (attempt.proceeds && suite.beforeAll.length + suite.afterAll.length > 0)
      await enterSuite(attempt, suite, lifecycle)
  }
  const entered = attempt.proceeds
  const supply = new Supply(attempt, lifecycle)
  const needsNothing = !lifecycle.hooks.provide && lifecycle.hookAsks.length + definition.asks.length === 0
  const supplied = entered && (needsNothing || (await gather(attempt, supply, lifecycle)))
  const provided = providedFor(attempt, supply, lifecycle)
  const bound = supplied ? bind(attempt, provided) : undefined

  if (bound && beforeEach) {
    await attempt.perform({ phase: 'beforeEach', label: "the config's beforeEach" }, () =>
      beforeEach({ testProperties, provided }, t),
    )
  }
  let results: HookResults = {
    testProperties,
    beforeEachResult: attempt.errors[0],
    testResult: undefined,
    afterEachResult: undefined,
  }
  if (bound) {
    const ready = { attempt, bound, supply }
    results = await (wrapper ? runWrapped(ready, wrapper, provided) : runTestBody(ready, provided))
  }
  if (entered && afterEach) {
    const input = {
      testProperties,
      beforeEachResult: results.beforeEachResult,
      testResult: results.testResult,
      provided,
    }
    await attempt.perform({ phase: 'afterEach', label: "the config's afterEach" }, () => afterEach(input, t))
  }
  if (attempt.finalizers.length > 0) await runFinalizers(attempt, attempt.finalizers)
  return results
}

async function gather(attempt: Attempt, supply: Supply, { hooks, hookAsks }: Lifecycle): Promise<boolean> {
  const { provide } = hooks
  if (provide) {
    const { ok } = await attempt.perform({ phase: 'provide', label: 'provide' }, () => {
      const made = provide(attempt.request.threadID, attempt.properties)
      const keep = (base: unknown): void => void Object.assign(supply, { base })
      return isThenable(made) ? made.then(keep) : keep(made)
    })
    if (!ok) return false
  }
  const asks = hookAsks.length > 0 ? [...attempt.definition.asks, ...hookAsks] : attempt.definition.asks
  return (asks.length === 0 || (await supply.add(asks))) && attempt.proceeds
}

function providedFor(attempt: Attempt, supply: Supply, { always }: Lifecycle): unknown {
  const { style, callsBack } = attempt.definition
  const isFromStaf1 = style !== 'function' && style !== 'direct' && supply.base !== undefined
  const needsNoMore = isFromStaf1 && !callsBack && Object.keys(supply.values).length === 0
  return needsNoMore ? asProvided(supply.base, always) : supply.provided()
}

const CONSTRUCTOR: Stage = { phase: 'constructor', label: 'the constructor' }

function bind(attempt: Attempt, provided: unknown): BoundTest | undefined {
  // A bound test is never a promise.
  const { ok, value } = attempt.perform(CONSTRUCTOR, () =>
    attempt.definition.bind((name) => (provided as Record<string, unknown>)[name]),
  ) as Settled
  return ok ? (value as BoundTest) : undefined
}

const PHASES = { beforeEachResult: 'beforeEach', testResult: 'body', afterEachResult: 'afterEach' } as const

/** As in staf 1.x, what the wrapper returns is the result, so it may run the test twice or not at all. */
async function runWrapped(ready: ReadyTest, wrapper: Test['testBody'], provided: unknown): Promise<HookResults> {
  const { attempt } = ready
  const results = {
    testProperties: attempt.properties,
    beforeEachResult: undefined,
    testResult: undefined,
    afterEachResult: undefined,
  }
  if (!attempt.proceeds) return runTestBody(ready, provided)
  wrappedAttempts.set(attempt, ready)
  const isGiven = attempt.definition.style === 'given'
  let returned: unknown
  if (isGiven) returned = (await attempt.perform({ phase: 'body', label: 'the body' }, () => wrapper(provided))).value
  else returned = await (async () => wrapper(provided))().catch((thrown: unknown) => attempt.breakWith(thrown, 'body'))
  if (typeof returned !== 'object' || returned === null || isError(returned)) {
    if (attempt.proceeds)
      attempt.breakWith(plainError('TypeError', `The testBody of ${attempt.title} returned no result.`), 'body')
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
