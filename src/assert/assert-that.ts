/** Runs a matcher as an assertion, at once or curried. */
import type { AnyFunction } from '../model/values'
import { errorOf } from './explain'
import { callSite, countAssertion, type FailureHandler, type Message, raise, startingAt } from './failure'
import type { Assertion } from './guard'
import { type AnyMatcher, toMatcher, type Verdict } from './matcher'
import { type AsyncMatcher, CHECK, type Expectation, type Guard, type Matcher } from './mismatch'

/** No value has this type. The first overload types the `item` of `every((item) => …)`, so it must know `T` too. */
type TypeHint<T> = Matcher<NoInfer<T>> & { readonly isOnlyAHint: true }

/** Without narrowing, since a handler may let the code go on after a failure. */
export interface SoftAssertThat {
  <T>(actual: T, matcher: AsyncMatcher | TypeHint<T>, message?: Message): Promise<void>
  <T>(actual: T, expectation: Expectation<NoInfer<T>>, message?: Message): void
}

interface AssertThat {
  <T>(actual: T, matcher: AsyncMatcher | TypeHint<T>, message?: Message): Promise<void>
  <T>(actual: unknown, guard: Guard<T>, message?: Message): asserts actual is T
  <T>(actual: T, expectation: Expectation<NoInfer<T>>, message?: Message): void
}

export interface SoftAsserting {
  (matcher: AsyncMatcher, message?: Message): (actual: unknown, message?: Message) => Promise<void>
  (matcher: Matcher<never>, message?: Message): (actual: unknown, message?: Message) => void
  <T = unknown>(expectation: Expectation<T>, message?: Message): (actual: unknown, message?: Message) => void
}

type Asserting = (<T>(guard: Guard<T>, message?: Message) => Assertion<T>) & SoftAsserting

/** Who asked for an assertion, and where its failure goes. */
interface Caller {
  /** The function that the user called. A failure's stack starts just outside it. */
  entry: AnyFunction
  message: Message | undefined
  onFailure: FailureHandler
}

export const assertThat: AssertThat = /* @__PURE__ */ assertThatWith(raise)
export const asserting: Asserting = /* @__PURE__ */ assertingWith(raise)

export function assertThatWith(onFailure: FailureHandler): AssertThat {
  return function entry(...given: [unknown, unknown, Message?]) {
    const [actual, expectation, message] = given
    if (given.length < 2) throw new TypeError('assertThat() needs a matcher as its second argument, such as truthy.')
    return runMatcher(actual, toMatcher(expectation), { entry, message, onFailure })
  } as AssertThat
}

export function assertingWith(onFailure: FailureHandler): Asserting {
  return ((expectation: unknown, fallback?: Message) => {
    const matcher = toMatcher(expectation)
    return function entry(actual: unknown, own?: unknown): unknown {
      // `forEach` passes an index here.
      const message = typeof own === 'string' || typeof own === 'function' ? (own as Message) : fallback
      return runMatcher(actual, matcher, { entry, message, onFailure })
    }
  }) as Asserting
}

export function runMatcher(actual: unknown, matcher: AnyMatcher, caller: Caller): Promise<void> | undefined {
  countAssertion()
  if (matcher.isAsync) {
    const place = callSite(caller.entry)
    return matcher[CHECK](actual).then((verdict) => report(verdict, caller, place))
  }
  report(matcher[CHECK](actual), caller, (error) => startingAt(caller.entry, error))
  return undefined
}

function report(verdict: Verdict, { message, onFailure }: Caller, place: (error: Error) => Error): void {
  if (!verdict) return
  if (typeof message === 'function') onFailure(message(errorOf(verdict, undefined).message))
  else onFailure(place(errorOf(verdict, message)))
}
