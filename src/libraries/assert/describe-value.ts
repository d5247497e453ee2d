/** Writes any value on one short line. It runs no getter, and never throws. */

import { processMask } from '../../base/values/mask'
import { shorten } from '../../base/values/plain-text'
import { GUARD_NAME, isGuard, isMatcher } from './mismatch'
import { elementsOf, enumerableKeys, isBoxed, isEntryList, isObjectLike, isTemporal, objectKind } from './object-kind'

const MAX_DEPTH = 4

/** What does not fit in about `maxLength` characters is left out, and counted. */
export function describeValue(value: unknown, { maxLength = 200 }: { maxLength?: number } = {}): string {
  return write(value, maxLength, [])
}

/** A property's name as it would be written in an object literal. */
export function describeKey(key: PropertyKey): string {
  if (typeof key === 'symbol') return `[${shorten(String(key), 60)}]`
  return isIdentifier(String(key)) ? String(key) : writeText(String(key), 60)
}

export function describeProperty(owner: object, key: PropertyKey, maxLength: number): string {
  return writeProperty(owner, key, maxLength, [])
}

export function isIdentifier(key: string): boolean {
  return key.length <= 60 && /^[A-Za-z_$][\w$]*$/.test(key)
}

export function className(value: object): string {
  const name: unknown = Object.getPrototypeOf(value)?.constructor?.name
  return typeof name === 'string' ? name : ''
}

function write(value: unknown, maxLength: number, parents: object[]): string {
  try {
    if (typeof value === 'string') return writeText(value, Math.max(maxLength, 20))
    if (typeof value === 'bigint') return `${shorten(String(value), Math.max(maxLength, 40))}n`
    if (isMatcher(value)) return `<${shorten(value.describe(), Math.max(maxLength, 40))}>`
    if (isGuard(value)) return `<${value[GUARD_NAME]}>`
    if (typeof value === 'function') return `[function ${value.name || '(anonymous)'}]`
    if (!isObjectLike(value)) return Object.is(value, -0) ? '-0' : shorten(String(value), Math.max(maxLength, 40))
    return parents.includes(value) ? '[circular]' : writeObject(value, maxLength, [...parents, value])
  } catch {
    return '[unreadable]'
  }
}

function writeText(whole: string, maxLength: number): string {
  const text = processMask().mask(whole)
  // Escapes invisible characters and unusual spaces, since they may be the only difference.
  const quoted = JSON.stringify(text.slice(0, maxLength)).replace(
    /[\u007f-\u00a0\u00ad\u2000-\u200f\u2028-\u202f\u2060\ufeff]/g,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
  return text.length > maxLength ? `${quoted}… (${text.length} characters)` : quoted
}

function writeObject(value: object, maxLength: number, parents: object[]): string {
  const kind = objectKind(value)
  const name = className(value)
  const part = (item: unknown, remaining: number): string => write(item, remaining, parents)
  const list = <T>(items: Iterable<T>, count: number, show: (item: T, remaining: number) => string): string =>
    writeList(items, count, parents.length > MAX_DEPTH ? 0 : maxLength, show)
  if (kind === 'Date') return `Date(${(value as Date).toJSON() ?? 'invalid'})`
  if (kind === 'RegExp') return shorten(String(value), Math.max(maxLength, 40))
  if (kind === 'URL') return `URL(${part((value as URL).href, maxLength)})`
  if (isTemporal(kind)) return `${kind}(${String(value)})`
  if (isBoxed(kind)) return `${kind}(${part(value.valueOf(), maxLength)})`
  if (kind === 'Error') return `${(value as Error).name}(${part((value as Error).message, maxLength)})`
  if (Array.isArray(value)) {
    const items = list(value.keys(), value.length, (index, remaining) =>
      writeProperty(value, index, remaining, parents),
    )
    return `${name === 'Array' ? '' : `${name} `}[${items}]`
  }
  if (kind === 'Set') return braced(name, list(value as Set<unknown>, (value as Set<unknown>).size, part))
  if (kind === 'Map' || isEntryList(kind)) {
    const entries = value as Map<unknown, unknown>
    const show = ([key, item]: [unknown, unknown], remaining: number): string =>
      `${part(key, 40)} => ${part(item, remaining)}`
    return braced(name, list(entries, entries.size ?? [...entries].length, show))
  }
  const elements = elementsOf(value, kind)
  if (elements) return `${name} [${list(elements as Uint8Array, elements.length, part)}]`
  const keys = kind === 'Object' ? enumerableKeys(value) : Object.keys(value)
  const show = (key: PropertyKey, remaining: number): string =>
    `${describeKey(key)}: ${writeProperty(value, key, remaining, parents)}`
  return braced(name === 'Object' ? '' : name, list(keys, keys.length, show))
}

function writeProperty(owner: object, key: PropertyKey, maxLength: number, parents: object[]): string {
  const property = Object.getOwnPropertyDescriptor(owner, key)
  if (!property) return '<hole>'
  return 'value' in property ? write(property.value, maxLength, parents) : '[getter]'
}

function writeList<T>(
  items: Iterable<T>,
  count: number,
  maxLength: number,
  show: (item: T, remaining: number) => string,
): string {
  const parts: string[] = []
  let remaining = maxLength
  for (const item of items) {
    if (remaining <= 0) break
    const text = show(item, remaining - 10)
    parts.push(text)
    remaining -= text.length + 2
  }
  return (parts.length < count ? [...parts, `… ${count - parts.length} more`] : parts).join(', ')
}

function braced(name: string, inside: string): string {
  return `${name && `${name} `}{${inside && ` ${inside} `}}`
}
