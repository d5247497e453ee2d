/** Reads the items of an iterable. */
import { isObjectLike } from './object-kind'

/** For an iterable that has no size, which may never end. */
const MAX_ITEMS = 1_000_000

/** An iterator can be read once, and a second check must not find it empty. */
const itemsOfIterator = /* @__PURE__ */ new WeakMap<object, unknown[]>()

export function isIterable(value: unknown): value is Iterable<unknown> & object {
  return isObjectLike(value) && typeof (value as Iterable<unknown>)[Symbol.iterator] === 'function'
}

export function itemsOf(iterable: Iterable<unknown> & object): unknown[] {
  if ('length' in iterable || 'size' in iterable) return [...iterable]
  const items = itemsOfIterator.get(iterable) ?? []
  if (items.length <= MAX_ITEMS) for (const item of iterable) if (items.push(item) > MAX_ITEMS) break
  if ('next' in iterable && (iterable[Symbol.iterator]() as unknown) === iterable) itemsOfIterator.set(iterable, items)
  if (items.length <= MAX_ITEMS) return items
  throw new TypeError(`The iterable gave more than ${MAX_ITEMS} items, and may never end. Check an array of them.`)
}
