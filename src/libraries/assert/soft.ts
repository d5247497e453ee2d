/** Assertions whose failures go to a handler, and `softly`, which collects them. */

import { toError } from '../../base/errors/error-record'
import { runCheck } from '../../base/globals/checks'
import { shorten } from '../../base/values/plain-text'
import { isThenable } from '../../base/values/type-checks'
import { requireArgument } from './arguments'
import { assertingWith, assertThatWith, type SoftAsserting, type SoftAssertThat } from './assert-that'
import { AssertionError, captureCallSite, type FailureHandler, type MessageArguments } from './failure'
import { assertionOf } from './guard'
import * as guards from './guards'
import type { Guard } from './mismatch'
import type { That } from './that'
import { thatWith } from './that'

type GuardAssertions = {
  [Name in keyof typeof guards as Name extends `is${infer Kind}` ? `assert${Kind}` : never]: (
    value: unknown,
    ...message: MessageArguments
  ) => void
}

export interface Assert extends GuardAssertions {
  assertThat: SoftAssertThat
  asserting: SoftAsserting
  that: That
}

const MAX_LISTED = 20

export function createAssert({ onFailure }: { onFailure: FailureHandler }): Assert {
  requireArgument(typeof onFailure === 'function', 'createAssert', 'a function as onFailure', onFailure)
  const assertions = Object.entries<Guard<unknown>>({ ...guards }).map(([name, guard]) => [
    name.replace('is', 'assert'),
    assertionOf(guard, onFailure),
  ])
  return {
    ...(Object.fromEntries(assertions) as GuardAssertions),
    assertThat: assertThatWith(onFailure),
    asserting: assertingWith(onFailure),
    that: thatWith(onFailure),
  }
}

/** Runs `body` with assertions that do not stop it, then fails once with all that failed. */
export function softly<T>(body: (assert: Assert) => PromiseLike<T>): Promise<T>
export function softly<T>(body: (assert: Assert) => T): T
export function softly(body: (assert: Assert) => unknown): unknown {
  requireArgument(typeof body === 'function', 'softly', 'a function', body)
  const atCallSite = captureCallSite(softly)
  const failures: Error[] = []
  let hasEnded = false
  const onFailure = (error: Error): void => {
    // A failure after the end, as from a forgotten await, would never be reported if it were collected.
    if (hasEnded) throw error
    failures.push(error)
  }
  const finish = (value: unknown): unknown => {
    hasEnded = true
    if (failures.length === 0) return value
    throw failures.length === 1 ? failures[0] : atCallSite(combineFailures(failures))
  }
  const stop = (thrown: unknown): unknown => {
    hasEnded = true
    if (failures.length === 0) throw thrown
    failures.push(toError(thrown))
    return finish(undefined)
  }
  let result: unknown
  try {
    result = body(createAssert({ onFailure }))
  } catch (thrown) {
    return stop(thrown)
  }
  return isThenable(result) ? runCheck('softly()', () => Promise.resolve(result).then(finish, stop)) : finish(result)
}

function combineFailures(errors: Error[]): AssertionError {
  const lines = errors
    .slice(0, MAX_LISTED)
    .map(({ message }, index) => `  ${index + 1}. ${shorten(String(message).split('\n', 1)[0] as string, 400)}`)
  if (errors.length > MAX_LISTED) lines.push(`  … ${errors.length - MAX_LISTED} more`)
  return Object.assign(new AssertionError(`${errors.length} failures:\n${lines.join('\n')}`), { errors })
}
