/** The heart of an attempt: the test's own `beforeEach`, its body and its own `afterEach`. */
import type { BoundTest } from '../model/definition'
import { plainError } from '../model/errors'
import { reasonOf } from '../model/properties'
import type { HookResults, PhaseError } from '../model/test'
import type { AnyFunction } from '../model/values'
import type { Attempt, Settled, Stage } from './attempt'
import { untilDone } from './callback'
import { asksOf } from './signature'
import { isGenerator, type Supply } from './supply'

const BODY: Stage = { phase: 'body', label: 'the body' }

export interface ReadyTest {
  attempt: Attempt
  bound: BoundTest
  supply: Supply
}

export async function runTestBody(parts: ReadyTest, provided: unknown): Promise<HookResults> {
  const { attempt, bound } = parts
  const { properties: testProperties, context: t } = attempt
  let beforeEachResult: unknown = attempt.errors[0]
  let afterEachResult: unknown

  for (const hook of bound.beforeEach) {
    if (!attempt.proceeds) break
    const stage = { phase: 'beforeEach', label: 'beforeEach', timeout: hook.timeout } as const
    beforeEachResult = (await attempt.perform(stage, () => hook.call({ testProperties, provided }, t))).value
  }
  let testResult: unknown
  if (attempt.proceeds) {
    const called = call(attempt, bound.body, provided, attempt.definition.callsBack)
    const settled = called instanceof Promise ? await called : called
    testResult = needsJudging(attempt, settled) ? await judgeBody(parts, provided, settled) : settled.value
  }
  for (const hook of bound.afterEach) {
    const stage = { phase: 'afterEach', label: 'afterEach', timeout: hook.timeout } as const
    const input = { testProperties, beforeEachResult, testResult, provided }
    afterEachResult = (await attempt.perform(stage, () => hook.call(input, t))).value
  }
  return { testProperties, beforeEachResult, testResult, afterEachResult }
}

/** Most bodies return nothing, and end there. */
function needsJudging({ properties, plannedAssertions }: Attempt, { value }: Settled): boolean {
  return value !== undefined || plannedAssertions !== undefined || Boolean(properties.failing)
}

async function judgeBody(parts: ReadyTest, provided: unknown, first: Settled): Promise<unknown> {
  const { attempt } = parts
  let settled = first
  if (settled.ok && attempt.definition.style === 'direct' && typeof settled.value === 'function') {
    settled = await callReturnedBody(parts, settled.value as BoundTest['body'], provided)
  }
  const mistake = settled.ok ? findMistake(attempt, settled.value) : undefined
  if (mistake) settled = await attempt.perform(BODY, () => mistake)
  const expected = reasonOf(attempt.properties.failing)
  return expected === undefined ? settled.value : expectFailure(attempt, settled, expected)
}

function call(
  attempt: Attempt,
  body: BoundTest['body'],
  provided: unknown,
  callsBack: boolean,
): Settled | Promise<Settled> {
  if (!callsBack) return attempt.perform(BODY, () => body(provided, attempt.context))
  return attempt.perform(BODY, () =>
    untilDone((done) => body(Object.assign(Object(provided), { done }), attempt.context)),
  )
}

async function callReturnedBody(parts: ReadyTest, body: BoundTest['body'], provided: unknown): Promise<Settled> {
  const { attempt, supply } = parts
  const asks = asksOf(body as AnyFunction)
  const fixtures = asks.filter(({ name }) => name !== 'done').map(({ name }) => ({ name, optional: true }))
  if (!(await supply.add(fixtures))) return { ok: false, value: attempt.errors[0] }
  for (const { name } of fixtures) if (name in supply.values) Reflect.set(Object(provided), name, supply.values[name])
  return call(attempt, body, provided, fixtures.length < asks.length)
}

/** A body that ended well, but cannot count as a pass. */
function findMistake(attempt: Attempt, value: unknown): Error | undefined {
  if (typeof value === 'object' && isGenerator(value)) {
    return plainError('TypeError', `${attempt.title} is a generator, so its code never ran. Make it async.`)
  }
  const { plannedAssertions: planned, assertions: made } = attempt
  const isMet = planned === undefined || planned === made || (planned === 'some' && made > 0)
  if (isMet || attempt.skipReason !== undefined) return undefined
  return plainError(
    'AssertionError',
    `The test planned ${planned} assertion${planned === 1 ? '' : 's'}, but made ${made}.`,
  )
}

/** Only what the body itself threw is the expected failure: a timeout or a crash still breaks the test. */
async function expectFailure(attempt: Attempt, settled: Settled, reason: string): Promise<unknown> {
  if (attempt.skipReason !== undefined || attempt.abortedBy) return settled.value
  if (!settled.ok) {
    if ((settled.value as PhaseError).phase !== 'body') return settled.value
    attempt.errors.splice(attempt.errors.indexOf(settled.value as PhaseError), 1)
    return undefined
  }
  const message = `${attempt.title} is expected to fail${reason && ` (${reason})`}, but it passed. Remove @failing.`
  return (await attempt.perform(BODY, () => plainError('AssertionError', message))).value
}
