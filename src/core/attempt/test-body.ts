/** Runs the test's own `beforeEach`, its body and its own `afterEach`. */

import { isAssertionError, isConnectionErrorOrTimeout, plainError } from '../../base/errors/error-record'
import type { BoundTest, FixtureRequest } from '../../base/model/definition'
import type { HookResults, PhaseError } from '../../base/model/test'
import { plural } from '../../base/values/plain-text'
import { reasonOf } from '../../base/values/properties'
import type { AnyFunction } from '../../base/values/type-checks'
import type { Attempt } from './attempt'
import { waitingForDone } from './callback'
import { type FixtureResolver, isGenerator } from './fixtures/resolver'
import { fixtureRequestsOf } from './fixtures/signature'
import { trackResultReads, warnOfNonAssertionFailure, warnOfReturnedCleanup } from './mistakes'
import type { Stage, StageResult } from './stage'

const BODY: Stage = { phase: 'body', label: 'the body' }
/** A test with a short timeout must not lose the screenshots of its failure. */
const CAPTURE: Stage = { phase: 'cleanup', label: 'the screenshots', timeout: 60_000 }

export interface PreparedTest {
  attempt: Attempt
  bound: BoundTest
  resolver: FixtureResolver
}

export async function runTestBody(prepared: PreparedTest, provided: unknown): Promise<HookResults> {
  const { attempt, bound } = prepared
  const { properties: testProperties, context: t } = attempt
  let beforeEachResult: unknown = attempt.errors[0]
  let afterEachResult: unknown

  for (const hook of bound.beforeEach) {
    if (!attempt.canContinue || (bound.bodyRequests && !(await provideLate(prepared, provided, hook.fixtureRequests))))
      break
    // Only the last hook's result reaches `afterEach`.
    warnOfReturnedCleanup(attempt, beforeEachResult, 'beforeEach', attempt.definition.suites.at(-1))
    const stage = { phase: 'beforeEach', label: 'beforeEach', timeout: hook.timeout } as const
    beforeEachResult = (await attempt.perform(stage, () => hook.call({ testProperties, provided }, t))).value
  }
  if (attempt.canContinue && bound.bodyRequests) await provideLate(prepared, provided, bound.bodyRequests)
  const testResult = attempt.canContinue ? await runBody(prepared, provided) : undefined
  if (attempt.failed) for (const capture of attempt.failureCaptures ?? []) await attempt.perform(CAPTURE, capture)
  for (const hook of bound.afterEach) {
    if (bound.bodyRequests && !(await provideLate(prepared, provided, hook.fixtureRequests))) continue
    const stage = { phase: 'afterEach', label: 'afterEach', timeout: hook.timeout } as const
    const input = { testProperties, beforeEachResult, testResult, provided }
    afterEachResult = (await attempt.perform(stage, () => hook.call(trackResultReads(input), t))).value
  }
  return { testProperties, beforeEachResult, testResult, afterEachResult }
}

async function runBody(prepared: PreparedTest, provided: unknown): Promise<unknown> {
  const { attempt, bound } = prepared
  let result = await attempt.perform(BODY, () => bound.body(provided, attempt.context))
  if (result.ok && attempt.definition.style === 'direct' && typeof result.value === 'function') {
    result = await callReturnedBody(prepared, result.value as BoundTest['body'], provided)
  }
  const falsePass = result.ok ? findFalsePass(attempt, result.value) : undefined
  if (falsePass) result = await attempt.perform(BODY, () => falsePass)
  const expected = reasonOf(attempt.properties.failing)
  return expected === undefined ? result.value : expectFailure(attempt, result, expected)
}

async function callReturnedBody(
  prepared: PreparedTest,
  body: BoundTest['body'],
  provided: unknown,
): Promise<StageResult> {
  const { attempt } = prepared
  const fixtureRequests = fixtureRequestsOf(body as AnyFunction)
  const fixtures = fixtureRequests.filter(({ name }) => name !== 'done').map(({ name }) => ({ name, optional: true }))
  if (!(await provideLate(prepared, provided, fixtures))) return { ok: false, value: attempt.errors[0] }
  const call = fixtures.length < fixtureRequests.length ? waitingForDone(body) : body
  return attempt.perform(BODY, () => call(provided, attempt.context))
}

/** Builds fixtures after `provided` was made, and adds them to it. False if one fails or skips the test. */
async function provideLate(
  { resolver }: PreparedTest,
  provided: unknown,
  requests: readonly FixtureRequest[] = [],
): Promise<boolean> {
  if (!(await resolver.add(requests))) return false
  for (const { name } of requests)
    if (name in resolver.values) Reflect.set(Object(provided), name, resolver.values[name])
  return true
}

/** The error for a body that did not throw, but cannot count as a pass. */
function findFalsePass(attempt: Attempt, value: unknown): Error | undefined {
  if (typeof value === 'object' && isGenerator(value)) {
    return plainError('TypeError', `${attempt.title} is a generator, so its code never ran. Make it async.`)
  }
  const { plannedAssertions: planned, assertions: made } = attempt
  const isMet = planned === undefined || planned === made || (planned === 'some' && made > 0)
  if (isMet || attempt.skipReason !== undefined) return undefined
  return plainError(
    'AssertionError',
    `The test planned ${planned === 'some' ? 'some assertions' : plural(planned, 'assertion')}, but made ${made}.`,
  )
}

/** Only what the body itself threw is the expected failure: a timeout, a connection error or a crash still breaks the test. */
async function expectFailure(attempt: Attempt, result: StageResult, reason: string): Promise<unknown> {
  if (attempt.skipReason !== undefined || attempt.abortedBy) return result.value
  if (!result.ok) {
    if ((result.value as PhaseError).phase !== 'body') return result.value
    const noAnswer = attempt.errors.find((error) => isConnectionErrorOrTimeout(error))
    if (!noAnswer && !isAssertionError(result.value as Error)) warnOfNonAssertionFailure(attempt, result.value as Error)
    // Soft assertions may have added several.
    const others = attempt.errors.filter((error) => error.phase !== 'body' || error === noAnswer)
    attempt.errors.splice(0, attempt.errors.length, ...others)
    return noAnswer
  }
  const message = `${attempt.title} is expected to fail${reason && ` (${reason})`}, but it passed. Remove @failing.`
  return (await attempt.perform(BODY, () => plainError('AssertionError', message))).value
}
