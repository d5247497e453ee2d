/** How an HTTP request ended. */
import type { ErrorRecord } from './events'

/** The `error` of a request that had no response when its attempt ended. */
export const UNANSWERED = 'unanswered'
/** The `error` of a request whose body had not all come when its attempt was stopped. */
export const UNFINISHED = 'unfinished'
/** The `error` of a request that its own client gave up. */
export const ABORTED = 'aborted'

type Answer = { status?: number | undefined; error?: string | undefined }

export function isFailedResponse({ status = 0, error }: Answer): boolean {
  return error !== undefined || status >= 400
}

/** The test's side stopped waiting, which may be the result of a failure as well as its cause. */
export function wasGivenUp({ error }: Answer): boolean {
  return error === ABORTED || error === UNANSWERED || error === UNFINISHED
}

/** `503`, `ECONNRESET`, or `200, then ECONNRESET` for a body that broke off. */
export function responseText({ status, error }: Answer): string {
  return [status, error].filter((part) => part !== undefined).join(', then ')
}

/** A disturbance gave the answer or broke the connection, so it says nothing of the server. */
export function isMadeUp({ disturbance = '' }: { disturbance?: string | undefined }): boolean {
  return / (status \d+|reset|lose-response)(,|$)/.test(disturbance)
}

const GAVE_UP = /timed?[ -]?out|deadline|still failing after|(?:within|after) \d+ ?m?s\b/i

/** Tells a wait that gave up from a check that was wrong at once. Only the message says so, for most libraries. */
export function ranOutOfTime(error: ErrorRecord | undefined): boolean {
  return error !== undefined && (GAVE_UP.test(`${error.name} ${error.message}`) || ranOutOfTime(error.cause))
}
