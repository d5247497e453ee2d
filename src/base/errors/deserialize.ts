/** Rebuilds errors and results from their records, for hooks that run in another process than the attempt. */
import type { AttemptRecord, ErrorRecord, Phase } from '../model/events'
import type { HookResults, PhaseError, Result, TestProperties } from '../model/test'

const BUILT_IN: Record<string, ErrorConstructor> = { TypeError, RangeError, SyntaxError, ReferenceError, URIError }

export function deserializeError({ name, message, stack, cause, errors, fields }: ErrorRecord): Error {
  const type = Object.hasOwn(BUILT_IN, name) ? (BUILT_IN[name] as ErrorConstructor) : Error
  const error = errors ? new AggregateError(errors.map(deserializeError), message) : new type(message)
  const define = (key: string, value: unknown, enumerable: boolean): unknown =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true })
  for (const [key, value] of Object.entries(fields ?? {})) define(key, value, true)
  define('name', name, false)
  define('stack', stack, false)
  if (cause) define('cause', deserializeError(cause), false)
  return error
}

export function deserializePhaseError(record: ErrorRecord & { phase: Phase }): PhaseError {
  const phase = { value: record.phase, enumerable: false }
  return Object.defineProperty(deserializeError(record), 'phase', phase) as PhaseError
}

function resultFieldOf(phase: Phase): Exclude<keyof HookResults, 'testProperties'> {
  if (phase === 'body' || phase === 'uncaught' || phase === 'crash') return 'testResult'
  return phase === 'afterEach' || phase === 'cleanup' || phase === 'teardown' ? 'afterEachResult' : 'beforeEachResult'
}

/** `returned` holds what the hooks and the body returned, as far as that is known. */
export function deserializeResult(
  record: AttemptRecord,
  testProperties: TestProperties,
  returned: Partial<HookResults> = {},
): Result {
  const { status, attempt, duration, requests = [], brokenBy } = record
  const errors = Object.freeze(record.errors.map(deserializePhaseError))
  const { beforeEachResult, testResult, afterEachResult } = returned
  const result = { testProperties, beforeEachResult, testResult, afterEachResult, status, attempt, duration, errors }
  for (const error of errors.toReversed()) result[resultFieldOf(error.phase)] = error
  return Object.freeze({ ...result, requests, ...(brokenBy && { brokenBy }) })
}
