/** Matchers for what a function or a promise does. */
// biome-ignore-all lint/complexity/noArguments: a rest parameter would let further arguments compile

import { type AnyFunction, fieldOf, isError, isPlainObject, isThenable } from '../../../base/values/type-checks'
import { requireAtMost } from '../arguments'
import { describeValue } from '../describe-value'
import { typeName } from '../guard'
import { asyncMatcher, type Fail, type MatchResult, matcher, toSyncMatcher } from '../matcher'
import { type AsyncMatcher, CHECK, type Expectation, isMatcher, type Matcher } from '../mismatch'
import { isConstructor } from '../predicate'
import { includes } from './collections'
import { like } from './structure'
import { instanceOf, matches } from './values'

/** A class, a part of the message, a pattern for the message, some fields, or any matcher. */
type ErrorExpectation = Expectation | (abstract new (...args: never[]) => unknown)

type CallResult = { threw: boolean; value: unknown }

export function throws(...expected: [error?: ErrorExpectation]): Matcher<AnyFunction> {
  requireAtMost(1, 'throws', arguments)
  const part = errorMatcher(expected)
  return matcher(
    () => `a function that throws${part ? ` ${part.describe()}` : ''}`,
    (actual, fail) => checkError(call('throws', 'rejects', actual), part, fail, 'returned'),
  )
}

export function doesNotThrow(): Matcher<AnyFunction> {
  requireAtMost(0, 'doesNotThrow', arguments)
  return matcher(
    () => 'a function that does not throw',
    (actual, fail) => {
      const { threw, value } = call('doesNotThrow', 'resolves', actual)
      return threw ? fail({ found: () => `one that threw ${describeValue(value)}`, cause: value }) : undefined
    },
  )
}

/** For a promise, or a function that returns one. Await the assertion. */
export function rejects(...expected: [error?: ErrorExpectation]): AsyncMatcher {
  requireAtMost(1, 'rejects', arguments)
  const part = errorMatcher(expected)
  return asyncMatcher(
    () => `a promise that rejects${part ? ` with ${part.describe()}` : ''}`,
    async (actual, fail) => checkError(await settle('rejects', actual), part, fail, 'resolved to'),
  )
}

/** For a promise, or a function that returns one. Await the assertion. */
export function resolves(...expected: [value?: Expectation]): AsyncMatcher {
  requireAtMost(1, 'resolves', arguments)
  const part = expected.length > 0 ? toSyncMatcher(expected[0]) : undefined
  return asyncMatcher(
    () => `a promise that resolves${part ? ` to ${part.describe()}` : ''}`,
    async (actual, fail) => {
      const { threw, value } = await settle('resolves', actual)
      if (!threw) return part?.[CHECK](value)
      return fail({ found: () => `one that rejected with ${describeValue(value)}`, cause: value })
    },
  )
}

/** An explicit `undefined` does not mean "any error": it is often a class whose import failed. */
function errorMatcher(given: unknown[]): Matcher | undefined {
  if (given.length === 0) return undefined
  const [expected] = given
  if (isMatcher(expected)) return toSyncMatcher(expected)
  if (isConstructor(expected)) return instanceOf(expected)
  if (isPlainObject(expected)) return like(expected)
  if (typeof expected !== 'string' && !(expected instanceof RegExp)) return toSyncMatcher(expected)
  const text: Matcher = typeof expected === 'string' ? includes(expected) : matches(expected)
  return matcher(
    () => `an error whose message ${typeof expected === 'string' ? 'includes' : 'matches'} ${describeValue(expected)}`,
    (thrown, fail) => text[CHECK](typeof thrown === 'string' ? thrown : fieldOf(thrown, 'message')) && fail(),
  )
}

function checkError({ threw, value }: CallResult, part: Matcher | undefined, fail: Fail, verb: string): MatchResult {
  if (!threw) return fail({ found: () => `one that ${verb} ${describeValue(value)}` })
  const mismatch = part?.[CHECK](value)
  // An error of another shape is a plain mismatch.
  return (
    mismatch && { ...mismatch, isUndecided: mismatch.mistake !== undefined, cause: isError(value) ? value : undefined }
  )
}

function call(name: string, asyncName: string, actual: unknown): CallResult {
  if (typeof actual !== 'function') {
    throw new TypeError(`${name}() checks a function, but was given type ${typeName(actual)}. Write () => call().`)
  }
  let value: unknown
  try {
    value = actual()
  } catch (thrown) {
    return { threw: true, value: thrown }
  }
  if (!isThenable(value)) return { threw: false, value }
  value.then(undefined, () => {})
  throw new TypeError(`${name}() cannot wait for the promise that this function returned. Await ${asyncName}().`)
}

async function settle(name: string, actual: unknown): Promise<CallResult> {
  let promise = actual
  try {
    if (typeof actual === 'function' && !isThenable(actual)) promise = actual()
    if (isThenable(promise)) return { threw: false, value: await promise }
  } catch (thrown) {
    return { threw: true, value: thrown }
  }
  throw new TypeError(`${name}() checks a promise, or a function that returns one, but got type ${typeName(promise)}.`)
}
