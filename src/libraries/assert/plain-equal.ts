/** A fast path for the small pieces of plain data that most large values are made of. */
import { isObjectLike } from './object-kind'

/** The bounds keep the fast path cheap when it gives up on a deep, cyclic or heavily shared value. */
const MAX_DEPTH = 6
const MAX_OBJECTS = 200

type Fields = Record<string, unknown>

/** True only if the two are deeply equal. False means that they need the full comparison. */
export function isPlainlyEqual(actual: unknown, expected: unknown): boolean {
  return budgetAfterComparing(actual, expected, MAX_DEPTH, MAX_OBJECTS) >= 0
}

/** What is left of `budget` once the two have proved equal, or -1. */
function budgetAfterComparing(actual: unknown, expected: unknown, depth: number, budget: number): number {
  if (Object.is(actual, expected)) return budget
  if (depth === 0 || !isObjectLike(actual) || !isObjectLike(expected)) return -1
  let remaining = budget - 1
  if (Array.isArray(expected)) {
    if (!Array.isArray(actual) || actual.length !== expected.length) return -1
    for (let index = 0; index < expected.length && remaining >= 0; index++) {
      // The full comparison tells undefined from a hole.
      if (expected[index] === undefined) return -1
      remaining = budgetAfterComparing(actual[index], expected[index], depth - 1, remaining)
    }
    return remaining
  }
  if (Object.getPrototypeOf(actual) !== Object.prototype || Object.getPrototypeOf(expected) !== Object.prototype)
    return -1
  const foundKeys = Object.keys(actual)
  const wantedKeys = Object.keys(expected)
  if (foundKeys.length !== wantedKeys.length) return -1
  if (Object.getOwnPropertySymbols(actual).length + Object.getOwnPropertySymbols(expected).length > 0) return -1
  for (let index = 0; index < wantedKeys.length && remaining >= 0; index++) {
    const key = wantedKeys[index] as string
    if (key !== foundKeys[index] && !Object.prototype.propertyIsEnumerable.call(actual, key)) return -1
    remaining = budgetAfterComparing((actual as Fields)[key], (expected as Fields)[key], depth - 1, remaining)
  }
  return remaining
}
