/** Keeps two processes' copies of `vars`, or of a test's properties, alike as far as JSON allows. */
import { isDeepStrictEqual } from 'node:util'
import { plainError } from '../../../base/errors/error-record'
import type { Json } from '../../../base/model/events'
import { isJsonData, isSmallEnough } from '../../../base/values/to-json'
import { fieldOf, isPlainObject } from '../../../base/values/type-checks'

/** An object's fields, as far as JSON can hold them. */
export interface Serialized {
  data: Record<string, Json>
  /** Plain objects that are JSON only in part. */
  parts?: Record<string, Serialized>
  /** The names of functions, class instances and the like, which are not sent. */
  live?: string[]
  /** Set if it holds only changes: the receiver deletes these fields, and keeps its others. */
  removed?: string[]
}

type PlainObject = Record<string, unknown>

export function serialize(fields: PlainObject, parents: readonly object[] = []): Serialized {
  const serialized: Serialized = { data: {} }
  for (const key of Object.keys(fields)) {
    const value = fieldOf(fields, key)
    if (value === undefined) continue
    if (isJsonData(value)) serialized.data[key] = value
    else if (isPlainObject(value) && value !== fields && !parents.includes(value) && isSmallEnough(value)) {
      serialized.parts = { ...serialized.parts, [key]: serialize(value, [...parents, fields]) }
    } else serialized.live = [...(serialized.live ?? []), key]
  }
  return serialized
}

/**
 * Makes `own` equal to the serialized object. For a value that was not sent, this process keeps the one that it made itself.
 * If it made none, reading the field throws, so that no test passes on a value that the run does not have.
 */
export function deserialize(
  own: PlainObject,
  { data, parts = {}, live = [], removed }: Serialized,
  name: string,
): void {
  for (const key of Object.keys(own)) {
    const isKept = Object.hasOwn(data, key) || Object.hasOwn(parts, key) || live.includes(key)
    if ((removed?.includes(key) ?? !isKept) && fieldOf(own, key) !== undefined) Reflect.deleteProperty(own, key)
  }
  for (const [key, value] of Object.entries(data)) {
    const mine = fieldOf(own, key)
    if (mine !== value && !isDeepStrictEqual(mine, value)) set(own, key, value)
  }
  for (const [key, part] of Object.entries(parts)) {
    if (!isPlainObject(fieldOf(own, key))) set(own, key, {})
    deserialize(Object(own[key]), part, `${name}.${key}`)
  }
  for (const key of live) {
    const mine = fieldOf(own, key)
    if (mine === undefined || isJsonData(mine)) throwOnRead(own, key, `${name}.${key}`)
  }
}

/** Applies the JSON fields that another process changed, and no others. */
export function applySerialized(own: PlainObject, before: Serialized, after: Serialized): void {
  for (const key of Object.keys(before.data)) if (!Object.hasOwn(after.data, key)) Reflect.deleteProperty(own, key)
  for (const [key, value] of Object.entries(after.data)) {
    if (!isDeepStrictEqual(before.data[key], value)) set(own, key, value)
  }
  for (const [key, part] of Object.entries(after.parts ?? {})) {
    const [mine, earlier] = [fieldOf(own, key), before.parts?.[key]]
    if (earlier && isPlainObject(mine)) applySerialized(mine, earlier, part)
    else set(own, key, part.data)
  }
}

function set(own: PlainObject, key: string, value: unknown): void {
  Reflect.defineProperty(own, key, { value, enumerable: true, writable: true, configurable: true })
}

function throwOnRead(own: PlainObject, key: string, name: string): void {
  const message = `${name} was set in the run's own process to a value that is not JSON, or is too large, so it cannot reach a worker. Make it in a fixture, or run with --workers 0.`
  Reflect.defineProperty(own, key, {
    enumerable: false,
    configurable: true,
    get() {
      throw plainError('WorkerError', message)
    },
    set: (value) => set(own, key, value),
  })
}

/** For a worker that makes `vars` from its own config, since they may hold credentials: only changes are sent. */
export function changesBetween(before: Serialized, after: Serialized): Serialized {
  const changes = { data: {}, parts: {}, live: [], removed: [] } as Required<Serialized>
  for (const key of fieldNames(after)) {
    const [was, is] = [partOf(before, key), partOf(after, key)]
    const value = after.data[key]
    if (was && is) {
      if (!isDeepStrictEqual(was, is)) changes.parts[key] = changesBetween(was, is)
    } else if (value !== undefined) {
      if (!isDeepStrictEqual(before.data[key], value)) changes.data[key] = value
    } else if (is) changes.parts[key] = is
    else if (!before.live?.includes(key)) changes.live.push(key)
  }
  const kept = new Set(fieldNames(after))
  changes.removed = fieldNames(before).filter((key) => !kept.has(key))
  return changes
}

function fieldNames({ data, parts = {}, live = [] }: Serialized): string[] {
  return [...Object.keys(data), ...Object.keys(parts), ...live]
}

function partOf({ data, parts }: Serialized, key: string): Serialized | undefined {
  const value = data[key]
  return isPlainObject(value) ? { data: value } : parts?.[key]
}
