/** Matchers for arrays, sets, maps and other iterables. */
import { isPlainObject } from '../../model/values'
import { clip, describeValue, plural } from '../describe-value'
import { explain } from '../explain'
import { type BareMatcher, bare, matcher, type Refuse, simpleMatcher, toSyncMatcher, type Verdict } from '../matcher'
import { CHECK, type Expectation, type Matcher, type Mismatch, type Step, under } from '../mismatch'
import { isMapLike, isObjectLike } from '../object-kind'
import { pairUp } from '../pairing'

/** The items, either as one array or one by one. */
type Items = [items: readonly Expectation[]] | Expectation[]

/** Holds for an empty collection too. */
export function every<T = unknown>(expectation: Expectation<NoInfer<T>>): Matcher<Iterable<T>> {
  const part = toSyncMatcher(expectation)
  return collectionMatcher(
    () => `a collection in which every item is ${part.describe()}`,
    [part],
    (items, _, stepTo) => firstMismatch(items, () => part, stepTo),
  )
}

export function some<T = unknown>(expectation: Expectation<NoInfer<T>>): Matcher<Iterable<T>> {
  const part = toSyncMatcher(expectation)
  return collectionMatcher(
    () => `a collection with an item that is ${part.describe()}`,
    [part],
    (items, refuse, stepTo) => findItem(items, part, refuse, stepTo),
  )
}

/** A part of a string, an item of a collection, or a key or a `[key, value]` entry of a map. */
export function includes(expectation: Expectation): Matcher<Iterable<unknown>> {
  const part = toSyncMatcher(expectation)
  return matcher(
    () => `a value that includes ${part.describe()}`,
    (actual, refuse) => {
      if (typeof actual === 'string') {
        if (typeof expectation === 'string') return actual.includes(expectation) ? undefined : refuse()
        throw new TypeError('includes() can look only for a string in a string. For a RegExp, use matches().')
      }
      if (!isIterable(actual)) return refuse()
      const isEntry = Array.isArray(expectation) && expectation.length === 2
      if (!isMapLike(actual)) return findItem([...actual], part, refuse, stepsInto(actual))
      const candidates = [...actual.keys(), ...(isEntry ? actual : [])]
      return candidates.some((candidate) => !part[CHECK](candidate)) ? undefined : refuse()
    },
    [part],
  )
}

