/** The types of `that`, derived from the matchers and guards themselves. */
import type { Message } from './failure'
import type * as guards from './guards'
import type * as matchers from './matchers'
import type { AsyncMatcher, Expectation, Guard, Matcher } from './mismatch'

/** What `that.extend` takes: a matcher, a guard, a predicate, or a function that makes a matcher. */
export type Extension = Matcher<never> | AsyncMatcher | ((...args: never[]) => unknown)

export interface That<Own = unknown> {
  <T>(actual: T, message?: Message): Chain<T, Own>
  /** A new `that` with these checks added. This one stays as it is. */
  extend<More extends Record<string, Extension>>(checks: More): That<Own & More>
}

export type Chain<T, Own = unknown> = Checks<T, Own, false> & {
  /** Negates the next check. */
  readonly not: Checks<T, Own, true>
}

/** Checks whose argument's type depends on the value. A mapped type cannot derive that from a generic function. */
type TypedByValue = 'not' | 'allOf' | 'anyOf' | 'optional' | 'every' | 'some'
type Derived = Omit<typeof matchers & typeof guards, TypedByValue>
type ItemOf<T> = T extends Iterable<infer Item> ? Item : unknown

type Checks<T, Own, IsNegated> = {
  [Name in keyof Derived]: Method<Derived[Name], T, Own, IsNegated>
} & { [Name in keyof Own]: Method<Own[Name], T, Own, IsNegated> } & TypedChecks<T, Own, IsNegated>

interface TypedChecks<T, Own, IsNegated> {
  /** Any matcher, guard, predicate or value. */
  is(matcher: AsyncMatcher): Promise<void>
  is(expectation: Expectation<T>): Chain<T, Own>
  allOf(...expectations: Expectation<T>[]): Chain<T, Own>
  anyOf(...expectations: Expectation<T>[]): Chain<T, Own>
  optional(expectation: Expectation<NonNullable<T>>): Chain<T, Own>
  every(expectation: Expectation<ItemOf<T>>): Chain<T, Own>
  some(expectation: Expectation<ItemOf<T>>): Chain<T, Own>
  /** Compiles only if the value's type is exactly `Wanted`. It checks nothing at run time. */
  hasType<Wanted>(
    ...mismatch: IsSame<T, Wanted> extends IsNegated ? [typesDoNotFit: { wanted: Wanted; found: T } & never] : []
  ): Chain<T, Own>
}

type Method<Check, T, Own, IsNegated> =
  Check extends Guard<infer Kind>
    ? () => Chain<IsNegated extends true ? T : Narrowed<T, Kind>, Own>
    : Check extends AsyncMatcher
      ? () => Promise<void>
      : Check extends Matcher<never>
        ? () => Chain<T, Own>
        : Check extends (...args: infer Args) => infer Made
          ? [Made] extends [boolean]
            ? (...args: Args extends [unknown, ...infer Rest] ? Rest : []) => Chain<T, Own>
            : (...args: Args) => Made extends AsyncMatcher ? Promise<void> : Chain<T, Own>
          : never

type Narrowed<T, Kind> = unknown extends T ? Kind : [Extract<T, Kind>] extends [never] ? T & Kind : Extract<T, Kind>

/** Tells `any`, `unknown` and `readonly` apart too, which assignability in both directions does not. */
type IsSame<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false
