/** A fast path for the small pieces of plain data that most large values are made of. */
import { isObjectLike } from './object-kind'

/** Both bounds keep a wasted try cheap, whether the value is deep, cyclic or shared many times over. */
const DEEPEST = 6
const MOST_OBJECTS = 200

type Fields = Record<string, unknown>

/** True only if the two are deeply equal. False means that they need the full comparison. */
export function isPlainlyEqual(actual: unknown, expected: unknown): boolean {
  return spend(actual, expected, DEEPEST, MOST_OBJECTS) >= 0
}

/** What is left of `budget` once the two have proved equal, or -1. */
function spend(actual: unknown, expected: unknown, depth: number, budget: number): number {
  if (Object.is(actual, expected)) return budget
  if (depth === 0 || !isObjectLike(actual) || !isObjectLike(expected)) return -1
  let left = budget - 1
  if (Array.isArray(expected)) {
    if (!Array.isArray(actual) || actual.length !== expected.length) return -1
    for (let index = 0; index < expected.length && left >= 0; index++) {
      // It may be a hole.
      if (expected[index] === undefined) return -1
      left = spend(actual[index], expected[index], depth - 1, left)
    }
    return left
  }
  if (Object.getPrototypeOf(actual) !== Object.prototype || Object.getPrototypeOf(expected) !== Object.prototype)
    return -1
  const foundKeys = Object.keys(actual)
  const wantedKeys = Object.keys(expected)
  if (foundKeys.length !== wantedKeys.length) return -1
  for (let index = 0; index < wantedKeys.length && left >= 0; index++) {
    const key = wantedKeys[index] as string
    if (key !== foundKeys[index] && !Object.prototype.propertyIsEnumerable.call(actual, key)) return -1
    left = spend((actual as Fields)[key], (expected as Fields)[key], depth - 1, left)
  }
  return left
}
