/** Hides the values of secrets in text, also where they were escaped or encoded on the way. */
import { sharedState } from './shared-state'

export type Mask = (text: string) => string

/** Lines of a many-line secret shorter than this, such as a lone brace, are not masked on their own. */
const SHORTEST_LINE = 8

export const maskNothing: Mask = (text) => text

/** Each value becomes `[secret NAME]`, so two texts that differ only in a secret stay different. */
export function createMask(secrets: Record<string, string>): Mask {
  const names = new Map<string, string>()
  for (const [name, value] of Object.entries(secrets)) for (const form of formsOf(value)) names.set(form, name)
  if (names.size === 0) return maskNothing
  const labels = Object.keys(secrets).map((name) => `[secret ${name}]`)
  // Labels match first and stay as they are, so masking twice changes nothing.
  const longestFirst = [...labels, ...[...names.keys()].sort((a, b) => b.length - a.length)]
  const pattern = new RegExp(longestFirst.map((form) => form.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('|'), 'g')
  return (text) => text.replace(pattern, (found) => (names.has(found) ? `[secret ${names.get(found)}]` : found))
}

/** The mask of this process's config. Code that cuts text short masks it first, since half a secret is not recognised. */
export function processMask(): { mask: Mask } {
  return sharedState('mask', () => ({ mask: maskNothing }))
}

/** The ways in which a value may be written. */
export function formsOf(value: string): string[] {
  if (value.trim() === '') return []
  const inJson = JSON.stringify(value).slice(1, -1)
  const inspected = inJson.replaceAll('\\"', '"')
  const inForm = new URLSearchParams({ v: value }).toString().slice(2)
  const lines = value.split(/\r?\n/).map((line) => line.trim())
  return [
    value,
    inJson,
    inspected,
    inspected.replaceAll("'", "\\'"),
    inForm,
    encodeURIComponent(new TextDecoder().decode(new TextEncoder().encode(value))),
    ...lines.filter((line) => line.length >= SHORTEST_LINE),
  ]
}

/** Fields that hold staf's own words, which a very short secret must not garble. */
const STRUCTURAL = new Set(['type', 'status', 'phase', 'cause', 'startedAt', 'root', 'recent'])
const USER_DATA = new Set(['properties', 'fields'])

/** A copy of an event, or of a part of one, with every text masked. */
export function maskDeeply<T>(value: T, mask: Mask, isUserData = false): T {
  if (mask === maskNothing || value === null) return value
  if (typeof value === 'string') return mask(value) as T
  if (typeof value !== 'object') return value
  if (Array.isArray(value)) return value.map((item) => maskDeeply(item, mask, isUserData)) as T
  const entries = Object.entries(value).map(([key, item]) => {
    if (isUserData) return [mask(key), maskDeeply(item, mask, true)]
    const isOurs = STRUCTURAL.has(key) && (typeof item === 'string' || key === 'recent')
    return [key, isOurs ? item : maskDeeply(item, mask, USER_DATA.has(key))]
  })
  return Object.fromEntries(entries)
}
