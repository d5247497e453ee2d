/** Matchers for arrays, sets, maps and other iterables. */
// biome-ignore-all lint/complexity/noArguments: a rest parameter would let further arguments compile

import { plural, shorten } from '../../../base/values/plain-text'
import { isPlainObject } from '../../../base/values/type-checks'
import { requireAtMost } from '../arguments'
import { describeValue } from '../describe-value'
import {
  Alternatives,
  type CallableMatcher,
  callable,
  cannotSearch,
  type Fail,
  type MatchResult,
  simpleMatcher,
  toSyncMatcher,
  valueMatcher,
} from '../matcher'
import { CHECK, type Expectation, type Matcher, type PathStep, prependStep } from '../mismatch'
import { enumerableKeys, isIterable, isKeyed, isObjectLike, itemsOf } from '../object-kind'
import { pairUp } from '../pairing'

/** The items, either as one array or one by one. */
type Items = [items: readonly Expectation[]] | Expectation[]

/** Holds for an empty collection too. */
export function every<T = unknown>(expectation: Expectation<NoInfer<T>>): Matcher<Iterable<T>> {
  requireAtMost(1, 'every', arguments)
  const part = toSyncMatcher(expectation)
  return collectionMatcher(
    () => `a collection in which every item is ${part.describe()}`,
    [part],
    (items, _, stepTo) => firstMismatch(items, () => part, stepTo),
  )
}

export function some<T = unknown>(expectation: Expectation<NoInfer<T>>): Matcher<Iterable<T>> {
  requireAtMost(1, 'some', arguments)
  const part = toSyncMatcher(expectation)
  return collectionMatcher(
    () => `a collection with an item that is ${part.describe()}`,
    [part],
    (items, fail, stepTo) => findItem(items, part, fail, stepTo),
  )
}

/** A part of a string, an item of a collection, or a key or a `[key, value]` entry of a map. */
export function includes(expectation: Expectation): Matcher<Iterable<unknown>> {
  requireAtMost(1, 'includes', arguments)
  const part = toSyncMatcher(expectation)
  return valueMatcher(
    () => `a value that includes ${part.describe()}`,
    (actual, fail) => {
      if (typeof actual === 'string') {
        if (typeof expectation === 'string') return actual.includes(expectation) ? undefined : fail()
        throw new TypeError('includes() can look only for a string in a string. For a RegExp, use matches().')
      }
      if (!isIterable(actual)) return cannotSearch(actual, fail)
      if (ArrayBuffer.isView(actual) && (typeof expectation === 'string' || ArrayBuffer.isView(expectation))) {
        return fail({ isUndecided: true, reason: () => 'its items are numbers: turn it into a string first' })
      }
      if (!isKeyed(actual)) {
        const items = itemsOf(actual)
        const isUnspreadList =
          Array.isArray(expectation) && items.length > 0 && items.every((item) => Object(item) !== item)
        if (!isUnspreadList) return findItem(items, part, fail, stepsInto(actual))
        return fail({ isUndecided: true, reason: () => 'no item is an array: use one includes() for each item' })
      }
      if (typeof expectation === 'string' && hasKey(actual, expectation)) return undefined
      const isEntry = Array.isArray(expectation) && expectation.length === 2
      return findItem([...actual.keys(), ...(isEntry ? actual : [])], part, fail)
    },
    [part],
  )
}

/** These items and no others, in any order. Each item matches one expectation. */
export function containsExactly(...expectations: Items): Matcher<Iterable<unknown>> {
  const wanted = listOf(expectations)
  const parts = wanted.map(toSyncMatcher)
  return collectionMatcher(
    () => `exactly the items ${describeValue(wanted)} in any order`,
    parts,
    (items, fail) => {
      const partAt = (index: number): Matcher => parts[index] as Matcher
      const pairing = pairUp(wanted, items)
      let next = pairing.next()
      while (!next.done) next = pairing.next(!partAt(next.value[0])[CHECK](items[next.value[1]], true))
      const { wanted: missing, items: free } = next.value
      const leftOver = free.map((index) => items[index])
      if (missing !== undefined) {
        const part = partAt(missing)
        const mismatches = items.map((item) => part[CHECK](item, true))
        const isSecret = part.isSecret || mismatches.some((mismatch) => mismatch?.isSecret)
        const isUndecided = mismatches.some((mismatch) => mismatch?.isUndecided)
        return fail({ isSecret, isUndecided, reason: () => `no item is left for ${shorten(part.describe(), 200)}` })
      }
      if (leftOver.length === 0) return undefined
      const isSecret = parts.some((part) => part.isSecret)
      const shown = (): string => (isSecret ? plural(leftOver.length, 'item') : describeValue(leftOver))
      return fail({ reason: () => `left over: ${shown()}` })
    },
  )
}

