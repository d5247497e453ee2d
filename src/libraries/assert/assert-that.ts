/** Runs a matcher as an assertion, at once or curried. */

import { runCheck } from '../../base/globals/checks'
import { currentAttempt } from '../../base/globals/current-attempt'
import { shorten } from '../../base/values/plain-text'
import type { AnyFunction } from '../../base/values/type-checks'
import { isCallback, readMessage } from './arguments'
import { describeValue } from './describe-value'
import { throwIfMistake, toAssertionError } from './explain'
import { captureCallSite, type FailureHandler, type Message, type MessageArguments, raise, trimStack } from './failure'
import type { Assertion } from './guard'
import { type AnyMatcher, type MatchResult, toMatcher } from './matcher'
import { type AsyncMatcher, CHECK, type Expectation, type Guard, type Matcher } from './mismatch'

/** Matches no value. TypeScript types the `item` of `every((item) => …)` by the first overload, so that one needs `T`. */
type TypeHint<T> = Matcher<NoInfer<T>> & { readonly isOnlyAHint: true }

/** Without narrowing, since a handler may let the code go on after a failure. */
export interface SoftAssertThat {
  <T>(actual: T, matcher: AsyncMatcher | TypeHint<T>, ...message: MessageArguments): Promise<void>
  <T>(actual: T, expectation: Expectation<NoInfer<T>>, ...message: MessageArguments): void
}

interface AssertThat {
  <T>(actual: T, matcher: AsyncMatcher | TypeHint<T>, ...message: MessageArguments): Promise<void>
  <T>(actual: unknown, guard: Guard<T>, ...message: MessageArguments): asserts actual is T
  <T>(actual: T, expectation: Expectation<NoInfer<T>>, ...message: MessageArguments): void
}

export interface SoftAsserting {
  (
    matcher: AsyncMatcher,
    ...message: MessageArguments
  ): (actual: unknown, ...message: MessageArguments) => Promise<void>
  (matcher: Matcher<never>, ...message: MessageArguments): (actual: unknown, ...message: MessageArguments) => void
  <T = unknown>(
    expectation: Expectation<T>,
    ...message: MessageArguments
  ): (actual: unknown, ...message: MessageArguments) => void
}

type Asserting = (<T>(guard: Guard<T>, ...message: MessageArguments) => Assertion<T>) & SoftAsserting

/** The call that made an assertion, and the handler of its failure. */
interface Caller {
  /** The function that the user called. A failure's stack starts just outside it. */
  entry: AnyFunction
  message: Message | undefined
  onFailure: FailureHandler
}

export const assertThat: AssertThat = /* @__PURE__ */ assertThatWith(raise)
export const asserting: Asserting = /* @__PURE__ */ assertingWith(raise)

export function assertThatWith(onFailure: FailureHandler): AssertThat {
  return function entry(...given: unknown[]) {
    const [actual, expectation, ...messages] = given
    if (given.length < 2) throw new TypeError('assertThat() needs a matcher as its second argument, such as truthy.')
    const message = readMessage('assertThat', messages)
    return runMatcher(actual, toMatcher(expectation), { entry, message, onFailure })
  } as AssertThat
}

export function assertingWith(onFailure: FailureHandler): Asserting {
  return ((...given: unknown[]) => {
    const [expectation, ...fallbacks] = given
    if (given.length < 1) throw new TypeError('asserting() needs a matcher.')
    const fallback = readMessage('asserting', fallbacks)
    const matcher = toMatcher(expectation)
    function entry(...args: unknown[]): unknown {
      // `forEach` passes an index in the message's place.
      const [actual, ...messages] = isCallback(args) ? [args[0]] : args
      const message = readMessage('An assertion from asserting', messages)
      return runMatcher(actual, matcher, { entry, message: message ?? fallback, onFailure })
    }
    return Object.assign(entry, { asserts: matcher })
  }) as unknown as Asserting
}

export function runMatcher(actual: unknown, matcher: AnyMatcher, caller: Caller): Promise<void> | undefined {
  const log = currentAttempt()?.checks.count()
  const logged = (result: MatchResult): MatchResult => {
    log?.(typeof caller.message === 'string' ? caller.message : shorten(titleOf(matcher), 200), !result)
    return result
  }
  if (matcher.isAsync) {
    const atCallSite = captureCallSite(caller.entry)
    return runCheck('an assertion with rejects() or resolves()', () =>
      matcher[CHECK](actual).then((result) => report(logged(result), caller, atCallSite)),
    )
  }
  report(logged(matcher[CHECK](actual)), caller, (error) => trimStack(caller.entry, error))
  return undefined
}

/** A comparison describes itself by the bare value, which completes "expected …" but is no title. */
function titleOf({ describe, pattern }: AnyMatcher): string {
  const words = describe()
  return pattern && words === describeValue(pattern.value) ? `equal to ${words}` : words
}

function report(result: MatchResult, { message, onFailure }: Caller, atCallSite: (error: Error) => Error): void {
  if (!result) return
  throwIfMistake(result, atCallSite)
  if (typeof message === 'function') onFailure(message(toAssertionError(result, undefined).message))
  else onFailure(atCallSite(toAssertionError(result, message)))
}
