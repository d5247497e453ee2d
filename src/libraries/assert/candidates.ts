/** Narrows the items that an expectation can be paired with, so that long lists of rows need no check of every pair. */
import { fieldOf } from '../../base/values/type-checks'
import { isMatcher } from './mismatch'
import { isDate, isObjectLike, objectKind } from './object-kind'

/** An index costs more than it saves on a list as short as this. */
const MIN_ITEMS = 8
const MAX_PARTS = 64
/** Each shape costs one pass over the items. */
const MAX_SHAPES = 64

type Path = readonly string[]

/**
 * Returns a function that gives the indices of the items which have an expectation's primitives and dates in the same
 * places. No other item can match it. Expectations with the same such values get the same array.
 */
export function indexCandidates(items: readonly unknown[]): (expectation: unknown) => readonly number[] {
  const all = [...items.keys()]
  const indices = new Map<string, Map<string, number[]>>()
  return (expectation) => {
    const fixed = items.length < MIN_ITEMS ? [] : fixedValues(expectation)
    if (fixed.length === 0) return all
    const paths = fixed.map(({ path }) => path)
    const shape = JSON.stringify(paths)
    if (!indices.has(shape) && indices.size < MAX_SHAPES) indices.set(shape, indexBy(items, paths))
    const index = indices.get(shape)
    return index ? (index.get(keyOf(fixed.map(({ value }) => value))) ?? []) : all
  }
}

function indexBy(items: readonly unknown[], paths: Path[]): Map<string, number[]> {
  const index = new Map<string, number[]>()
  for (const [position, item] of items.entries()) {
    const key = keyOf(paths.map((path) => path.reduce(fieldOf, item)))
    if (!index.get(key)?.push(position)) index.set(key, [position])
  }
  return index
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
function keyOf(values: unknown[]): string {
  const text = (value: unknown): string =>
    isDate(value) ? String(value.getTime()) : Object(value) === value ? '' : `${typeof value} ${String(value)}`
  return values.map(text).join('\0')
}
