/** The chained style: a method for each matcher and guard, with types that are derived from them. */

import { expectCompletion } from '../../base/globals/checks'
import type { AnyFunction } from '../../base/values/type-checks'
import { readMessage, requireArgument, requireAtMost } from './arguments'
import { runMatcher } from './assert-that'
import { type FailureHandler, type Message, type MessageArguments, raise } from './failure'
import * as guards from './guards'
import { type AnyMatcher, simpleMatcher, toMatcher } from './matcher'
import * as matchers from './matchers'
import { type AsyncMatcher, type Expectation, type Guard, isGuard, isMatcher, type Matcher } from './mismatch'

/** What `that.extend` takes: a matcher, a guard, a predicate, or a function that makes a matcher. */
export type Extension = Matcher<never> | AsyncMatcher | ((...args: never[]) => unknown)

export interface That<Own = unknown> {
  <T>(actual: T, ...message: MessageArguments): Chain<T, Own>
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

type Factory = (...args: unknown[]) => unknown

/** Makes a check's matcher from the arguments of its method. */
type MatcherFactories = Record<string, ((args: unknown[]) => AnyMatcher) & { takesNoArgument?: boolean }>

/** Complete with no argument, so brackets are easy to forget. */
const CALL_CHECKS = ['throws', 'doesNotThrow', 'rejects', 'resolves']
const NO_CHECK = 'that(value) checks nothing until a check follows, as in that(value).truthy().'

export const that: That = /* @__PURE__ */ thatWith(raise)

export function thatWith(onFailure: FailureHandler): That {
  const { not: _, ...builtIn } = { ...matchers, ...guards, is }
  const checks = Object.entries(builtIn).map(([name, check]) => [name, builtInCheck(check)])
  return createThat(Object.fromEntries(checks), onFailure)
}

function is(...given: unknown[]): unknown {
  if (given.length === 0) throw new TypeError('is() needs a matcher.')
  requireAtMost(1, 'is', given)
  return given[0]
}

function createThat(checks: MatcherFactories, onFailure: FailureHandler): That {
  class Chain {
    readonly #actual: unknown
    readonly #message: Message | undefined
    readonly #isNegated: boolean
    /** Tells the attempt that a check has followed `that(value)`. */
    readonly #complete: (() => void) | undefined

    constructor(actual: unknown, message: Message | undefined, isNegated: boolean, complete?: () => void) {
      this.#actual = actual
      this.#message = message
      this.#isNegated = isNegated
      this.#complete = complete
    }

    get not(): Chain {
      return new Chain(this.#actual, this.#message, !this.#isNegated, this.#complete)
    }

    hasType(...given: unknown[]): Chain {
      this.#complete?.()
      requireAtMost(0, 'hasType', given)
      return new Chain(this.#actual, this.#message, false)
    }

    #run(made: AnyMatcher, entry: AnyFunction): Chain | Promise<void> {
      const matcher = this.#isNegated ? toMatcher(matchers.not(made)) : made
      const pending = runMatcher(this.#actual, matcher, { entry, message: this.#message, onFailure })
      return pending ?? new Chain(this.#actual, this.#message, false)
    }

    static {
      for (const [name, make] of Object.entries(checks)) {
        const notCalled = `that(…).${name} checks nothing until it is called. Write ${name}(…).`
        const severity = CALL_CHECKS.includes(name) ? 'failure' : 'warning'
        function get(this: Chain): (...args: unknown[]) => Chain | Promise<void> {
          this.#complete?.()
          if (make.takesNoArgument) {
            // Checked on reading, so that `that(value).truthy` without brackets checks too.
            const result = this.#run(make([]), get)
            return (...args) => {
              requireArgument(args.length === 0, name, 'no argument (a message goes to that(value, message))', args[0])
              return result
            }
          }
          const complete = expectCompletion(notCalled, severity)
          const entry = (...args: unknown[]): Chain | Promise<void> => {
            complete?.()
            return this.#run(make(args), entry)
          }
          return entry
        }
        Object.defineProperty(Chain.prototype, name, { get })
      }
    }
  }
  const extend = (own: Record<string, unknown>): That => {
    const added = Object.entries(own).map(([name, check]) => [name, ownCheck(name, check)])
    return createThat({ ...checks, ...Object.fromEntries(added) }, onFailure)
  }
  const start = (actual: unknown, ...messages: unknown[]): Chain => {
    const message = readMessage('that', messages)
    return new Chain(actual, message, false, expectCompletion(NO_CHECK, 'failure'))
  }
  return Object.assign(start, { extend }) as unknown as That
}

function builtInCheck(check: unknown): MatcherFactories[string] {
  if (!isMatcher(check) && !isGuard(check)) return (args) => toMatcher((check as Factory)(...args))
  return Object.assign(() => toMatcher(check), { takesNoArgument: true })
}

function ownCheck(name: string, check: unknown): MatcherFactories[string] {
  const isFree = !['not', 'hasType', 'then', 'constructor'].includes(name)
  requireArgument(isFree, 'that.extend', 'names that a chain does not need itself', name)
  if (isMatcher(check) || isGuard(check)) return builtInCheck(check)
  requireArgument(typeof check === 'function', 'that.extend', `a matcher, a guard or a function as ${name}`, check)
  const factory = check as Factory
  return (args) => {
    // Only its return value tells a matcher factory from a predicate, whose first parameter is the value.
    try {
      const made = factory(...args)
      if (isMatcher(made) || typeof made === 'function') return toMatcher(made)
    } catch (error) {
      if (factory.length <= args.length) throw error
    }
    return predicateCheck(name, (actual) => factory(actual, ...args))
  }
}

function predicateCheck(name: string, predicate: (actual: unknown) => unknown): AnyMatcher {
  return simpleMatcher(
    () => `a value that satisfies ${name}`,
    (actual) => {
      const answer = predicate(actual)
      if (typeof answer === 'boolean') return answer
      throw new TypeError(`that.extend(): ${name} must return a matcher, or else true or false for the value.`)
    },
  )
}
