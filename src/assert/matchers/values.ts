/** Matchers for order, type and truth. */
import { describeValue } from '../describe-value'
import { typeName } from '../guard'
import { type BareMatcher, bare, requireArgument, simpleMatcher } from '../matcher'
import type { Matcher } from '../mismatch'
import { isDate } from '../object-kind'

type Ordered = number | bigint | Date | string
type TypeName =
  'string' | 'number' | 'bigint' | 'boolean' | 'symbol' | 'undefined' | 'function' | 'object' | 'array' | 'null'

export function greaterThan(limit: Ordered): Matcher<Ordered> {
  return ordering('greaterThan', 'greater than', limit, (actual) => actual > limit)
}

export function lessThan(limit: Ordered): Matcher<Ordered> {
  return ordering('lessThan', 'less than', limit, (actual) => actual < limit)
}

export function atLeast(limit: Ordered): Matcher<Ordered> {
  return ordering('atLeast', 'of at least', limit, (actual) => actual >= limit)
}

export function atMost(limit: Ordered): Matcher<Ordered> {
  return ordering('atMost', 'of at most', limit, (actual) => actual <= limit)
}

/** No further than `tolerance` from `target`. The default allows for rounding errors only. */
export function closeTo(target: number, tolerance = 1e-9): Matcher<number> {
  requireArgument(typeof target === 'number' && !Number.isNaN(target), 'closeTo', 'a number', target)
  requireArgument(typeof tolerance === 'number' && tolerance >= 0, 'closeTo', 'a tolerance of 0 or more', tolerance)
  return simpleMatcher(
    () => `a number within ${tolerance} of ${target}`,
    // Not by the distance: 1.1 - 1 is a little more than 0.1.
    (actual) => typeof actual === 'number' && actual >= target - tolerance && actual <= target + tolerance,
  )
}

export function instanceOf(type: abstract new (...args: never[]) => unknown): Matcher {
  requireArgument(typeof type === 'function', 'instanceOf', 'a class', type)
  return simpleMatcher(
    () => `an instance of ${type.name || 'the given class'}`,
    (actual) => actual instanceof type,
  )
}

/** As `typeof` says, but null is no `'object'`, and `'array'` and `'null'` are known too. */
export function ofType(type: TypeName): Matcher {
  const known = 'string, number, bigint, boolean, symbol, undefined, function, object, array, null'
  requireArgument(known.split(', ').includes(type), 'ofType', `one of ${known}`, type)
  return simpleMatcher(
    () => `a value of type ${type}`,
    (actual) => typeName(actual) === type || (type === 'object' && Array.isArray(actual)),
  )
}

export const truthy: BareMatcher = /* @__PURE__ */ always('a truthy value', (actual) => Boolean(actual))
export const falsy: BareMatcher = /* @__PURE__ */ always('a falsy value', (actual) => !actual)
/** Any value at all. As the pattern of a key, it still needs that key to be there. */
export const anything: BareMatcher = /* @__PURE__ */ always('anything', () => true)

function always(description: string, test: (actual: unknown) => boolean): BareMatcher {
  return bare(simpleMatcher(() => description, test))
}

function ordering(name: string, words: string, limit: Ordered, holds: (actual: Ordered) => boolean): Matcher {
  const scale = scaleOf(limit)
  requireArgument(scale !== undefined, name, 'a number, a bigint, a Date or a string', limit)
  return simpleMatcher(
    () => `a ${scale} ${words} ${describeValue(limit)}`,
    (actual) => scaleOf(actual) === scale && holds(actual as Ordered),
  )
}

/** Only values on one scale are compared, so `'10'` and `null` are never coerced into numbers. */
function scaleOf(value: unknown): string | undefined {
  if (typeof value === 'string') return 'string'
  if (isDate(value)) return Number.isNaN(value.getTime()) ? undefined : 'date'
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isNaN(value)) ? 'number' : undefined
}
