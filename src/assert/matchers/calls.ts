/** Matchers for what a function or a promise does. */
import { type AnyFunction, fieldOf, isError, isPlainObject, isThenable } from '../../model/values'
import { describeValue } from '../describe-value'
import { typeName } from '../guard'
import { asyncMatcher, isConstructor, matcher, type Refuse, toSyncMatcher, type Verdict } from '../matcher'
import { type AsyncMatcher, CHECK, type Expectation, isMatcher, type Matcher } from '../mismatch'
import { includes } from './collections'
import { like } from './structure'
import { matches } from './text'
import { instanceOf } from './values'

/** A class, a part of the message, a pattern for the message, some fields, or any matcher. */
type ErrorExpectation = Expectation | (abstract new (...args: never[]) => unknown)

type Ending = { threw: boolean; value: unknown }

export function throws(...expected: [error?: ErrorExpectation]): Matcher<AnyFunction> {
  const part = errorMatcher(expected)
  return matcher(
    () => `a function that throws${part ? ` ${part.describe()}` : ''}`,
    (actual, refuse) => judgeError(call('throws', 'rejects', actual), part, refuse, 'returned'),
  )
}

export function doesNotThrow(): Matcher<AnyFunction> {
  return matcher(
    () => 'a function that does not throw',
    (actual, refuse) => {
      const { threw, value } = call('doesNotThrow', 'resolves', actual)
      return threw ? refuse({ found: () => `one that threw ${describeValue(value)}`, cause: value }) : undefined
    },
  )
}

/** For a promise, or a function that returns one. Await the assertion. */
export function rejects(...expected: [error?: ErrorExpectation]): AsyncMatcher {
  const part = errorMatcher(expected)
  return asyncMatcher(
    () => `a promise that rejects${part ? ` with ${part.describe()}` : ''}`,
    async (actual, refuse) => judgeError(await settle('rejects', actual), part, refuse, 'resolved to'),
  )
}

/** For a promise, or a function that returns one. Await the assertion. */
export function resolves(...expected: [value?: Expectation]): AsyncMatcher {
  const part = expected.length > 0 ? toSyncMatcher(expected[0]) : undefined
  return asyncMatcher(
    () => `a promise that resolves${part ? ` to ${part.describe()}` : ''}`,
    async (actual, refuse) => {
      const { threw, value } = await settle('resolves', actual)
      if (!threw) return part?.[CHECK](value)
      return refuse({ found: () => `one that rejected with ${describeValue(value)}`, cause: value })
    },
  )
}

/** An `undefined` that was passed is expected as such: it is often a class whose import failed. */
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
    (thrown, refuse) => text[CHECK](typeof thrown === 'string' ? thrown : fieldOf(thrown, 'message')) && refuse(),
  )
}

function judgeError({ threw, value }: Ending, part: Matcher | undefined, refuse: Refuse, verb: string): Verdict {
  if (!threw) return refuse({ found: () => `one that ${verb} ${describeValue(value)}` })
  const mismatch = part?.[CHECK](value)
  return mismatch && { ...mismatch, cause: isError(value) ? value : undefined }
}

function call(name: string, waitingName: string, actual: unknown): Ending {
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
  throw new TypeError(`${name}() cannot wait for the promise that this function returned. Await ${waitingName}().`)
}

async function settle(name: string, actual: unknown): Promise<Ending> {
  let promise = actual
  try {
    if (typeof actual === 'function' && !isThenable(actual)) promise = actual()
    if (isThenable(promise)) return { threw: false, value: await promise }
  } catch (thrown) {
    return { threw: true, value: thrown }
  }
  throw new TypeError(`${name}() checks a promise, or a function that returns one, but got type ${typeName(promise)}.`)
}
