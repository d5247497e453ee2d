/** Builds matchers, and turns guards, predicates and plain values into matchers. */
import { tokensOf } from '../../base/values/source-tokens'
import { requireAtMost } from './arguments'
import { findDifference } from './deep-equal'
import { describeValue } from './describe-value'
import { explain, throwIfMistake } from './explain'
import {
  type AsyncMatcher,
  CHECK,
  type Described,
  GUARD_NAME,
  guardOrMatcherOf,
  isGuard,
  isMatcher,
  isPromiseLike,
  type Matcher,
  type Mismatch,
  type PathStep,
  type Predicate,
  prependStep,
  promiseMistake,
  requireSync,
  runGuard,
} from './mismatch'
import { isConstructor, predicateLabel, runPredicate } from './predicate'

export type AnyMatcher = Matcher | AsyncMatcher
export type MatchResult = Mismatch | undefined

/** Makes the mismatch of the matcher that is being built, for the value that it was given. */
export type Fail = (details?: Partial<Mismatch>) => Mismatch

type Check = (actual: unknown, fail: Fail, isPart: boolean) => MatchResult

/** Usable as `empty` and as `empty()`. */
export type CallableMatcher<T = unknown> = Matcher<T> & (() => Matcher<T>)

/** `parts` are the matchers that this one is made of: if one hides the values that it rejects, so does this. */
export function matcher(describe: () => string, check: Check, parts: readonly Described[] = []): Matcher {
  const self: Matcher = {
    ...described(describe, parts),
    explain: (actual) => explainIfAny(self[CHECK](actual)),
    [CHECK](actual, isPart = false) {
      const mismatch = check(actual, failFor(self, actual), isPart)
      const isEmptyPart = isPart && (actual === undefined || actual === null)
      return isEmptyPart && mismatch?.isUndecided && !mismatch.mistake ? { ...mismatch, isUndecided: false } : mismatch
    },
  }
  return self
}

export function asyncMatcher(
  describe: () => string,
  check: (actual: unknown, fail: Fail) => Promise<MatchResult>,
  parts: readonly Described[] = [],
): AsyncMatcher {
  const self: AsyncMatcher = {
    ...described(describe, parts),
    isAsync: true,
    explain: (actual) => self[CHECK](actual).then(explainIfAny),
    [CHECK]: (actual) => check(actual, failFor(self, actual)),
  }
  return self
}

/** A matcher for plain values. It refuses a promise, unless `takesPromise` says that this one is meant. */
export function valueMatcher(
  describe: () => string,
  check: Check,
  parts?: readonly Described[],
  takesPromise?: (promise: object) => boolean,
): Matcher {
  const checkValue: Check = (actual, fail, isPart) =>
    isPromiseLike(actual) && !takesPromise?.(actual) ? fail(promiseMistake(describe)) : check(actual, fail, isPart)
  return matcher(describe, checkValue, parts)
}

/** A matcher from a test that answers undefined for a value that it cannot look into. */
export function simpleMatcher(describe: () => string, test: (actual: unknown) => boolean | undefined): Matcher {
  return valueMatcher(describe, (actual, fail) => {
    const answer = test(actual)
    return answer ? undefined : fail({ isUndecided: answer === undefined })
  })
}

/** The mismatch of a search that cannot look into `actual`. */
export function cannotSearch(actual: unknown, fail: Fail): Mismatch {
  return fail({ isUndecided: true, hadNothingToSearch: actual === undefined || actual === null })
}

export function callable<M extends AnyMatcher>(name: string, made: M): M & (() => M) {
  const call = (...given: unknown[]): M => {
    requireAtMost(0, name, given)
    return made
  }
  return Object.assign(call, made)
}

export function withPattern(value: unknown, made: Matcher): Matcher {
  return Object.assign(made, { pattern: { value } })
}

export function equality(expected: unknown, exact: boolean): Matcher {
  const check: Check = (actual, _, isPart) => {
    const mismatch = findDifference(actual, expected, exact, isPart)
    return mismatch && { ...mismatch, whole: { expected, actual } }
  }
  const describe = (): string => `${exact ? 'exactly ' : ''}${describeValue(expected)}`
  return withPattern(expected, matcher(describe, check))
}

export function toMatcher(given: unknown): AnyMatcher {
  const expectation = guardOrMatcherOf(given) ?? given
  if (isMatcher(expectation)) return expectation
  if (isGuard(expectation)) {
    const check: Check = (actual, fail) => {
      const details = runGuard(expectation, actual)
      return details && fail(details)
    }
    const describe = (): string => expectation[GUARD_NAME]
    return matcher(describe, check, [{ describe, isSecret: true }])
  }
  if (typeof expectation === 'function') return fromPredicate(expectation as Predicate<unknown>)
  return equality(expectation, false)
}

export function toSyncMatcher(expectation: unknown): Matcher {
  return requireSync(toMatcher(expectation))
}

function fromPredicate(predicate: Predicate<unknown>): Matcher {
  const { name } = predicate
  if (predicate !== Boolean && isConstructor(predicate)) {
    throw new TypeError(`${name} is a class, not a predicate. Use instanceOf(${name}), a guard, or equalTo(${name}).`)
  }
  const check: Check = (actual, fail) => {
    const details = runPredicate(predicate, actual)
    return details && fail(details)
  }
  const isAboutPromises = (): boolean => [name, ...tokensOf(predicate)].some((word) => /promise|\bthen/i.test(word))
  return valueMatcher(() => `a value that satisfies ${predicateLabel(predicate)}`, check, [], isAboutPromises)
}

function described(describe: () => string, parts: readonly Described[]): Described {
  const shown = { [Symbol.for('nodejs.util.inspect.custom')]: () => `<${describe()}>` }
  return { ...shown, describe, isSecret: parts.some((part) => part.isSecret) }
}

function failFor(self: Described, actual: unknown): Fail {
  return (details) => ({ path: [], expected: self, actual, isSecret: self.isSecret, ...details })
}

function explainIfAny(mismatch: MatchResult): string | undefined {
  if (mismatch) throwIfMistake(mismatch)
  return mismatch && explain(mismatch)
}

/** Sums up the mismatches of alternatives that all failed: the parts of `anyOf`, or the items of a search. */
export class Alternatives {
  private isSecret = false
  private deepest: Mismatch | undefined
  private depth = 0
  private undecided: Mismatch | undefined

  add(mismatch: Mismatch, step?: PathStep): void {
    const located = (): Mismatch => (step ? prependStep(step, mismatch) : mismatch)
    this.isSecret ||= mismatch.isSecret === true
    if (mismatch.mistake ? !this.undecided?.mistake : mismatch.isUndecided && !this.undecided)
      this.undecided = located()
    // Of equally deep ones, the first part and the last item, which is often the newest.
    if (mismatch.path.length < Math.max(1, step ? this.depth : this.depth + 1)) return
    this.depth = mismatch.path.length
    this.deepest = located()
  }

  mismatch(fail: Fail): Mismatch {
    const { undecided, isSecret } = this
    if (undecided?.mistake) return undecided
    const nearest = this.deepest ?? (undecided?.reason || undecided?.path.length ? undecided : undefined)
    const reason = nearest && (() => `nearest: ${explain(nearest)}`)
    const { isUndecided, hadNothingToSearch } = undecided ?? {}
    return fail({ ...(isSecret && { isSecret }), isUndecided, hadNothingToSearch, reason })
  }
}
