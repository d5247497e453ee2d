/** Reads a test's properties, which can hold anything, and compares them with the text in a filter. */
import { readDuration } from '../../../base/values/duration'
import type { Properties } from '../../../base/values/properties'

export type Scalar = string | number | boolean | bigint | null

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i

/** The plain values of a property: itself, or the members of its array or set. Objects equal nothing. */
export function valuesOf(properties: Properties, name: string): Scalar[] {
  try {
    const value = Object.hasOwn(properties, name) ? properties[name] : undefined
    return (Array.isArray(value) || value instanceof Set ? [...value] : [value]).filter(isScalar)
  } catch {
    // A getter that throws, or a revoked proxy, has no value.
    return []
  }
}

function isScalar(value: unknown): value is Scalar {
  return value === null || ['string', 'number', 'boolean', 'bigint'].includes(typeof value)
}

/** The one spelling of a tag: lower case, with no `@`. */
export function plainTag(tag: Scalar): string {
  return String(tag).replace(/^@/, '').normalize().toLowerCase()
}

export function equals(value: Scalar, text: string): boolean {
  return String(value) === text || (typeof value === 'number' && value === toNumber(text))
}

let collator: Intl.Collator | undefined

/** Below 0 if `value` comes before `text`, above 0 if after, and NaN if the two have no order. */
export function compareValues(value: Scalar, text: string): number {
  const limit = toNumber(text)
  const amount = typeof value === 'string' ? toNumber(value) : value
  if (typeof amount === 'number' || typeof amount === 'bigint') {
    if (limit === undefined || Number.isNaN(amount)) return Number.NaN
    return Number(amount > limit) - Number(amount < limit)
  }
  if (typeof value !== 'string' || limit !== undefined) return Number.NaN
  collator ??= new Intl.Collator('en', { numeric: true })
  return collator.compare(value, text)
}

function toNumber(text: string): number | undefined {
  return NUMBER.test(text) ? Number(text) : readDuration(text)
}
