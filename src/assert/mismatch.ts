/** What a matcher is, and what it hands back when a value does not fit. */

/** Registered symbols, so that a matcher made by one copy of staf works in another. */
export const CHECK: unique symbol = /* @__PURE__ */ Symbol.for('staf.matcher')
export const KIND: unique symbol = /* @__PURE__ */ Symbol.for('staf.guard')

/** One move from a container to a part of it: a property, the value of a map's key, or the nth item of an iterable. */
export interface Step {
  parent: object
  key: unknown
  via?: 'entry' | 'item'
}

/** Words are made only on demand, since most mismatches are dropped by `not`, `anyOf` or a pairing. */
export interface Mismatch {
  path: readonly Step[]
  /** A plain value, or the matcher that refused `actual`. */
  expected: unknown
  actual: unknown
  /** The side that has no such key at all. */
  absent?: 'actual' | 'expected'
  /** Stands for `actual` in the message. */
  found?: () => string
  reason?: () => string
  /** A guard refused the value, so only its type may be shown, and `reason` must not show it either. */
  isSecret?: boolean
  /** The two values of a deep comparison, whose diff shows every difference and not just the first. */
  whole?: { expected: unknown; actual: unknown }
  cause?: unknown
}

export interface Described {
  /** Completes "expected …". */
  describe(): string
  /** Holds a guard, so the values that it refuses are not shown. */
  readonly isSecret?: boolean
}

export interface Matcher<T = unknown> extends Described {
  readonly isAsync?: false
  /** Why `actual` does not match, or undefined if it does. */
  explain(actual: T): string | undefined
  [CHECK](actual: T): Mismatch | undefined
}

/** An assertion with one of these returns a promise. */
export interface AsyncMatcher extends Described {
  readonly isAsync: true
  explain(actual: unknown): Promise<string | undefined>
  [CHECK](actual: unknown): Promise<Mismatch | undefined>
}

export interface Guard<T> {
  (value: unknown): value is T
  readonly [KIND]: string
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
  return typeof value === 'function' && typeof (value as Partial<Guard<unknown>>)[KIND] === 'string'
}

export function under(step: Step, mismatch: Mismatch): Mismatch {
  return { ...mismatch, path: [step, ...mismatch.path] }
}

/** A promise is truthy, so a waiting matcher in a place that cannot wait must not slip through. */
export function requireSync(matcher: Matcher | AsyncMatcher): Matcher {
  if (!matcher.isAsync) return matcher
  throw new TypeError(
    `"${matcher.describe()}" has to wait, so it works only on its own or in not, allOf, anyOf and optional. ` +
      'Await the value first.',
  )
}
