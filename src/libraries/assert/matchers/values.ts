/** Matchers for order, type and truth. */
// biome-ignore-all lint/complexity/noArguments: a rest parameter would let further arguments compile

import { requireArgument, requireAtMost } from '../arguments'
import { describeValue } from '../describe-value'
import { typeName } from '../guard'
import { type CallableMatcher, callable, matcher, simpleMatcher, valueMatcher } from '../matcher'
import type { Matcher } from '../mismatch'
import { isDate } from '../object-kind'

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

export const truthy: CallableMatcher = /* @__PURE__ */ withoutArguments('truthy', 'a truthy value', (actual) =>
  Boolean(actual),
)
export const falsy: CallableMatcher = /* @__PURE__ */ withoutArguments('falsy', 'a falsy value', (actual) => !actual)
/** Any value at all. As the pattern of a key, it still needs that key to be there. */
export const anything: CallableMatcher = /* @__PURE__ */ anythingMatcher()

function anythingMatcher(): CallableMatcher {
  return callable(
    'anything',
    matcher(
      () => 'anything',
      () => undefined,
    ),
  )
}

function withoutArguments(name: string, description: string, test: (actual: unknown) => boolean): CallableMatcher {
  return callable(
    name,
    simpleMatcher(() => description, test),
  )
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
