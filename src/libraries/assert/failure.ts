/** Raises the failures of assertions at the caller's line. Every `assertX` bundle holds this file. */
import { sharedState } from '../../base/globals/shared-state'
import type { AnyFunction } from '../../base/values/type-checks'

export interface AssertionError extends Error {
  /** The value at `path` that was expected, or the words of the matcher that failed there. */
  expected: unknown
  /** The value found at `path`. After a guard, the name of its type. */
  actual: unknown
  /** Such as `items[1].qty`. Empty for the value as a whole. */
  path: string
  /** False where `expected` is no value to compare with. */
  showDiff?: boolean
  /** The failures that `softly` collected. */
  errors?: Error[]
}

type FailureDetails = Partial<Pick<AssertionError, 'expected' | 'actual' | 'path' | 'showDiff'>>
type AssertionErrorClass = new (message: string, details?: FailureDetails) => AssertionError

/** One class for the whole process, so that `instanceof` holds across `import` and `require`. */
export const AssertionError = /* @__PURE__ */ sharedState(
  'AssertionError',
  () =>
    class extends Error {
      constructor(message: string, details?: FailureDetails) {
        super(message)
        Object.assign(this, { name: 'AssertionError', path: '' }, details)
      }
    },
) as unknown as AssertionErrorClass

/** A text, or a function that is given staf's own message and returns the error to raise. */
export type Message = string | ((message: string) => Error)

/** A message, or a text and further values to show after it. */
export type MessageArguments = [message?: Message] | [message: string, ...more: unknown[]]

export type FailureHandler = (error: Error) => void

export const raise = (error: Error): never => {
  throw error
}

/** Drops the frames from `entry` inwards, where the engine can. */
export const trimStack = <E extends Error>(entry: AnyFunction, error: E): E => {
  // In Bun a tail call takes `entry` off the stack, and then every frame would be dropped.
  if (!('Bun' in globalThis)) Error.captureStackTrace?.(error, entry)
  return error
}

/** Captures the caller's stack now, and returns a function that puts it on an error made after an await. */
export function captureCallSite(entry: AnyFunction): <E extends Error>(error: E) => E {
  const site = trimStack(entry, new Error())
  return (error) => {
    error.stack = `${error.name}: ${error.message}\n${(site.stack ?? '').replace(/^Error.*\n?/, '')}`
    return error
  }
}
