/** Keeps two processes' copies of `vars`, or of a test's properties, alike as far as JSON allows. */
import { isDeepStrictEqual } from 'node:util'
import { plainError } from '../../../base/errors/error-record'
import { isJsonData, isSmallEnough } from '../../../base/values/to-json'
import { fieldOf, isPlainObject } from '../../../base/values/type-checks'
import type { Serialized } from './protocol'

type Fields = Record<string, unknown>

export function serialize(fields: Fields, parents: readonly object[] = []): Serialized {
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
export function deserialize(own: Fields, { data, parts = {}, live = [], removed }: Serialized, name: string): void {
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

/** Takes over the JSON that another process changed, and leaves all else alone. */
export function applySerialized(own: Fields, before: Serialized, after: Serialized): void {
  for (const key of Object.keys(before.data)) {
    if (!Object.hasOwn(after.data, key)) Reflect.deleteProperty(own, key)
  }
  for (const [key, value] of Object.entries(after.data)) {
    if (!isDeepStrictEqual(before.data[key], value)) set(own, key, value)
  }
  for (const [key, part] of Object.entries(after.parts ?? {})) {
    const [mine, earlier] = [fieldOf(own, key), before.parts?.[key]]
    if (earlier && isPlainObject(mine)) applySerialized(mine, earlier, part)
    else set(own, key, part.data)
  }
}

function set(own: Fields, key: string, value: unknown): void {
  Reflect.defineProperty(own, key, { value, enumerable: true, writable: true, configurable: true })
}

function throwOnRead(own: Fields, key: string, name: string): void {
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
