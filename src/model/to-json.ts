/** Turns any value into bounded JSON, so that nothing a suite throws or sets can harm a report. */
import type { Json } from './events'
import { processMask } from './mask'
import { isError, isPlainObject } from './values'

const DEEPEST = 12
const MOST_VALUES = 10_000
const LONGEST_TEXT = 32_768

export function toJson(value: unknown): Json {
  return convert(value, [], { values: MOST_VALUES })
}

/** Keeps the head and the tail of a text that is too long. */
export function shorten(given: string, limit = LONGEST_TEXT): string {
  const text = maskedIfCut(given, limit)
  if (text.length <= limit) return text
  const kept = Math.floor(limit / 2)
  return `${text.slice(0, kept)}\n[${text.length - 2 * kept} characters left out]\n${text.slice(-kept)}`
}

/** One line that shows a value. */
export function showValue(value: unknown, limit = 200): string {
  const json = toJson(value)
  const text = maskedIfCut(typeof json === 'string' && typeof value !== 'string' ? json : JSON.stringify(json), limit)
  return text.length > limit ? `${text.slice(0, limit - 1)}…` : text
}

/** Half a secret would not be recognised later. */
function maskedIfCut(text: string, limit: number): string {
  return text.length > limit ? processMask().mask(text) : text
}

/** Whether JSON carries the value to another process unchanged. */
export function isJsonData(value: unknown, depth = 0): value is Json {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return true
  if (typeof value === 'number') return Number.isFinite(value)
  if (depth > DEEPEST || !(Array.isArray(value) || isPlainObject(value))) return false
  try {
    return Object.values(value).every((item) => isJsonData(item, depth + 1))
  } catch {
    return false
  }
}

function convert(value: unknown, parents: object[], left: { values: number }): Json {
  left.values--
  if (typeof value === 'string') return shorten(value)
  if (value === null || typeof value === 'boolean') return value
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value)
  if (typeof value === 'function') return '[function]'
  if (typeof value !== 'object') return String(value)
  if (parents.includes(value)) return '[circular]'
  if (parents.length >= DEEPEST) return '[too deep]'
  parents.push(value)
  try {
    return convertObject(value, parents, left)
  } catch {
    return '[unreadable]'
  } finally {
    parents.pop()
  }
}

function convertObject(value: object, parents: object[], left: { values: number }): Json {
  if (!Array.isArray(value) && !isPlainObject(value)) {
    if (value instanceof RegExp) return String(value)
    if (isError(value)) return shorten(`${value.name}: ${value.message}`)
    if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`
  }
  if ('toJSON' in value && typeof value.toJSON === 'function') return convert(value.toJSON(), parents, left)
  if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
    const items: Json[] = []
    for (const item of value) {
      if (left.values <= 0) return [...items, '[more]']
      items.push(item === undefined ? null : convert(item, parents, left))
    }
    // A copy has no spare room.
    return items.slice()
  }
  const fields: Record<string, Json> = {}
  for (const key of Object.keys(value)) {
    if (left.values <= 0) break
    const item = readField(value, key)
    if (item === undefined) continue
    const json = convert(item, parents, left)
    if (key === '__proto__') Object.defineProperty(fields, key, { value: json, enumerable: true })
    else fields[key] = json
  }
  return fields
}

function readField(value: object, key: string): unknown {
  try {
    return (value as Record<string, unknown>)[key]
  } catch {
    return '[unreadable]'
  }
}
