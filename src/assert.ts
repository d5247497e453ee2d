/** `staf/assert`: matchers, guards and checks over time. It needs neither the runner nor Node. */
export { asserting, assertThat } from './libraries/assert/assert-that'
export { compare, type Difference } from './libraries/assert/deep-equal'
export { defineGuard, defineMatcher } from './libraries/assert/define'
export { describeValue } from './libraries/assert/describe-value'
export { AssertionError, type Message } from './libraries/assert/failure'
export type { Assertion } from './libraries/assert/guard'
export * from './libraries/assert/guard-assertions'
export * from './libraries/assert/guards'
export * from './libraries/assert/matchers'
export type { AsyncMatcher, Expectation, Guard, Matcher } from './libraries/assert/mismatch'
export {
  type ConsistentlyOptions,
  consistently,
  type EventuallyOptions,
  eventually,
} from './libraries/assert/over-time'
export { type Assert, createAssert, softly } from './libraries/assert/soft'
export type { Chain, That } from './libraries/assert/that'
export { that } from './libraries/assert/that'
