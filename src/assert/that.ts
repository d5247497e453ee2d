/** The chained style: a method for each matcher and guard. */
import { runMatcher } from './assert-that'
import type { That } from './chain-types'
import { type FailureHandler, type Message, raise } from './failure'
import * as guards from './guards'
import { type AnyMatcher, requireArgument, simpleMatcher, toMatcher } from './matcher'
import * as matchers from './matchers/index'
import { isGuard, isMatcher } from './mismatch'

type Factory = (...args: unknown[]) => unknown

/** Makes a check's matcher from the arguments of its method. */
type Checks = Record<string, (args: unknown[]) => AnyMatcher>

export const that: That = /* @__PURE__ */ thatWith(raise)

export function thatWith(onFailure: FailureHandler): That {
  const { not: _, ...builtIn } = { ...matchers, ...guards, is: (expectation: unknown) => expectation }
  const checks = Object.entries(builtIn).map(([name, check]) => [name, builtInCheck(name, check)])
  return createThat(Object.fromEntries(checks), onFailure)
}

function createThat(checks: Checks, onFailure: FailureHandler): That {
  class Chain {
    readonly #actual: unknown
    readonly #message: Message | undefined
    readonly #isNegated: boolean

    constructor(actual: unknown, message: Message | undefined, isNegated: boolean) {
      this.#actual = actual
      this.#message = message
      this.#isNegated = isNegated
    }

    get not(): Chain {
      return new Chain(this.#actual, this.#message, !this.#isNegated)
    }

    hasType(): Chain {
      return new Chain(this.#actual, this.#message, false)
    }

    static {
      for (const [name, make] of Object.entries(checks)) {
        function entry(this: Chain, ...args: unknown[]): Chain | Promise<void> {
          const made = make(args)
          const matcher = this.#isNegated ? toMatcher(matchers.not(made)) : made
          const pending = runMatcher(this.#actual, matcher, { entry, message: this.#message, onFailure })
          return pending ?? new Chain(this.#actual, this.#message, false)
        }
        Object.defineProperty(Chain.prototype, name, { value: entry })
      }
    }
  }
  const extend = (own: Record<string, unknown>): That => {
    const added = Object.entries(own).map(([name, check]) => [name, ownCheck(name, check)])
    return createThat({ ...checks, ...Object.fromEntries(added) }, onFailure)
  }
  const start = (actual: unknown, message?: Message): Chain => new Chain(actual, message, false)
  return Object.assign(start, { extend }) as unknown as That
}

function builtInCheck(name: string, check: unknown): Checks[string] {
  if (!isMatcher(check) && !isGuard(check)) return (args) => toMatcher((check as Factory)(...args))
  return (args) => {
    requireArgument(args.length === 0, name, 'no argument (a message goes to that(value, message))', args[0])
    return toMatcher(check)
  }
}

function ownCheck(name: string, check: unknown): Checks[string] {
  const isFree = !['not', 'hasType', 'then', 'constructor'].includes(name)
  requireArgument(isFree, 'that.extend', 'names that a chain does not need itself', name)
  if (isMatcher(check) || isGuard(check)) return builtInCheck(name, check)
  requireArgument(typeof check === 'function', 'that.extend', `a matcher, a guard or a function as ${name}`, check)
  const factory = check as Factory
  return (args) => {
    // Only its answer tells a function that makes a matcher from a predicate, which also takes the value.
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
