/** `staf/expect`: Jest's `expect`, with its counts of assertions tied to the running test, as Jest's runner would. */
import { expect } from 'expect'
import { currentAttempt } from './model/current-attempt'

export type { AsymmetricMatchers, Expect, MatcherContext, MatcherFunction, Matchers } from 'expect'
export { AsymmetricMatcher, expect, JestAssertionError } from 'expect'

// `expect` keeps one count for the whole process, where tests run side by side.
let calls = expect.getState().assertionCalls
Object.defineProperty(expect.getState(), 'assertionCalls', {
  enumerable: true,
  configurable: true,
  get: () => calls,
  set(count: number) {
    const attempt = currentAttempt()
    if (attempt && count === calls + 1) attempt.assertions++
    calls = count
  },
})

const { assertions, hasAssertions } = expect

expect.assertions = (count) => {
  const attempt = currentAttempt()
  if (attempt) attempt.context.plan(count)
  else assertions(count)
}

expect.hasAssertions = () => {
  const attempt = currentAttempt()
  if (attempt) attempt.plannedAssertions ??= 'some'
  else hasAssertions()
}
