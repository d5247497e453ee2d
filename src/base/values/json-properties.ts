/** A test's properties as reports hold them, and what an attempt changed in them. */
import type { Json } from '../model/events'
import { detachTexts } from './detach'
import { toJson } from './to-json'
import { fieldOf, isPlainObject } from './type-checks'

export type JsonProperties = { [key: string]: Json }

export function propertiesAsJson(properties: Record<string, unknown>): JsonProperties {
  return toJson({ ...properties }) as JsonProperties
}

/** Those that were added or have another value. Nothing if there are none. */
export function changedProperties(
  before: JsonProperties,
  properties: Record<string, unknown>,
): JsonProperties | undefined {
  if (isSameJson(before, properties)) return undefined
  const after = propertiesAsJson(properties)
  const changed = Object.keys(after).filter((key) => !isSameJson(before[key], after[key]))
  detachTexts(properties)
  return changed.length === 0 ? undefined : Object.fromEntries(changed.map((key) => [key, after[key] as Json]))
}

/** Whether `value` is plain data that equals `json`. */
export function isSameJson(json: unknown, value: unknown): boolean {
  if (json === value) return true
  if (Array.isArray(json)) {
    return Array.isArray(value) && json.length === value.length && json.every((item, at) => isSameJson(item, value[at]))
  }
  if (!isPlainObject(json) || !isPlainObject(value)) return false
  const keys = Object.keys(json)
  for (const key of keys) if (!isSameJson(json[key], fieldOf(value, key))) return false
  return keys.length === Object.keys(value).length
}
