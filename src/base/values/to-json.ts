/** Turns any value into bounded JSON, so that nothing a suite throws or sets can harm a report. */
import type { Json } from '../model/events'
import { MAX_TEXT_LENGTH, shorten, truncateMiddle } from './plain-text'
import { isError, isPlainObject } from './type-checks'

const MAX_DEPTH = 12
const MAX_VALUES = 10_000
/** Of all the texts in one value. */
const MAX_TOTAL_LENGTH = 1_000_000

/** What may be sent to another process as it is. Parts that are shared count each time, as they do in JSON. */
const MAX_SENT = { values: 2_000_000, characters: 50_000_000, depth: 100 }

interface Budget {
  values: number
  characters: number
}

export function toJson(value: unknown, characters = MAX_TOTAL_LENGTH): Json {
  return convert(value, [], { values: MAX_VALUES, characters })
}

/** One line that shows a value. */
export function showValue(value: unknown, limit = 200): string {
  const json = toJson(value)
  return shorten(typeof json === 'string' && typeof value !== 'string' ? json : JSON.stringify(json), limit)
}

/** Whether the value is unchanged by `JSON.stringify` and `JSON.parse`, and small enough to send. */
export function isJsonData(value: unknown, depth = 0, budget: Budget = { ...MAX_SENT }): value is Json {
  if (!spend(value, budget)) return false
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return true
  if (typeof value === 'number') return Number.isFinite(value)
  if (depth > MAX_DEPTH || !(Array.isArray(value) || isPlainObject(value))) return false
  try {
    return Object.values(value).every((item) => isJsonData(item, depth + 1, budget))
  } catch {
    return false
  }
}

/** Whether the plain objects and arrays in a value are small enough to send, whatever else it holds. */
export function isSmallEnough(value: unknown, parents: object[] = [], budget: Budget = { ...MAX_SENT }): boolean {
  if (!spend(value, budget) || parents.length > MAX_SENT.depth) return false
  if (!(Array.isArray(value) || isPlainObject(value)) || parents.includes(value)) return true
  const inner = [...parents, value]
  return Object.keys(value).every((key) => isSmallEnough(readField(value, key), inner, budget))
}

/** False once the budget is spent. */
function spend(value: unknown, budget: Budget): boolean {
  budget.values--
  if (typeof value === 'string') budget.characters -= value.length
  return !isSpent(budget)
}

function isSpent({ values, characters }: Budget): boolean {
  return values <= 0 || characters <= 0
}

function convert(value: unknown, parents: object[], budget: Budget): Json {
  budget.values--
  if (typeof value === 'string') {
    budget.characters -= Math.min(value.length, MAX_TEXT_LENGTH)
    return truncateMiddle(value)
  }
  if (value === null || typeof value === 'boolean') return value
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value)
  if (typeof value === 'function') return '[function]'
  if (typeof value !== 'object') return String(value)
  if (parents.includes(value)) return '[circular]'
  if (parents.length >= MAX_DEPTH) return '[too deep]'
  parents.push(value)
  try {
    return convertObject(value, parents, budget)
  } catch {
    return '[unreadable]'
  } finally {
    parents.pop()
  }
}

function convertObject(value: object, parents: object[], budget: Budget): Json {
  if (!Array.isArray(value) && !isPlainObject(value)) {
    if (value instanceof RegExp) return String(value)
    if (isError(value)) return truncateMiddle(`${value.name}: ${value.message}`)
    if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`
  }
  if ('toJSON' in value && typeof value.toJSON === 'function') return convert(value.toJSON(), parents, budget)
  if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
    const items: Json[] = []
    for (const item of value) {
      if (isSpent(budget)) return [...items, '[more]']
      items.push(item === undefined ? null : convert(item, parents, budget))
    }
    // A copy has no spare capacity, which saves memory in large runs.
    return items.slice()
  }
  const fields: Record<string, Json> = {}
  for (const key of Object.keys(value)) {
    if (isSpent(budget)) break
    const item = readField(value, key)
    if (item === undefined) continue
    budget.characters -= key.length
    const json = convert(item, parents, budget)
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

// Saved before a test can replace it. Not destructured, since a bundler could not drop that.
const parse = JSON.parse

/** Returns a function that takes a stream's chunks. Each line is one message, and an unfinished last line is dropped. */
export function jsonLineReader<T>(onMessage: (message: T) => void, onInvalid: (error: unknown) => void) {
  let rest = ''
  return (chunk: string): void => {
    const lines = chunk.split('\n')
    lines[0] = rest + lines[0]
    rest = lines.pop() as string
    for (const line of lines) {
      let message: T
      try {
        message = parse(line)
      } catch (error) {
        return void onInvalid(error)
      }
      onMessage(message)
    }
  }
}
