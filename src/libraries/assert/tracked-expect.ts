/** Wraps Jest's `expect`, so that no assertion passes that is not awaited, or checks less than it was given. */

import { userLocation } from '../../base/errors/stack-frames'
import { expectCompletion, runCheck } from '../../base/globals/checks'
import { currentAttempt } from '../../base/globals/current-attempt'
import { strictWarning } from '../../base/globals/strict-warnings'
import { type AnyFunction, fieldOf, isPlainObject, isThenable } from '../../base/values/type-checks'
import { isCallback } from './arguments'

/** The call of a matcher, such as `toBe(1)`, or of an asymmetric one, such as `expect.any(String)`. */
interface MatcherCall {
  /** As the user wrote it. */
  name: string
  matcher: string
  args: unknown[]
}

interface Mistake {
  problem: string
  /** A correct test may do this too, so it is only a warning. */
  mayBeIntended?: boolean
}

const NO_MATCHER = 'expect(…) checks nothing until a matcher is called. Write it as in expect(value).toBeTruthy().'

/** A text after their arguments is a message, as Jasmine had it, and not something more to check. */
const COMPARISON =
  /^to(Be|Equal|StrictEqual|MatchObject|Be(Greater|Less)Than(OrEqual)?|HaveLength|BeInstanceOf|Have(BeenCalled|Returned)Times|Have(Last)?ReturnedWith)$/
const COMPARISON_OF_TWO = /^to(BeCloseTo|HaveProperty|HaveNthReturnedWith)$/
/** These take one argument, and a text after it may be another thing to look for. */
const SEARCH = /^(to(Contain(Equal)?|Match|Throw(Error)?)|any|arrayOf|(array|object|string)Containing|stringMatching)$/
/** Playwright's, whose first or second argument holds options. */
const PAGE_STATE = /^toBe(Visible|Hidden|Enabled|Disabled|Checked|Editable|Attached|Empty|Focused|InViewport)$/
const PAGE_SEARCH =
  /^to((Have|Contain)(Text|Class)|Have(Values?|URL|Title|Id|Count|Role|Accessible(Name|Description)))$/

/** The matchers that a promise can pass, at least under `not`, whatever it resolves to. */
const VALUE_MATCHER =
  /^to(Be|Equal|StrictEqual|Be(Truthy|Falsy|Defined|Undefined|Null|NaN|InstanceOf)|Contain(Equal)?|HaveProperty|Match(Object|(Inline)?Snapshot))$/

/** Warns at the end of the body or hook, unless the returned function is called. */
export function expectMatcher(): (() => void) | undefined {
  return expectCompletion(NO_MATCHER, 'warning')
}

/** Throws for the mistake, or else calls the matcher and warns if it passes. `isLenient` only ever warns. */
export function callUnlessMistaken<T>(mistake: Mistake | undefined, call: () => T, isLenient = false): T {
  if (!mistake) return call()
  if (!mistake.mayBeIntended && !isLenient) throw new TypeError(mistake.problem)
  const result = call()
  const file = currentAttempt()?.definition.file
  strictWarning(`${userLocation(new Error(), file) ?? 'A test'}: ${mistake.problem}`, file)
  return result
}

export function droppedArgument({ name, matcher, args }: MatcherCall): Mistake | undefined {
  const count = COMPARISON_OF_TWO.test(matcher) ? 2 : 1
  const further = args.slice(count).filter((given) => given !== undefined && given !== null)
  if (further.length === 0 || isCallback(args)) return undefined
  const isOneText = further.length === 1 && typeof further[0] === 'string'
  const problem = `${name} checks only its first ${count === 1 ? 'argument' : 'two arguments'}. Write an assertion for each.`
  if (count === 2 || COMPARISON.test(matcher)) return isOneText ? undefined : { problem }
  if (!SEARCH.test(matcher)) return undefined
  return { problem, mayBeIntended: isOneText && typeof args[0] !== 'string' && /^to(Contain|Match)/.test(matcher) }
}

/** Playwright ignores a value in the place of its options, so `toBeChecked(false)` expects a checked box. */
export function valueForOptions({ name, matcher, args }: MatcherCall): Mistake | undefined {
  const isValue = (given: unknown): boolean =>
    given !== undefined && given !== null && (typeof given !== 'object' || given instanceof RegExp)
  if (PAGE_STATE.test(matcher) && isValue(args[0]) && args[0] !== true)
    return { problem: `${name} takes only options, and would ignore this argument. For the opposite, use not.` }
  if (PAGE_SEARCH.test(matcher) && isValue(args[1]) && !isCallback(args))
    return { problem: `${name} checks only its first argument. Write an assertion for each.` }
  return undefined
}

