/** Matchers made of other matchers. One that holds an async matcher is async too. */
// biome-ignore-all lint/complexity/noArguments: a rest parameter would let further arguments compile
import { expectCompletion } from '../../../base/globals/checks'
import { requireAtMost } from '../arguments'
import { explain } from '../explain'
import {
  Alternatives,
  type AnyMatcher,
  asyncMatcher,
  type Fail,
  type MatchResult,
  matcher,
  toMatcher,
} from '../matcher'
import { type AsyncMatcher, CHECK, type Expectation, type Matcher, type Mismatch } from '../mismatch'

/** Yields each part to check the value with, and is sent that part's result. */
type Logic = (actual: unknown, fail: Fail) => Generator<AnyMatcher, MatchResult, MatchResult>

type ListWithAsync = [AsyncMatcher, ...unknown[]] | [unknown, AsyncMatcher, ...unknown[]] | [...unknown[], AsyncMatcher]

export function not(expectation: AsyncMatcher): AsyncMatcher
export function not<T = unknown>(expectation: Expectation<NoInfer<T>>): Matcher<T>
export function not(expectation: unknown): AnyMatcher {
  requireAtMost(1, 'not', arguments)
  const part = toMatcher(expectation)
  const describe = (): string => `anything but ${part.describe()}`
  return combine([part], describe, function* (_, fail) {
    const mismatch = yield part
    if (!mismatch) return fail()
    if (mismatch.mistake) return mismatch
    if (!mismatch.isUndecided) return undefined
    if (!mismatch.hadNothingToSearch) return fail({ isUndecided: true, mistake: () => cannotNegate(mismatch) })
    // Nothing completes it, so the warning comes when the body or hook ends.
    expectCompletion(nothingToSearch(mismatch), 'warning')
    return undefined
  })
}

export function allOf(...expectations: ListWithAsync): AsyncMatcher
export function allOf<T = unknown>(...expectations: Expectation<NoInfer<T>>[]): Matcher<T>
export function allOf(...expectations: unknown[]): AnyMatcher {
  const parts = partsOf('allOf', expectations)
  return combine(parts, joined(parts, ' and '), function* () {
    for (const part of parts) {
      const mismatch = yield part
      if (mismatch) return mismatch
    }
    return undefined
  })
}

export function anyOf(...expectations: ListWithAsync): AsyncMatcher
export function anyOf<T = unknown>(...expectations: Expectation<NoInfer<T>>[]): Matcher<T>
export function anyOf(...expectations: unknown[]): AnyMatcher {
  const parts = partsOf('anyOf', expectations)
  return combine(parts, joined(parts, ' or '), function* (actual, fail) {
    const failed = new Alternatives()
    for (const part of parts) {
      const mismatch = yield part
      if (!mismatch) return undefined
      failed.add(mismatch)
    }
    const isUnspreadList = parts.length === 1 && Array.isArray(expectations[0]) && !Array.isArray(actual)
    if (isUnspreadList) return fail({ isUndecided: true, reason: () => 'to offer its items, spread the array' })
    return failed.mismatch(fail)
  })
}

/** Undefined, or a match. Null is a value like any other. */
export function optional(expectation: AsyncMatcher): AsyncMatcher
export function optional<T = unknown>(expectation: Expectation<NoInfer<NonNullable<T>>>): Matcher<T>
export function optional(expectation: unknown): AnyMatcher {
  requireAtMost(1, 'optional', arguments)
  const part = toMatcher(expectation)
  const describe = (): string => `${part.describe()} or nothing`
  return combine([part], describe, function* (actual) {
    return actual === undefined ? undefined : yield part
  })
}

const joined = (parts: AnyMatcher[], word: string) => (): string => parts.map((part) => part.describe()).join(word)

function cannotNegate(mismatch: Mismatch): string {
  const fix = 'If such a value is right here, say so: optional(not(…)), or not(allOf(isString, …))'
  return `not() cannot pass a value that its matcher cannot check: ${explain(mismatch)}. ${fix}.`
}

function nothingToSearch(mismatch: Mismatch): string {
  const fix = 'If it may be missing, say so: anyOf(undefined, null, not(…))'
  return `not() passed a value that holds nothing to search: ${explain(mismatch)}. ${fix}.`
}

function partsOf(name: string, expectations: unknown[]): AnyMatcher[] {
  if (expectations.length === 0) throw new TypeError(`${name}() needs at least one matcher.`)
  return expectations.map(toMatcher)
}

function combine(parts: AnyMatcher[], describe: () => string, logic: Logic): AnyMatcher {
  const check = (actual: unknown, fail: Fail, isPart: boolean): MatchResult => {
    const run = logic(actual, fail)
    let next = run.next()
    while (!next.done) next = run.next((next.value as Matcher)[CHECK](actual, isPart))
    return next.value
  }
  const checkAsync = async (actual: unknown, fail: Fail): Promise<MatchResult> => {
    const run = logic(actual, fail)
    let next = run.next()
    while (!next.done) next = run.next(await next.value[CHECK](actual))
    return next.value
  }
  return parts.some((part) => part.isAsync)
    ? asyncMatcher(describe, checkAsync, parts)
    : matcher(describe, check, parts)
}
