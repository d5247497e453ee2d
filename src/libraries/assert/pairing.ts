/** Pairs expectations with items one to one: a maximum bipartite matching. */

import { groupBy } from '../../base/values/collections'
import { fieldOf } from '../../base/values/type-checks'
import { isMatcher } from './mismatch'
import { isDate, isObjectLike, objectKind } from './object-kind'

/** Yields `[wanted, item]` to ask whether the two fit, so that a caller can answer without recursion. */
type Pairing<Result> = Generator<[number, number], Result, boolean>

interface Unpaired {
  /** The first expectation that no pairing has an item for. */
  wanted: number | undefined
  /** The items that are still free at that point. */
  items: number[]
}

type Candidates = readonly number[]

interface Matching {
  candidatesOf: Candidates[]
  ownerOf: Map<number, number>
  /** How many at the start of each list are taken, so that many equal rows do not walk past each other. */
  taken: Map<Candidates, number>
}

export function* pairUp(expectations: readonly unknown[], items: readonly unknown[]): Pairing<Unpaired> {
  const state: Matching = {
    candidatesOf: expectations.map(indexCandidates(items)),
    ownerOf: new Map(),
    taken: new Map(),
  }
  const free = (): number[] => [...items.keys()].filter((item) => !state.ownerOf.has(item))
  for (const wanted of expectations.keys()) if (!(yield* augment(wanted, state))) return { wanted, items: free() }
  return { wanted: undefined, items: free() }
}

/** An expectation that needs an item, because its own, `item`, would go to `to`. */
interface SearchNode {
  wanted: number
  displaced?: { item: number; to: SearchNode }
}

/** Finds an item for `wanted`, moving earlier pairs if it must: a breadth-first search for an augmenting path. */
function* augment(wanted: number, { candidatesOf, ownerOf, taken }: Matching): Pairing<boolean> {
  const queue: SearchNode[] = [{ wanted }]
  const visited = new Set<number>()
  const unvisited = new Map<Candidates, Candidates>()
  for (const node of queue) {
    const candidates = candidatesOf[node.wanted] as Candidates
    let start = taken.get(candidates) ?? 0
    while (ownerOf.has(candidates[start] as number)) start++
    taken.set(candidates, start)
    for (let index = start; index < candidates.length; index++) {
      const item = candidates[index] as number
      if (ownerOf.has(item) || !(yield [node.wanted, item])) continue
      ownerOf.set(item, node.wanted)
      for (let move = node.displaced; move; move = move.to.displaced) ownerOf.set(move.item, move.to.wanted)
      return true
    }
    const owned = (unvisited.get(candidates) ?? candidates).filter((item) => ownerOf.has(item) && !visited.has(item))
    unvisited.set(candidates, owned)
    for (const item of owned) {
      if (!(yield [node.wanted, item])) continue
      visited.add(item)
      queue.push({ wanted: ownerOf.get(item) as number, displaced: { item, to: node } })
    }
  }
  return false
}

/** A candidate index costs more than it saves on a list as short as this. */
const MIN_ITEMS = 8
const MAX_PARTS = 64
/** Each set of paths costs one pass over the items. */
const MAX_SHAPES = 64

type Path = readonly string[]

/**
 * Returns a function that gives the indices of the items which have an expectation's primitives and dates in the same
 * places. No other item can match it. Expectations with the same such values get the same array.
 */
function indexCandidates(items: readonly unknown[]): (expectation: unknown) => readonly number[] {
  const all = [...items.keys()]
  const indices = new Map<string, Map<string, number[]>>()
  return (expectation) => {
    const fixed = items.length < MIN_ITEMS ? [] : fixedValues(expectation)
    if (fixed.length === 0) return all
    const paths = fixed.map(({ path }) => path)
    const shape = JSON.stringify(paths)
    if (!indices.has(shape) && indices.size < MAX_SHAPES) indices.set(shape, indexBy(items, paths))
    const index = indices.get(shape)
    return index ? (index.get(indexKey(fixed.map(({ value }) => value))) ?? []) : all
  }
}

function indexBy(items: readonly unknown[], paths: Path[]): Map<string, number[]> {
  return groupBy(items.keys(), (position) => indexKey(paths.map((path) => path.reduce(fieldOf, items[position]))))
}

/** Breadth first, so that a row's own fields come before those of its parts. */
function fixedValues(expectation: unknown): { path: Path; value: unknown }[] {
  const parts = [{ path: [] as Path, value: expectation }]
  const fixed: typeof parts = []
  for (const { path, value } of parts) {
    if (isMatcher(value)) {
      if (value.pattern) parts.push({ path, value: value.pattern.value })
    } else if (Object(value) !== value || isDate(value)) fixed.push({ path, value })
    else if (isObjectLike(value)) {
      for (const key of firstKeys(value, MAX_PARTS - parts.length)) {
        parts.push({ path: [...path, key], value: fieldOf(value, key) })
      }
    }
  }
  return fixed
}

function firstKeys(value: object, count: number): string[] {
  if (count <= 0) return []
  if (Array.isArray(value)) return Array.from({ length: Math.min(count, value.length) }, (_, index) => String(index))
  return objectKind(value) === 'Object' ? Object.keys(value).slice(0, count).sort() : []
}

/** Equal values give equal keys. Unequal ones may too, since each candidate is still checked in full. */
function indexKey(values: unknown[]): string {
  const text = (value: unknown): string =>
    isDate(value) ? String(value.getTime()) : Object(value) === value ? '' : `${typeof value} ${String(value)}`
  return values.map(text).join('\0')
}
