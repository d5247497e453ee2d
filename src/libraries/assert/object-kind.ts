/** Tells built-in objects apart, also those of subclasses and other realms, and reads their keys and items. */
import { isError } from '../../base/values/type-checks'

export type AnyRecord = Record<PropertyKey, unknown>

/** `Object`, `Array`, `Map`, `Error`, `Uint8Array`, or whatever else the object's tag says. */
export function objectKind(value: object): string {
  if (Array.isArray(value)) return 'Array'
  if (value instanceof Map) return 'Map'
  if (value instanceof Set) return 'Set'
  if (value instanceof RegExp) return 'RegExp'
  if (value instanceof Date) return 'Date'
  return isError(value) ? 'Error' : Object.prototype.toString.call(value).slice(8, -1)
}

/** By its tag, since fake timers replace the class. */
export function isDate(value: unknown): value is Date {
  return Object.prototype.toString.call(value) === '[object Date]'
}

export function isObjectLike(value: unknown): value is object {
  return typeof value === 'object' && value !== null
}

export function isMapLike(value: unknown): value is Map<unknown, unknown> {
  return isObjectLike(value) && objectKind(value) === 'Map'
}

export function isBoxed(kind: string): boolean {
  return kind === 'Number' || kind === 'String' || kind === 'Boolean' || kind === 'BigInt' || kind === 'Symbol'
}

/** A Temporal object, which is compared by its string form. */
export function isTemporal(kind: string): boolean {
  return kind.startsWith('Temporal.') && kind !== 'Temporal.Now'
}

/** Web classes whose whole state is a list of entries. */
export function isEntryList(kind: string): boolean {
  return kind === 'URLSearchParams' || kind === 'Headers' || kind === 'FormData'
}

/** The numbers of a typed array, or the bytes of a buffer or a DataView. */
export function elementsOf(value: object, kind: string): ArrayLike<number | bigint> | undefined {
  if (kind === 'ArrayBuffer' || kind === 'SharedArrayBuffer') return new Uint8Array(value as ArrayBuffer)
  if (!ArrayBuffer.isView(value)) return undefined
  return kind === 'DataView' ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength) : (value as Uint8Array)
}

export function isEnumerable(value: object, key: PropertyKey): boolean {
  return Object.prototype.propertyIsEnumerable.call(value, key)
}

/** `Object.keys`, and the enumerable symbols. */
export function enumerableKeys(value: object): PropertyKey[] {
  const symbols = Object.getOwnPropertySymbols(value)
  const keys = Object.keys(value)
  return symbols.length === 0 ? keys : [...keys, ...symbols.filter((key) => isEnumerable(value, key))]
}

/** A map, or a web class such as `Headers`: it keeps its keys as entries, not as properties. */
export function isKeyed(value: unknown): value is Map<unknown, unknown> {
  return isMapLike(value) || (isObjectLike(value) && isEntryList(objectKind(value)))
}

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
