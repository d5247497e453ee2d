/** Matchers for single values: equality, order, type, truth and text. */
// biome-ignore-all lint/complexity/noArguments: a rest parameter would let further arguments compile
import { requireArgument, requireAtMost, requireOptions } from '../arguments'
import { findDifference } from '../deep-equal'
import { describeValue } from '../describe-value'
import { typeName } from '../guard'
import {
  type CallableMatcher,
  callable,
  cannotSearch,
  equality,
  matcher,
  simpleMatcher,
  valueMatcher,
  withPattern,
} from '../matcher'
import { isMatcher, isPromiseLike, type Matcher, undecidedIfPromise } from '../mismatch'
import { isDate, isObjectLike } from '../object-kind'

/** The same value, by `Object.is`. */
export function equalTo(expected: unknown): Matcher {
  requireAtMost(1, 'equalTo', arguments)
  requireArgument(!isMatcher(expected), 'equalTo', 'a value, not a matcher', expected)
  const made = matcher(
    () => `${isObjectLike(expected) ? 'the very same object as ' : ''}${describeValue(expected)}`,
    (actual, fail) => {
      if (Object.is(actual, expected)) return undefined
      if (isPromiseLike(actual) !== isPromiseLike(expected))
        return fail({ expected, ...undecidedIfPromise(actual, expected) })
      const isCopy = isObjectLike(expected) && !findDifference(actual, expected, false)
      return fail({ expected, reason: isCopy ? () => 'a copy, not the same object: use deepEqualTo' : undefined })
    },
  )
  return Object(expected) === expected ? made : withPattern(expected, made)
}

/** The same contents, at any depth. */
export function deepEqualTo(expected: unknown): Matcher {
  requireAtMost(1, 'deepEqualTo', arguments)
  return equality(expected, false)
}

/** The same contents, prototypes, hidden keys and extra properties. */
export function exactlyEqualTo(expected: unknown): Matcher {
  requireAtMost(1, 'exactlyEqualTo', arguments)
  return equality(expected, true)
}

type Ordered = number | bigint | Date | string
type TypeName =
  'string' | 'number' | 'bigint' | 'boolean' | 'symbol' | 'undefined' | 'function' | 'object' | 'array' | 'null'

export function greaterThan(limit: Ordered): Matcher<Ordered> {
  requireAtMost(1, 'greaterThan', arguments)
  return ordering('greaterThan', 'greater than', limit, (actual) => actual > limit)
}

export function lessThan(limit: Ordered): Matcher<Ordered> {
  requireAtMost(1, 'lessThan', arguments)
  return ordering('lessThan', 'less than', limit, (actual) => actual < limit)
}

export function atLeast(limit: Ordered): Matcher<Ordered> {
  requireAtMost(1, 'atLeast', arguments)
  return ordering('atLeast', 'of at least', limit, (actual) => actual >= limit)
}

export function atMost(limit: Ordered): Matcher<Ordered> {
  requireAtMost(1, 'atMost', arguments)
  return ordering('atMost', 'of at most', limit, (actual) => actual <= limit)
}

/** No further than `tolerance` from `target`. The default allows for rounding errors only. */
export function closeTo(target: number, tolerance = 1e-9): Matcher<number> {
  requireAtMost(2, 'closeTo', arguments)
  requireArgument(typeof target === 'number' && !Number.isNaN(target), 'closeTo', 'a number', target)
  requireArgument(typeof tolerance === 'number' && tolerance >= 0, 'closeTo', 'a tolerance of 0 or more', tolerance)
  return simpleMatcher(
    () => `a number within ${tolerance} of ${target}`,
    // Not by subtraction, since 1.1 - 1 is a little more than 0.1.
    (actual) =>
      typeof actual === 'number' && !Number.isNaN(actual)
        ? actual >= target - tolerance && actual <= target + tolerance
        : undefined,
  )
}

export function instanceOf(type: abstract new (...args: never[]) => unknown): Matcher {
  requireAtMost(1, 'instanceOf', arguments)
  requireArgument(typeof type === 'function', 'instanceOf', 'a class', type)
  const isAboutPromises = typeof type.prototype?.then === 'function'
  return valueMatcher(
    () => `an instance of ${type.name || 'the given class'}`,
    (actual, fail) => (actual instanceof type ? undefined : fail()),
    [],
    (promise) => isAboutPromises || (type !== Object && promise instanceof type),
  )
}