/** These items and no others, in this order. */
export function isSequence(...expectations: Items): Matcher<Iterable<unknown>> {
  const wanted = listOf(expectations)
  const parts = wanted.map(toSyncMatcher)
  return collectionMatcher(
    () => `the sequence ${describeValue(wanted)}`,
    parts,
    (items, fail, stepTo) => {
      const mismatch = firstMismatch(items.slice(0, parts.length), (index) => parts[index] as Matcher, stepTo)
      if (mismatch || items.length === parts.length) return mismatch
      return fail({ reason: () => `${plural(items.length, 'item')} in place of ${parts.length}` })
    },
  )
}

/** A string, a collection or a plain object with nothing in it. */
export const empty: CallableMatcher = /* @__PURE__ */ emptyMatcher()

/** The `length` of a string or an array, or the `size` of a set or a map. */
export function hasLength(expectation: Expectation<number>): Matcher {
  requireAtMost(1, 'hasLength', arguments)
  const part = toSyncMatcher(expectation)
  return valueMatcher(
    () => `a value whose length is ${part.describe()}`,
    (actual, fail) => {
      const length = lengthOf(actual)
      if (length === undefined) return fail({ isUndecided: true, reason: () => 'it has no length' })
      const mismatch = part[CHECK](length)
      return mismatch && fail({ isUndecided: mismatch.isUndecided, reason: () => `its length is ${length}` })
    },
  )
}

function emptyMatcher(): CallableMatcher {
  const isEmpty = (actual: unknown): boolean | undefined => {
    if (isPlainObject(actual) && !isIterable(actual)) return enumerableKeys(actual).length === 0
    const length = lengthOf(actual) ?? (isIterable(actual) ? itemsOf(actual).length : undefined)
    return length === undefined ? undefined : length === 0
  }
  return callable(
    'empty',
    simpleMatcher(() => 'an empty value', isEmpty),
  )
}

/** `Headers` ignores case, and throws for a text that cannot be a name. */
function hasKey(collection: Map<unknown, unknown>, key: string): boolean {
  try {
    return collection.has(key)
  } catch {
    return false
  }
}

function lengthOf(value: unknown): number | undefined {
  if (typeof value === 'string') return value.length
  if (!isObjectLike(value)) return undefined
  const { length, size } = value as { length?: unknown; size?: unknown }
  if (typeof length === 'number') return length
  return typeof size === 'number' && !isPlainObject(value) ? size : undefined
}

function collectionMatcher(
  describe: () => string,
  parts: Matcher[],
  check: (items: unknown[], fail: Fail, stepTo: (index: number) => PathStep) => MatchResult,
): Matcher {
  return valueMatcher(
    describe,
    (actual, fail) =>
      isIterable(actual) ? check(itemsOf(actual), fail, stepsInto(actual)) : fail({ isUndecided: true }),
    parts,
  )
}

function firstMismatch(
  items: unknown[],
  partAt: (index: number) => Matcher,
  stepTo: (index: number) => PathStep,
): MatchResult {
  for (const [index, item] of items.entries()) {
    const mismatch = partAt(index)[CHECK](item, true)
    if (mismatch) return prependStep(stepTo(index), mismatch)
  }
  return undefined
}

function findItem(items: unknown[], part: Matcher, fail: Fail, stepTo?: (index: number) => PathStep): MatchResult {
  const failed = new Alternatives()
  for (const [index, item] of items.entries()) {
    const mismatch = part[CHECK](item, true)
    if (!mismatch) return undefined
    failed.add(mismatch, stepTo?.(index))
  }
  return failed.mismatch(fail)
}

function listOf(expectations: readonly unknown[]): unknown[] {
  const [first] = expectations
  return [...(expectations.length === 1 && Array.isArray(first) ? first : expectations)]
}

function stepsInto(parent: object): (index: number) => PathStep {
  return (key) => (Array.isArray(parent) ? { parent, key } : { parent, key, via: 'item' })
}
