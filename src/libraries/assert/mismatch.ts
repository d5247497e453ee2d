/** What a matcher is, and what it returns when a value does not match or is a promise that was not awaited. */
import { CHECK, GUARD_NAME } from '../../base/globals/shared-state'
import { fieldOf } from '../../base/values/type-checks'

export { CHECK, GUARD_NAME }

/** One step of a path into a value: a property, the value of a map's key, or the nth item of an iterable. */
export interface PathStep {
  parent: object
  key: unknown
  via?: 'entry' | 'item'
}

/** Its texts are built only on demand, since most mismatches are dropped by `not`, `anyOf` or a pairing. */
export interface Mismatch {
  path: readonly PathStep[]
  /** A plain value, or the matcher that rejected `actual`. */
  expected: unknown
  actual: unknown
  /** The side that has no such key at all. */
  absent?: 'actual' | 'expected'
  /** Replaces the description of `actual` in the message. */
  found?: () => string
  reason?: () => string
  /** A guard rejected the value, so only its type may be shown, and `reason` must not show it either. */
  isSecret?: boolean
  /** The two values of a deep comparison, whose diff shows every difference and not just the first. */
  whole?: { expected: unknown; actual: unknown }
  cause?: unknown
  /** The matcher could not look into the value, as `includes` cannot into a number. `not` does not pass this. */
  isUndecided?: boolean
  /** It was undecided because a search got `undefined` or `null`. `not` passes that, with a warning. */
  hadNothingToSearch?: boolean
  /** The test itself is wrong. Unless another branch of `anyOf` or `some` matches, this is raised as a `TypeError`. */
  mistake?: () => string
}

export interface Described {
  /** Completes "expected …". */
  describe(): string
  /** Holds a guard, so the values that it rejects are not shown. */
  readonly isSecret?: boolean
  /** Lets `pairUp` index items: any match has this value's primitives at the same paths. */
  readonly pattern?: { value: unknown }
}

export interface Matcher<T = unknown> extends Described {
  readonly isAsync?: false
  /** Why `actual` does not match, or undefined if it does. */
  explain(actual: T): string | undefined
  /** `isPart` says that `actual` is a field or an item, where null and undefined are ordinary values. */
  [CHECK](actual: T, isPart?: boolean): Mismatch | undefined
}

/** An assertion with one of these returns a promise. */
export interface AsyncMatcher extends Described {
  readonly isAsync: true
  explain(actual: unknown): Promise<string | undefined>
  [CHECK](actual: unknown): Promise<Mismatch | undefined>
}

export interface Guard<T> {
  (value: unknown): value is T
  readonly [GUARD_NAME]: string
}

export type Predicate<T> = (value: T) => unknown

/** A matcher, a guard, a predicate, or a plain value that stands for deep equality. */
export type Expectation<T = unknown> = Matcher<T> | Predicate<T> | PlainValue<T>

type PlainValue<T> = unknown extends T
  ? NonNullable<unknown> | null | undefined
  : T extends string
    ? string
    : T extends number
      ? number
      : T extends boolean
        ? boolean
        : T extends object
          ? T | { readonly [K in keyof T]: PlainValue<T[K]> | Matcher<T[K]> | Guard<unknown> }
          : T

export function isMatcher(value: unknown): value is Matcher | AsyncMatcher {
  return typeof (value as Partial<Matcher> | null | undefined)?.[CHECK] === 'function'
}

export function isGuard(value: unknown): value is Guard<unknown> {
  return typeof value === 'function' && typeof (value as Partial<Guard<unknown>>)[GUARD_NAME] === 'string'
}

/** What an `assertX`, or a function from `asserting`, was made from. */
export function guardOrMatcherOf(value: unknown): Guard<unknown> | Matcher | AsyncMatcher | undefined {
  const check = typeof value === 'function' ? fieldOf(value, 'asserts') : undefined
  return isGuard(check) || isMatcher(check) ? check : undefined
}

export function prependStep(step: PathStep, mismatch: Mismatch): Mismatch {
  return { ...mismatch, path: [step, ...mismatch.path] }
}

/** Throws for an async matcher, whose promise a synchronous caller would take for a mismatch. */
export function requireSync(matcher: Matcher | AsyncMatcher): Matcher {
  if (!matcher.isAsync) return matcher
  throw new TypeError(
    `"${matcher.describe()}" is asynchronous, so it works only on its own or in not, allOf, anyOf and optional. ` +
      'Await the value first.',
  )
}

const AWAIT_IT = 'Put "await" before it, or use resolves(…)'

export function isPromiseLike(value: unknown): value is PromiseLike<unknown> {
  return Object(value) === value && typeof fieldOf(value, 'then') === 'function'
}

export function promiseMistake(describe: () => string): Partial<Mismatch> {
  return { isUndecided: true, mistake: () => `Expected ${describe()}, but was given a promise. ${AWAIT_IT}.` }
}

/** For a check of the type, which a promise may rightly fail. */
export function undecidedIfPromise(...values: unknown[]): Partial<Mismatch> | undefined {
  return values.some(isPromiseLike) ? { isUndecided: true, reason: () => 'is an "await" missing?' } : undefined
}

/** Undefined if the guard passes the value. Otherwise, what there is to add to the mismatch. */
export function runGuard(guard: Guard<unknown>, actual: unknown): Partial<Mismatch> | undefined {
  if (!guard(actual)) return { isSecret: true, ...undecidedIfPromise(actual) }
  // `isObject` and `isDefined` pass any promise, which says nothing about its value.
  return isPromiseLike(actual) && /^(an object|a defined value)$/.test(guard[GUARD_NAME])
    ? promiseMistake(() => guard[GUARD_NAME])
    : undefined
}
