/** `staf/expect`: Jest's `expect`, as it is. */
export type { AsymmetricMatchers, Expect, MatcherContext, MatcherFunction, Matchers } from 'expect'
export { AsymmetricMatcher, expect, JestAssertionError } from 'expect'
