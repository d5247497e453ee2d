/** Bounds the text of a value whose parts are shared, which a printer would otherwise write once for each path to them. */

const DEPTHS = [20, 12, 8, 6, 5, 4, 3, 2, 1]
/** How many values may be written a second time or more. */
const MAX_REPEATS = 50_000
export const MAX_ITEMS_SHOWN = 2000

/** The greatest depth to which `value` can be written out without too much of it repeating. */
export function affordableDepth(value: unknown): number {
  return DEPTHS.find((depth) => repeatsLittle(value, depth)) ?? 0
}

function repeatsLittle(root: unknown, maxDepth: number): boolean {
  const seen = new Set<object>()
  const ancestors: object[] = []
  let repeats = 0
  const visit = (value: unknown): boolean => {
    if (typeof value !== 'object' || value === null || ancestors.length > maxDepth || ancestors.includes(value))
      return true
    const parts = partsOf(value)
    if (seen.has(value)) repeats += parts.length
    if (repeats > MAX_REPEATS) return false
    seen.add(value)
    ancestors.push(value)
    const fits = parts.every(visit)
    ancestors.pop()
    return fits
  }
  return visit(root)
}

/** Runs no getter. */
function partsOf(value: object): unknown[] {
  try {
    if (Array.isArray(value)) return value.slice(0, MAX_ITEMS_SHOWN)
    if (value instanceof Set) return [...value].slice(0, MAX_ITEMS_SHOWN)
    if (value instanceof Map) return [...value].slice(0, MAX_ITEMS_SHOWN).flat()
    if (ArrayBuffer.isView(value)) return new Array(Math.min(value.byteLength, MAX_ITEMS_SHOWN)).fill(0)
    return Reflect.ownKeys(value).flatMap((key) => {
      const property = Object.getOwnPropertyDescriptor(value, key)
      return property?.enumerable || key === 'cause' || key === 'errors' ? [property?.value] : []
    })
  } catch {
    return []
  }
}
