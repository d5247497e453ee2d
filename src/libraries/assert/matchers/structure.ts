/** Matchers for the properties of an object. */
// biome-ignore-all lint/complexity/noArguments: a rest parameter would let further arguments compile

import { plural } from '../../../base/values/plain-text'
import { isPlainObject } from '../../../base/values/type-checks'
import { requireArgument, requireAtMost } from '../arguments'
import { VisitedPairs } from '../deep-equal'
import { describeValue } from '../describe-value'
import { type MatchResult, matcher, toSyncMatcher, valueMatcher, withPattern } from '../matcher'
import {
  CHECK,
  type Expectation,
  isMatcher,
  isPromiseLike,
  type Matcher,
  type Mismatch,
  type PathStep,
  promiseMistake,
} from '../mismatch'
import { type AnyRecord, enumerableKeys, isKeyed, isMapLike, isObjectLike, objectKind } from '../object-kind'
import { anything } from './values'

/** A part of the value, with the part of the pattern that it must fit. */
interface PatternNode {
  actual: unknown
  expected: unknown
  /** The value is a field or an item, as that of every node with `from` is. */
  isPart?: boolean
  from?: { node: PatternNode; step: PathStep; isAbsent: boolean }
}

/** Objects and maps may have more keys than the pattern, at any depth. Arrays must have the same length. */
export function like(pattern: Expectation): Matcher {
  requireAtMost(1, 'like', arguments)
  const made = matcher(
    () => `a value like ${describeValue(pattern)}`,
    (actual, _, isPart) => matchPattern({ actual, expected: pattern, isPart }),
  )
  return withPattern(pattern, made)
}

/** These keys are there; or, given an object, each of its keys has a value that matches in full. */
export function hasProperties(properties: Record<PropertyKey, Expectation> | readonly PropertyKey[]): Matcher {
  requireAtMost(1, 'hasProperties', arguments)
  const isValid = Array.isArray(properties)
    ? properties.every(isKey)
    : isObjectLike(properties) && objectKind(properties) === 'Object' && !isMatcher(properties)
  requireArgument(isValid, 'hasProperties', 'an object, or an array of keys', properties)
  const parts: [PropertyKey, Matcher][] = Array.isArray(properties)
    ? properties.map((key) => [key, anything])
    : enumerableKeys(properties).map((key) => [key, toSyncMatcher((properties as AnyRecord)[key])])
  const keys = parts.map(([key]) => key)
  const made = valueMatcher(
    () => `an object with the properties ${describeValue(properties)}`,
    (actual, fail, isPart) => {
      if (Object(actual) !== actual) return fail({ isUndecided: !isPart && actual !== null })
      for (const [key, part] of parts) {
        const node = child({ actual, expected: properties }, key, part)
        const mismatch = matchLeaf(node)
        if (mismatch) return withPath(node, mismatch)
      }
      return undefined
    },
    [],
    (promise) => hasAll(promise, keys),
  )
  return Array.isArray(properties) ? made : withPattern(properties, made)
}

/** The object itself has this key, not its prototype, and the value there matches. The key is never read as a path. */
export function hasOwn(key: PropertyKey, ...expected: [value?: Expectation]): Matcher {
  requireAtMost(2, 'hasOwn', arguments)
  requireArgument(isKey(key), 'hasOwn', 'a key', key)
  const part = has([key], ...expected)
  return valueMatcher(
    () =>
      `an object with the own key ${describeValue(key)}${expected.length > 0 ? ` that is ${toSyncMatcher(expected[0]).describe()}` : ''}`,
    (actual, fail, isPart) => {
      if (Object(actual) !== actual) return fail({ isUndecided: !isPart })
      if (Object.hasOwn(actual as object, key)) return part[CHECK](actual)
      return fail(key in (actual as object) ? { reason: () => 'it only inherits the key' } : keptAsEntries(actual))
    },
    [],
    (promise) => Object.hasOwn(promise, key),
  )
}

/** There is a value at `path`, such as `'items[0].qty'` or `['items', 0, 'qty']`, and it matches. */
export function has(path: PropertyKey | readonly PropertyKey[], ...expected: [value?: Expectation]): Matcher {
  requireAtMost(2, 'has', arguments)
  const keys = typeof path === 'string' ? parsePath(path) : [path].flat()
  const isPath = keys.length > 0 && keys.every(isKey)
  requireArgument(isPath, 'has', "a path such as 'items[0].qty', or an array of keys", path)
  const part = expected.length > 0 ? toSyncMatcher(expected[0]) : anything
  return matcher(
    () => `a value with ${expected.length > 0 ? `${part.describe()} at` : 'the path'} ${describeValue(path)}`,
    (actual, fail, isPart) => {
      let node: PatternNode = { actual, expected: part }
      const isUndecided = !isPart && Object(actual) !== actual
      for (const key of keys) {
        const parent = node.actual
        if (parent === null || parent === undefined) return withPath(node, fail({ actual: parent, isUndecided }))
        if (isPromiseLike(parent) && !(key in parent)) return withPath(node, fail(promiseMistake(() => 'an object')))
        node = child(node, key, part)
        if (node.from?.isAbsent)
          return withPath(node, fail({ actual: undefined, isUndecided, ...keptAsEntries(parent) }))
      }
      const mismatch = part[CHECK](node.actual, true)
      return mismatch && withPath(node, mismatch)
    },
  )
}