/** As `typeof` says, but null is not an `'object'`, and `'array'` and `'null'` are known too. */
export function ofType(type: TypeName): Matcher {
  requireAtMost(1, 'ofType', arguments)
  const known = 'string, number, bigint, boolean, symbol, undefined, function, object, array, null'
  requireArgument(known.split(', ').includes(type), 'ofType', `one of ${known}`, type)
  return simpleMatcher(
    () => `a value of type ${type}`,
    (actual) => typeName(actual) === type || (type === 'object' && Array.isArray(actual)),
  )
}

export const truthy: CallableMatcher = /* @__PURE__ */ truthiness('truthy')
export const falsy: CallableMatcher = /* @__PURE__ */ truthiness('falsy')
/** Any value at all. As the pattern of a key, it still needs that key to be there. */
export const anything: CallableMatcher = /* @__PURE__ */ callable(
  'anything',
  /* @__PURE__ */ matcher(
    () => 'anything',
    () => undefined,
  ),
)

function truthiness(name: 'truthy' | 'falsy'): CallableMatcher {
  const test = (actual: unknown): boolean => Boolean(actual) === (name === 'truthy')
  const made = simpleMatcher(() => `a ${name} value`, test)
  return callable(name, made)
}

function ordering(name: string, words: string, limit: Ordered, holds: (actual: Ordered) => boolean): Matcher {
  const kind = orderedKind(limit)
  requireArgument(kind !== undefined, name, 'a number, a bigint, a Date or a string', limit)
  return simpleMatcher(
    () => `a ${kind} ${words} ${describeValue(limit)}`,
    (actual) => (orderedKind(actual) === kind ? holds(actual as Ordered) : undefined),
  )
}

/** Only values of one kind are compared, so `'10'` and `null` are never coerced into numbers. */
function orderedKind(value: unknown): string | undefined {
  if (typeof value === 'string') return 'string'
  if (isDate(value)) return Number.isNaN(value.getTime()) ? undefined : 'date'
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isNaN(value)) ? 'number' : undefined
}

/** Each is on unless it is set to false. */
export interface SimilarityOptions {
  ignoreCase?: boolean
  ignoreSpacing?: boolean
  ignoreQuotes?: boolean
}

export function startsWith(prefix: string): Matcher<string> {
  requireAtMost(1, 'startsWith', arguments)
  requireArgument(typeof prefix === 'string', 'startsWith', 'a string', prefix)
  return textMatcher('that starts with', prefix, (actual) => actual.startsWith(prefix))
}

export function endsWith(suffix: string): Matcher<string> {
  requireAtMost(1, 'endsWith', arguments)
  requireArgument(typeof suffix === 'string', 'endsWith', 'a string', suffix)
  return textMatcher('that ends with', suffix, (actual) => actual.endsWith(suffix))
}

export function matches(pattern: RegExp): Matcher<string> {
  requireAtMost(1, 'matches', arguments)
  requireArgument(pattern instanceof RegExp, 'matches', 'a RegExp (for plain text, use includes)', pattern)
  // Unlike `test`, `search` keeps no position between calls on a global pattern.
  return textMatcher('that matches', pattern, (actual) => actual.search(pattern) >= 0)
}

export function similarTo(text: string, options: SimilarityOptions = {}): Matcher<string> {
  requireAtMost(2, 'similarTo', arguments)
  requireArgument(typeof text === 'string', 'similarTo', 'a string', text)
  requireOptions('similarTo', options, ['ignoreCase', 'ignoreSpacing', 'ignoreQuotes'])
  const wanted = simplified(text, options)
  return textMatcher('similar to', text, (actual) => simplified(actual, options) === wanted)
}

function simplified(text: string, options: SimilarityOptions): string {
  const { ignoreCase = true, ignoreSpacing = true, ignoreQuotes = true } = options
  let result = ignoreCase ? text.toLowerCase() : text
  if (ignoreQuotes) result = result.replace(/['`‘’‚‛“”„‟«»‹›]/g, '"')
  if (!ignoreSpacing) return result
  // A gap between two words still counts: "now here" is not "nowhere".
  return result.replace(/\s+/g, ' ').replace(/(?<![\p{L}\p{M}\p{N}]) | (?![\p{L}\p{M}\p{N}])/gu, '')
}

function textMatcher(words: string, operand: unknown, test: (actual: string) => boolean): Matcher {
  return valueMatcher(
    () => `a string ${words} ${describeValue(operand)}`,
    (actual, fail) => {
      if (typeof actual !== 'string') return cannotSearch(actual, fail)
      return test(actual) ? undefined : fail()
    },
  )
}
