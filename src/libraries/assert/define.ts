/** Lets a suite name matchers and guards of its own. */
// biome-ignore-all lint/complexity/noArguments: a rest parameter would let further arguments compile

import { requireArgument, requireAtMost } from './arguments'
import { mismatchText } from './explain'
import { guard } from './guard'
import { type CallableMatcher, callable, matcher, toSyncMatcher } from './matcher'
import { CHECK, type Expectation, type Guard, isMatcher, type Matcher } from './mismatch'

/** `defineMatcher('a paid order', like({ status: 'paid' }))` */
export function defineMatcher<T = unknown>(description: string, expectation: Matcher<T>): CallableMatcher<T>
export function defineMatcher<T = unknown>(description: string, expectation: Expectation<T>): CallableMatcher<T>
/** With arguments: `defineMatcher((n: number) => `a multiple of ${n}`, (n) => (value: number) => value % n === 0)` */
export function defineMatcher<Args extends unknown[], T = unknown>(
  describe: (...args: Args) => string,
  build: (...args: Args) => Expectation<T>,
): (...args: Args) => Matcher<T>
export function defineMatcher(description: string | ((...args: unknown[]) => string), definition: unknown): unknown {
  requireAtMost(2, 'defineMatcher', arguments)
  if (typeof description === 'string') return callable(description, named(description, definition))
  const isValid = typeof description === 'function' && typeof definition === 'function'
  requireArgument(isValid, 'defineMatcher', 'a description and a matcher, or two functions', description)
  const build = definition as (...args: unknown[]) => unknown
  return (...args: unknown[]) => named(() => description(...args), build(...args))
}

/** `defineGuard<Sku>('a SKU', matches(/^[A-Z]{3}-\d+$/))`. `asserting(guard)` makes its assertion. */
export function defineGuard<T>(kind: string, test: (value: unknown) => value is T): Guard<T>
export function defineGuard<T>(kind: string, expectation: Expectation): Guard<T>
export function defineGuard<T>(kind: string, expectation: unknown): Guard<T> {
  requireAtMost(2, 'defineGuard', arguments)
  requireArgument(typeof kind === 'string', 'defineGuard', "the name of a kind first, such as 'a SKU'", kind)
  const part = toSyncMatcher(expectation)
  return guard(kind, (value) => !part[CHECK](value))
}

function named(name: string | (() => string), expectation: unknown): Matcher {
  const describe = typeof name === 'string' ? () => name : name
  const part = toSyncMatcher(expectation)
  const isPredicate = typeof expectation === 'function' && !isMatcher(expectation)
  return matcher(
    describe,
    (actual, fail, isPart) => {
      const mismatch = part[CHECK](actual, isPart)
      if (!mismatch) return undefined
      const { path, reason, isSecret, cause, isUndecided, hadNothingToSearch, mistake } = mismatch
      const why = isPredicate ? undefined : () => mismatchText(mismatch)
      if (path.length === 0) return fail({ isSecret, cause, isUndecided, hadNothingToSearch, mistake, reason: why })
      return { ...mismatch, reason: () => `${reason ? `${reason()}; ` : ''}needed for ${describe()}` }
    },
    [part],
  )
}