function isKey(key: unknown): boolean {
  return ['string', 'number', 'symbol'].includes(typeof key)
}

/** The promise itself is under test if it has every wanted key, as an awaitable child process has `pid`. */
function hasAll(promise: object, keys: PropertyKey[]): boolean {
  return keys.length > 0 && keys.every((key) => key in promise)
}

/** A key that is no property of a Map or of `Headers` may well be one of its entries. */
function keptAsEntries(parent: unknown): Partial<Mismatch> | undefined {
  if (!isKeyed(parent) && !(parent instanceof Set)) return undefined
  return { isUndecided: true, reason: () => 'its entries are not properties: use includes()' }
}

/** Empty if the text is not a path. */
function parsePath(path: string): PropertyKey[] {
  const parts = [...path.matchAll(/(?:^|(?<!^)\.)([^.[\]]+)|\[(\d+)\]|\[(["'])(.*?)\3\]/gy)]
  if (parts.map(([text]) => text).join('') !== path) return []
  return parts.map(([, name, index, , quoted]) => name ?? quoted ?? Number(index))
}

function matchPattern(root: PatternNode): MatchResult {
  const nodes = [root]
  const visited = new VisitedPairs()
  for (let node = nodes.pop(); node; node = nodes.pop()) {
    const { actual, expected } = node
    const isContainer = Array.isArray(expected) || isMapLike(expected) || isPlainObject(expected)
    const isLeaf = !isContainer || isMatcher(expected)
    const mismatch = isLeaf ? matchLeaf(node) : matchContainer(node)
    if (mismatch) return withPath(node, mismatch)
    if (isLeaf || visited.has({ actual, expected })) continue
    visited.add({ actual, expected })
    for (const next of childrenOf(node).reverse()) nodes.push(next)
  }
  return undefined
}

function matchLeaf({ actual, expected, from, isPart = from !== undefined }: PatternNode): MatchResult {
  const part = toSyncMatcher(expected)
  // A missing key reads as undefined, which suits `optional` and `not`, but must not satisfy `anything`.
  const isMissing = from?.isAbsent && part.describe() === 'anything'
  const asEntries = from?.isAbsent && from.step.via !== 'entry' ? keptAsEntries(from.step.parent) : undefined
  return isMissing || asEntries ? { path: [], expected: part, actual, ...asEntries } : part[CHECK](actual, isPart)
}

function matchContainer({ actual, expected, from, isPart = from !== undefined }: PatternNode): MatchResult {
  const pattern = expected as object
  const fail = (details: Partial<Mismatch>): Mismatch => ({ path: [], expected: like(pattern), actual, ...details })
  if (isPromiseLike(actual) && !hasAll(actual, enumerableKeys(pattern)))
    return fail(promiseMistake(() => like(pattern).describe()))
  const isKind = [Array.isArray, isMapLike].find((test) => test(pattern))
  const isSameKind = isKind ? isKind(actual) : Object(actual) === actual
  if (!isSameKind) return fail({ isUndecided: !isPart && actual !== null })
  const [found, wanted] = [actual as unknown[], expected as unknown[]]
  if (!Array.isArray(expected) || found.length === wanted.length) return undefined
  return fail({ reason: () => `${plural(found.length, 'item')} in place of ${wanted.length}` })
}

function childrenOf(node: PatternNode): PatternNode[] {
  const { actual, expected } = node
  if (Array.isArray(expected)) return Array.from(expected, (item, index) => child(node, index, item))
  if (!isMapLike(expected))
    return enumerableKeys(expected as object).map((key) => child(node, key, (expected as AnyRecord)[key]))
  const parent = actual as Map<unknown, unknown>
  return [...expected].map(([key, item]) => ({
    actual: parent.get(key),
    expected: item,
    from: { node, step: { parent, key, via: 'entry' }, isAbsent: !parent.has(key) },
  }))
}

/** Inherited properties and getters count, so a pattern fits a `Response` or an `Error`. */
function child(node: PatternNode, key: PropertyKey, expected: unknown): PatternNode {
  const parent: AnyRecord = Object(node.actual)
  const actual = parent[key]
  const isAbsent = actual === undefined && !(key in parent)
  return { actual, expected, from: { node, step: { parent, key }, isAbsent } }
}

function withPath(node: PatternNode, mismatch: Mismatch): Mismatch {
  const steps: PathStep[] = []
  for (let from = node.from; from; from = from.node.from) steps.push(from.step)
  const absent = node.from?.isAbsent ? 'actual' : mismatch.absent
  return { ...mismatch, absent, path: [...steps.reverse(), ...mismatch.path] }
}
