/** Tells a wait that gave up from a check that was wrong at once. Only the message says so, for most libraries. */
import type { ErrorRecord } from '../../base/model/events'

const GAVE_UP = /timed?[ -]?out|deadline|still failing after|(?:within|after) \d+ ?m?s\b/i

export function ranOutOfTime(error: ErrorRecord | undefined): boolean {
  return error !== undefined && (GAVE_UP.test(`${error.name} ${error.message}`) || ranOutOfTime(error.cause))
}
