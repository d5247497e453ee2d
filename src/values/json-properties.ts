/** A test's properties as reports hold them, and what an attempt changed in them. */
import type { Json } from '../model/events'
import { toJson } from './to-json'

export type JsonProperties = { [key: string]: Json }

export function propertiesAsJson(properties: Record<string, unknown>): JsonProperties {
  const copy = { ...properties }
  return (copySimpleProperties(copy) ?? toJson(copy)) as JsonProperties
}

/** Those that were added or have another value. Nothing if there are none. */
export function changedProperties(before: JsonProperties, after: JsonProperties): JsonProperties | undefined {
  const changed = Object.keys(after).filter((key) => !isSame(before[key], after[key]))
  return changed.length === 0 ? undefined : Object.fromEntries(changed.map((key) => [key, after[key] as Json]))
}

function isSame(a: Json | undefined, b: Json | undefined): boolean {
  if (a === b) return true
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b || Array.isArray(a) !== Array.isArray(b)) return false
  const keys = Object.keys(a)
  const at = (value: object, key: string): Json | undefined => (value as JsonProperties)[key]
  return keys.length === Object.keys(b).length && keys.every((key) => isSame(at(a, key), at(b, key)))
}

/** A fast path for the usual properties: short texts, booleans and lists of short texts. */
function copySimpleProperties(copy: Record<string, unknown>): object | undefined {
  for (const key of Object.keys(copy)) {
    const value = copy[key]
    if (Array.isArray(value) && value.length < 100 && value.every(isShortText)) copy[key] = value.slice()
    else if (!isShortText(value) && typeof value !== 'boolean') return undefined
  }
  return copy
}

function isShortText(value: unknown): boolean {
  return typeof value === 'string' && value.length < 1000
}
