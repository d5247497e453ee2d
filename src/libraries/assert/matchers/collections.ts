/** Matchers for arrays, sets, maps and other iterables. */
// biome-ignore-all lint/complexity/noArguments: a rest parameter would let further arguments compile

import { unlessThrows } from '../../../base/values/functions'
import { plural, shorten } from '../../../base/values/plain-text'
import { isPlainObject } from '../../../base/values/type-checks'
import { isCallback, requireAtMost } from '../arguments'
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
import { enumerableKeys, isIterable, isKeyed, isObjectLike, itemsOf, objectKind } from '../object-kind'
import { pairUp } from '../pairing'
import { anything } from './values'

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

/**
 * Parts of a string, items of a collection, values of a plain object, or keys or `[key, value]` entries of a map.
 * Each must be there, and one that is given twice must be there twice.
 */
export function includes(...given: [Expectation, ...Expectation[]]): Matcher {
  if (given.length === 0) throw new TypeError('includes() needs at least one item.')
  const wanted: unknown[] = isCallback(given) ? [given[0]] : given
  const parts = wanted.map(toSyncMatcher)
  return valueMatcher(
    () => `a value that includes ${parts.map((part) => part.describe()).join(' and ')}`,
    (actual, fail) => {
      if (typeof actual === 'string') return includesTexts(actual, wanted) ? undefined : fail()
      if (!isIterable(actual) && !isPlainObject(actual)) return cannotSearch(actual, fail)
      const mismatches = wanted.map((expectation, index) =>
        findIncluded(actual, expectation, parts[index] as Matcher, fail),
      )
      // One that cannot be checked comes first, so that `not` refuses it.
      const mismatch = mismatches.find((each) => each?.isUndecided) ?? mismatches.find(Boolean)
      if (mismatch || wanted.length === 1) return mismatch
      const items = isKeyed(actual) ? [...actual] : membersOf(actual)
      const fits = (index: number, item: unknown): boolean => {
        const holder = isKeyed(actual) ? sameKindWith(actual, item as [unknown, unknown]) : [item]
        return !findIncluded(holder, wanted[index], parts[index] as Matcher, fail)
      }
      const { wanted: missing } = pairAll(isKeyed(actual) ? wanted.map(() => anything) : wanted, items, fits)
      if (missing === undefined) return undefined
      const reason = (): string => `no item is left for ${shorten((parts[missing] as Matcher).describe(), 200)}`
      return fail({ isSecret: parts.some((part) => part.isSecret), reason })
    },
    parts,
  )
}

function includesTexts(text: string, wanted: unknown[]): boolean {
  if (!wanted.every((part) => typeof part === 'string'))
    throw new TypeError('includes() can look only for a string in a string. For a RegExp, use matches().')
  const timesOf = (part: string): number => wanted.filter((other) => other === part).length
  return wanted.every((part) => part === '' || text.split(part, timesOf(part) + 1).length > timesOf(part))
}

function findIncluded(actual: object, expectation: unknown, part: Matcher, fail: Fail): MatchResult {
  const undecided = (reason: string): MatchResult => fail({ isUndecided: true, reason: () => reason })
  if (ArrayBuffer.isView(actual) && (typeof expectation === 'string' || ArrayBuffer.isView(expectation)))
    return undecided('its items are numbers: turn it into a string first')
  if (isKeyed(actual)) {
    // `Headers` ignores case, and throws for a text that cannot be a name.
    if (typeof expectation === 'string' && unlessThrows(() => actual.has(expectation))) return undefined
    const isEntry = Array.isArray(expectation) && expectation.length === 2
    return findItem([...actual.keys(), ...(isEntry ? actual : [])], part, fail)
  }
  const items = membersOf(actual)
  if (Array.isArray(expectation) && items.length > 0 && items.every((item) => Object(item) !== item))
    return undecided('no item is an array: to look for each of its items, spread it')
  if (isIterable(actual)) return findItem(items, part, fail, stepsInto(actual))
  const mismatch = findItem(items, part, fail, (index) => ({ parent: actual, key: Object.keys(actual)[index] }))
  const isKey = typeof expectation === 'string' && Object.hasOwn(actual, expectation)
  return mismatch && isKey ? undecided('that is a key, and includes() searches the values: use hasOwn()') : mismatch
}

function membersOf(collection: object): unknown[] {
  return isIterable(collection) ? itemsOf(collection) : Object.values(collection)
}

/** `Headers` ignores case, so its entries stay in one. */
function sameKindWith(collection: object, entry: [unknown, unknown]): object {
  return objectKind(collection) === 'Headers' ? new Headers([entry as [string, string]]) : new Map([entry])
}

function pairAll(wanted: unknown[], items: unknown[], fits: (index: number, item: unknown) => boolean) {
  const pairing = pairUp(wanted, items)
  let next = pairing.next()
  while (!next.done) next = pairing.next(fits(next.value[0], items[next.value[1]]))
  return next.value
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
      const fits = (index: number, item: unknown): boolean => !partAt(index)[CHECK](item, true)
      const { wanted: missing, items: free } = pairAll(wanted, items, fits)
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