/** These items and no others, in any order. Each item serves one expectation. */
export function containsExactly(...expectations: Items): Matcher<Iterable<unknown>> {
  const wanted = listOf(expectations)
  const parts = wanted.map(toSyncMatcher)
  return collectionMatcher(
    () => `exactly the items ${describeValue(wanted)} in any order`,
    parts,
    (items, refuse) => {
      const rest = withoutEqualPrimitives(wanted, items)
      const partAt = (index: number): Matcher => parts[rest.wanted[index] as number] as Matcher
      const pairing = pairUp(rest.wanted.length, rest.items.length)
      let turn = pairing.next()
      while (!turn.done) turn = pairing.next(!partAt(turn.value[0])[CHECK](rest.items[turn.value[1]]))
      const { wanted: missing, items: free } = turn.value
      const leftOver = free.map((index) => rest.items[index])
      if (missing !== undefined) {
        const part = partAt(missing)
        const isSecret = part.isSecret || items.some((item) => part[CHECK](item)?.isSecret)
        return refuse({ isSecret, reason: () => `no item is left for ${clip(part.describe(), 200)}` })
      }
      if (leftOver.length === 0) return undefined
      const isSecret = parts.some((part) => part.isSecret)
      const shown = (): string => (isSecret ? plural(leftOver.length, 'item') : describeValue(leftOver))
      return refuse({ reason: () => `left over: ${shown()}` })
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
    (items, refuse, stepTo) => {
      const mismatch = firstMismatch(items.slice(0, parts.length), (index) => parts[index] as Matcher, stepTo)
      if (mismatch || items.length === parts.length) return mismatch
      return refuse({ reason: () => `${plural(items.length, 'item')} in place of ${parts.length}` })
    },
  )
}

/** A string, a collection or a plain object with nothing in it. */
export const empty: BareMatcher = /* @__PURE__ */ emptyMatcher()

/** The `length` of a string or an array, or the `size` of a set or a map. */
export function hasLength(expectation: Expectation<number>): Matcher {
  const part = toSyncMatcher(expectation)
  return matcher(
    () => `a value whose length is ${part.describe()}`,
    (actual, refuse) => {
      const length = lengthOf(actual)
      if (length === undefined) return refuse({ reason: () => 'it has no length' })
      return part[CHECK](length) && refuse({ reason: () => `its length is ${length}` })
    },
  )
}

function emptyMatcher(): BareMatcher {
  const isEmpty = (actual: unknown): boolean => {
    if (isPlainObject(actual)) return Object.keys(actual).length === 0
    return (lengthOf(actual) ?? (isIterable(actual) ? [...actual].length : undefined)) === 0
  }
  return bare(simpleMatcher(() => 'an empty value', isEmpty))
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
  check: (items: unknown[], refuse: Refuse, stepTo: (index: number) => Step) => Verdict,
): Matcher {
  return matcher(
    describe,
    (actual, refuse) => (isIterable(actual) ? check([...actual], refuse, stepsInto(actual)) : refuse()),
    parts,
  )
}

function firstMismatch(items: unknown[], partAt: (index: number) => Matcher, stepTo: (index: number) => Step): Verdict {
  for (const [index, item] of items.entries()) {
    const mismatch = partAt(index)[CHECK](item)
    if (mismatch) return under(stepTo(index), mismatch)
  }
  return undefined
}

/** Where no item fits, tells of the one that failed deepest. */
function findItem(items: unknown[], part: Matcher, refuse: Refuse, stepTo: (index: number) => Step): Verdict {
  let deepest: Mismatch | undefined
  let secrecy: Partial<Mismatch> | undefined
  for (const [index, item] of items.entries()) {
    const mismatch = part[CHECK](item)
    if (!mismatch) return undefined
    if (mismatch.isSecret) secrecy = { isSecret: true }
    if (mismatch.path.length >= (deepest?.path.length ?? 1)) deepest = under(stepTo(index), mismatch)
  }
  const nearest = deepest
  return refuse({ ...secrecy, reason: nearest && (() => `nearest: ${explain(nearest)}`) })
}

/** Equal primitives can stand in for each other, so they pair off at once, and long lists of ids stay fast. */
function withoutEqualPrimitives(wanted: unknown[], items: unknown[]): { wanted: number[]; items: unknown[] } {
  // A Map takes -0 for 0.
  const isPlain = (value: unknown): boolean => Object(value) !== value && !Object.is(value, -0)
  const waiting = new Map<unknown, number[]>()
  for (const [index, value] of wanted.entries()) {
    if (isPlain(value) && !waiting.get(value)?.push(index)) waiting.set(value, [index])
  }
  const served = new Set<number>()
  const rest = items.filter((item) => {
    const index = isPlain(item) ? waiting.get(item)?.pop() : undefined
    if (index !== undefined) served.add(index)
    return index === undefined
  })
  return { wanted: [...wanted.keys()].filter((index) => !served.has(index)), items: rest }
}

function listOf(expectations: readonly unknown[]): unknown[] {
  const [first] = expectations
  return [...(expectations.length === 1 && Array.isArray(first) ? first : expectations)]
}

function isIterable(value: unknown): value is Iterable<unknown> & object {
  return isObjectLike(value) && typeof (value as Iterable<unknown>)[Symbol.iterator] === 'function'
}

function stepsInto(parent: object): (index: number) => Step {
  return (key) => (Array.isArray(parent) ? { parent, key } : { parent, key, via: 'item' })
}
