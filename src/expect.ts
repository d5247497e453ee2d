/** `staf/expect`: Jest's `expect`, with its counts of assertions tied to the running test, as Jest's runner would. */
import { type Expect, expect as jestExpect } from 'expect'
import { currentAttempt } from './base/globals/current-attempt'
import { addSnapshotSerializer } from './features/snapshots/format-value'
import { VALUE_MATCHERS } from './features/snapshots/value-matchers'
import { trackedExpect } from './libraries/assert/tracked-expect'

export type { AsymmetricMatchers, Expect, MatcherContext, MatcherFunction, Matchers } from 'expect'
export { AsymmetricMatcher, JestAssertionError } from 'expect'

declare module 'expect' {
  interface Matchers<R extends void | Promise<void>, T = unknown> {
    /** Compares with a baseline in `__snapshots__`. `-u` writes it. */
    toMatchSnapshot(name?: string): R
    toMatchSnapshot(properties: object, name?: string): R
    toMatchInlineSnapshot(snapshot?: string): R
    toMatchInlineSnapshot(properties: object, snapshot?: string): R
    toThrowErrorMatchingSnapshot(name?: string): R
    toThrowErrorMatchingInlineSnapshot(snapshot?: string): R
  }
  interface BaseExpect {
    /** Takes a plugin of pretty-format. */
    addSnapshotSerializer(serializer: object): void
  }
}

jestExpect.extend(VALUE_MATCHERS)
jestExpect.addSnapshotSerializer = addSnapshotSerializer

export const expect: Expect = trackedExpect(jestExpect)

// `expect` keeps one count for the whole process, but concurrent tests each need their own.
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
