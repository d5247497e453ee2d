/** Reads the version of a UUID. */
import { isUuid } from './guards'

/** From 1 to 8, or undefined if `value` is not a UUID. */
export function uuidVersion(value: unknown): number | undefined {
  return isUuid(value) ? Number(value[14]) : undefined
}