/** Call it only where `actual` is checked as it is, and so not after `resolves` or `rejects`. */
export function promiseForValue({ name, matcher, args }: MatcherCall, actual: unknown): Mistake | undefined {
  const [expected] = args
  if (!VALUE_MATCHER.test(matcher) || !(isPromise(actual) || isPromise(expected))) return undefined
  const isIntended = isPromise(actual) ? isAboutPromise(matcher, actual, expected) : mayHoldPromise(matcher, actual)
  if (isIntended) return undefined
  // A cache or a lazy getter may be tested for having a promise at all.
  const asksIfPresent =
    /^toBe(Defined|Undefined|Null)$/.test(matcher) ||
    (/^to(Be|Equal|StrictEqual)$/.test(matcher) && (expected ?? undefined) === undefined)
  const problem = `${name} was given a promise, and would check that in place of its value. Await it first.`
  return { problem, mayBeIntended: asksIfPresent }
}

function isPromise(value: unknown): value is object {
  return fieldOf(value, Symbol.toStringTag) === 'Promise'
}

/** The expectation names a promise, or keys that this one has, as a child process that can be awaited has `pid`. */
function isAboutPromise(matcher: string, promise: object, expected: unknown): boolean {
  if (isPromise(expected)) return matcher === 'toBe' || expected === promise
  if (fieldOf(expected, 'asymmetricMatch') !== undefined) {
    const sample = fieldOf(expected, 'sample')
    return isPlainObject(sample) ? isAboutPromise('toMatchObject', promise, sample) : true
  }
  if (matcher === 'toBeInstanceOf') return typeof fieldOf(fieldOf(expected, 'prototype'), 'then') === 'function'
  if (matcher === 'toHaveProperty') return String([expected].flat()[0]).replace(/[.[].*/, '') in promise
  const keys = matcher === 'toMatchObject' && isPlainObject(expected) ? Object.keys(expected) : []
  return keys.length > 0 && keys.every((key) => key in promise)
}

/** A list may hold a promise, and an object may be told from one. */
function mayHoldPromise(matcher: string, actual: unknown): boolean {
  return Object(actual) === actual && /^to(Be|Contain(Equal)?)$/.test(matcher)
}

const MODIFIERS = new Set<PropertyKey>(['not', 'resolves', 'rejects'])
const ASYMMETRIC = /^(any|arrayOf|(array|object|string)Containing|stringMatching)$/

/** What was passed to `expect`. */
interface ExpectCall {
  actual: unknown
  /** Jest's own `expect`. */
  expect: object
  isLenient: boolean
  complete: (() => void) | undefined
}

/** With `isLenient`, a mistake that Jest lets pass gets a warning in place of a `TypeError`. */
export function trackedExpect<Expect extends AnyFunction>(expect: Expect, isLenient = false): Expect {
  return new Proxy(expect, {
    apply(target, self, args) {
      const expectation = Reflect.apply(target, self, args) as object
      return tracked(expectation, { actual: args[0], expect, isLenient, complete: expectMatcher() }, '')
    },
    get: (target, key) => asymmetricMember(target, key, 'expect', isLenient),
  })
}

/** `modifiers` are those that led here, such as `.rejects.not`. */
function tracked(expectation: object, expectCall: ExpectCall, modifiers: string): object {
  return new Proxy(expectation, {
    get(target, key) {
      const member: unknown = Reflect.get(target, key)
      if (MODIFIERS.has(key) && member) return tracked(member, expectCall, `${modifiers}.${String(key)}`)
      if (typeof member !== 'function' || typeof key !== 'string' || !Object.hasOwn(target, key)) return member
      return (...args: unknown[]) => {
        expectCall.complete?.()
        const call = { name: `expect(…)${modifiers}.${key}()`, matcher: key, args }
        const awaits = /resolves|rejects/.test(modifiers)
        // `expect.extend` gives each matcher an asymmetric form. A suite's own may take more than the one that it replaces.
        const isOwn = key in expectCall.expect && !key.endsWith('Snapshot')
        const mistake = isOwn
          ? undefined
          : (droppedArgument(call) ?? (awaits ? undefined : promiseForValue(call, expectCall.actual)))
        const run = (): unknown => callUnlessMistaken(mistake, () => member(...args), expectCall.isLenient)
        if (awaits) return runCheck(call.name, run as () => PromiseLike<unknown>)
        const result = run()
        return isThenable(result) ? runCheck(call.name, () => result) : result
      }
    },
  })
}

/** A member of `expect` or of `expect.not`, such as `stringContaining`. */
function asymmetricMember(holder: object, key: PropertyKey, path: string, isLenient: boolean): unknown {
  const member = Reflect.get(holder, key)
  if (key === 'not')
    return new Proxy(member, { get: (target, inner) => asymmetricMember(target, inner, `${path}.not`, isLenient) })
  if (typeof key !== 'string' || !ASYMMETRIC.test(key) || typeof member !== 'function') return member
  return (...args: unknown[]) =>
    callUnlessMistaken(
      droppedArgument({ name: `${path}.${key}()`, matcher: key, args }),
      () => member(...args),
      isLenient,
    )
}
