/** Keeps two processes' copies of `vars`, or of a test's properties, alike as far as JSON allows. */
import { isDeepStrictEqual } from 'node:util'
import { plainError } from '../model/errors'
import { isJsonData } from '../model/to-json'
import { fieldOf, isPlainObject } from '../model/values'
import type { Carried } from './wire'

type Fields = Record<string, unknown>

export function pack(fields: Fields, parents: readonly object[] = []): Carried {
  const carried: Carried = { data: {} }
  for (const key of Object.keys(fields)) {
    const value = fieldOf(fields, key)
    if (value === undefined) continue
    if (isJsonData(value)) carried.data[key] = value
    else if (isPlainObject(value) && value !== fields && !parents.includes(value)) {
      carried.parts = { ...carried.parts, [key]: pack(value, [...parents, fields]) }
    } else carried.live = [...(carried.live ?? []), key]
  }
  return carried
}

/**
 * Makes `own` like the packed object. For a value that stayed behind, this process keeps the one that it made itself.
 * If it made none, reading the field throws, so that no test passes on a value that the run does not have.
 */
export function unpack(own: Fields, { data, parts = {}, live = [], removed }: Carried, name: string): void {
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
    unpack(Object(own[key]), part, `${name}.${key}`)
  }
  for (const key of live) {
    const mine = fieldOf(own, key)
    if (mine === undefined || isJsonData(mine)) refuse(own, key, `${name}.${key}`)
  }
}

/** Takes over the JSON that another process changed, and leaves all else alone. */
export function adopt(own: Fields, before: Carried, after: Carried): void {
  for (const key of Object.keys(before.data)) {
    if (!Object.hasOwn(after.data, key)) Reflect.deleteProperty(own, key)
  }
  for (const [key, value] of Object.entries(after.data)) {
    if (!isDeepStrictEqual(before.data[key], value)) set(own, key, value)
  }
  for (const [key, part] of Object.entries(after.parts ?? {})) {
    const [mine, earlier] = [fieldOf(own, key), before.parts?.[key]]
    if (earlier && isPlainObject(mine)) adopt(mine, earlier, part)
    else set(own, key, part.data)
  }
}

function set(own: Fields, key: string, value: unknown): void {
  Reflect.defineProperty(own, key, { value, enumerable: true, writable: true, configurable: true })
}

function refuse(own: Fields, key: string, name: string): void {
  const message = `${name} was set in the run's own process to a value that is not JSON, so it cannot reach a worker. Make it in a fixture, or run with --workers 0.`
  Reflect.defineProperty(own, key, {
    enumerable: false,
    configurable: true,
    get() {
      throw plainError('WorkerError', message)
    },
    set: (value) => set(own, key, value),
  })
}
