/** Builds matchers, and turns whatever stands in a matcher's place into one. */
import { isClass, isThenable } from '../model/values'
import { findDifference } from './deep-equal'
import { clip, describeValue } from './describe-value'
import { explain } from './explain'
import {
  type AsyncMatcher,
  CHECK,
  type Described,
  isGuard,
  isMatcher,
  KIND,
  type Matcher,
  type Mismatch,
  type Predicate,
  requireSync,
} from './mismatch'

export type AnyMatcher = Matcher | AsyncMatcher
export type Verdict = Mismatch | undefined

/** Makes the mismatch of the matcher that is being built, for the value that it was given. */
export type Refuse = (details?: Partial<Mismatch>) => Mismatch

/** Usable as `empty` and as `empty()`. */
export type BareMatcher<T = unknown> = Matcher<T> & (() => Matcher<T>)

/** `parts` are the matchers that this one is made of: if one hides values, so does this. */
export function matcher(
  describe: () => string,
  check: (actual: unknown, refuse: Refuse) => Verdict,
  parts: readonly Described[] = [],
): Matcher {
  const self: Matcher = {
    ...described(describe, parts),
    explain: (actual) => explainIfAny(self[CHECK](actual)),
    [CHECK]: (actual) => check(actual, refusal(self, actual)),
  }
  return self
}

export function asyncMatcher(
  describe: () => string,
  check: (actual: unknown, refuse: Refuse) => Promise<Verdict>,
  parts: readonly Described[] = [],
): AsyncMatcher {
  const self: AsyncMatcher = {
    ...described(describe, parts),
    isAsync: true,
    explain: (actual) => self[CHECK](actual).then(explainIfAny),
    [CHECK]: (actual) => check(actual, refusal(self, actual)),
  }
  return self
}

/** A matcher that has nothing to add to a yes or a no. */
export function simpleMatcher(describe: () => string, test: (actual: unknown) => boolean): Matcher {
  return matcher(describe, (actual, refuse) => (test(actual) ? undefined : refuse()))
}

export function bare<M extends AnyMatcher>(made: M): M & (() => M) {
  return Object.assign(() => made, made)
}

export function equality(expected: unknown, exact: boolean): Matcher {
  return matcher(
    () => `${exact ? 'exactly ' : ''}${describeValue(expected)}`,
    (actual) => {
      const mismatch = findDifference(actual, expected, exact)
      return mismatch && { ...mismatch, whole: { expected, actual } }
    },
  )
}

export function toMatcher(expectation: unknown): AnyMatcher {
  if (isMatcher(expectation)) return expectation
  if (isGuard(expectation)) {
    const check = (actual: unknown, refuse: Refuse): Verdict => (expectation(actual) ? undefined : refuse())
    const describe = (): string => expectation[KIND]
    return matcher(describe, check, [{ describe, isSecret: true }])
  }
  if (typeof expectation === 'function') return fromPredicate(expectation as Predicate<unknown>)
  return equality(expectation, false)
}

export function toSyncMatcher(expectation: unknown): Matcher {
  return requireSync(toMatcher(expectation))
}

/** `String`, `Date` and their like can be called, and would pass nearly any value as a predicate. */
export function isConstructor(value: unknown): value is abstract new (...args: never[]) => unknown {
  if (typeof value !== 'function' || !value.prototype) return false
  const isNative = /\{\s*\[native code\]\s*\}\s*$/.test(Function.prototype.toString.call(value))
  return isNative || isClass(value) || value === Date || value.prototype instanceof Error
}

/** A wrong argument to a matcher is a mistake in the test, so `not` must not turn it into a pass. */
export function requireArgument(isValid: boolean, name: string, wanted: string, given: unknown): void {
  if (!isValid) throw new TypeError(`${name}() takes ${wanted}, but was given ${describeValue(given)}.`)
}

function fromPredicate(predicate: Predicate<unknown>): Matcher {
  const { name } = predicate
  if (predicate !== Boolean && isConstructor(predicate)) {
    throw new TypeError(`${name} is a class, not a predicate. Use instanceOf(${name}), a guard, or equalTo(${name}).`)
  }
  const source = (): string => clip(String(predicate).replace(/\s+/g, ' '), 100)
  // An arrow function in an object literal is named after its key, which says nothing about what it tests.
  const label = (): string => (name && (predicate.prototype || /^(is|has)[A-Z]/.test(name)) ? name : source())
  return simpleMatcher(
    () => `a value that satisfies ${label()}`,
    (actual) => {
      const answer = predicate(actual)
      if (isMatcher(answer) || typeof answer === 'function') {
        throw new TypeError(`${name || source()} makes a matcher, so it must be called: ${name}(…).`)
      }
      if (!isThenable(answer)) return Boolean(answer)
      answer.then(undefined, () => {})
      throw new TypeError(`The predicate ${label()} returned a promise. Await the value first, or use eventually().`)
    },
  )
}

function described(describe: () => string, parts: readonly Described[]): Described {
  const shown = { [Symbol.for('nodejs.util.inspect.custom')]: () => `<${describe()}>` }
  return { ...shown, describe, isSecret: parts.some((part) => part.isSecret) }
}

function refusal(self: Described, actual: unknown): Refuse {
  return (details) => ({ path: [], expected: self, actual, isSecret: self.isSecret, ...details })
}

function explainIfAny(mismatch: Verdict): string | undefined {
  return mismatch && explain(mismatch)
}
