/** The mistakes that let a Jest-style `expect` pass while it checks less than it was given. */
import { userLocation } from '../errors/stack-frames'
import { expectCompletion } from '../globals/checks'
import { strictWarning } from '../globals/strict-warnings'
import { fieldOf } from '../values/type-checks'

const NO_MATCHER = 'expect(…) checks nothing until a matcher is called. Write it as in expect(value).toBeTruthy().'
/** The matchers that a promise can pass, at least under `not`, whatever it resolves to. */
const VALUE_MATCHER =
  /^to(Be|Equal|StrictEqual|Be(Truthy|Falsy|Defined|Undefined|Null|NaN)|Contain(Equal)?|HaveProperty|MatchObject)$/
/** These take one argument. A text after it is a message, as Jasmine had it, and not something more to check. */
const COMPARISON = /^to(Be|Equal|StrictEqual|MatchObject|Be(Greater|Less)Than(OrEqual)?|HaveLength|BeInstanceOf)$/
/** These take one argument too. */
const SEARCH = /^to(Contain(Equal)?|Match|Throw(Error)?)$/
/** Playwright's, whose second argument holds options. */
const PAGE_SEARCH = /^to(Have|Contain)(Text|Class)$/

/** Warns at the end of the body or hook, unless the returned function is called. */
export function expectMatcher(): (() => void) | undefined {
  return expectCompletion(NO_MATCHER, 'warning')
}

/** `name` is the call as the user wrote it. */
export function warnOfDroppedArgument(name: string, matcher: string, [, second]: unknown[]): void {
  if (second === undefined) return
  const isText = typeof second === 'string'
  const isDropped =
    SEARCH.test(matcher) ||
    (COMPARISON.test(matcher) && !isText) ||
    (PAGE_SEARCH.test(matcher) && (isText || second instanceof RegExp))
  if (isDropped) warn(`${name} checks only its first argument. Write an assertion for each.`)
}

export function warnOfPromise(name: string, matcher: string, actual: unknown, args: unknown[]): void {
  if (VALUE_MATCHER.test(matcher) && comparesPromise(actual, args))
    warn(`${name} was given a promise, and checked that in place of its value. Await it first.`)
}

/** One side is a promise, and the other does not show that a promise is meant. */
function comparesPromise(actual: unknown, [expected]: unknown[]): boolean {
  const isPromise = (value: unknown): boolean => fieldOf(value, Symbol.toStringTag) === 'Promise'
  if (!isPromise(actual)) return isPromise(expected) && Object(actual) !== actual
  const isMeant = isPromise(expected) || fieldOf(expected, 'asymmetricMatch') !== undefined
  return !isMeant && !(typeof expected === 'string' && expected in (actual as object))
}

function warn(problem: string): void {
  strictWarning(`${userLocation(new Error()) ?? 'A test'}: ${problem}`)
}
