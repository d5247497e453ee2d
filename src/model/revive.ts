/** Makes errors and results again from their records, for hooks that run far from the attempt. */
import type { AttemptRecord, ErrorRecord, Phase } from './events'
import type { HookResults, PhaseError, Result } from './test'
import type { TestProperties } from './test-context'

const BUILT_IN: Record<string, ErrorConstructor> = { TypeError, RangeError, SyntaxError, ReferenceError, URIError }

export function reviveError({ name, message, stack, cause, errors, fields }: ErrorRecord): Error {
  const type = Object.hasOwn(BUILT_IN, name) ? (BUILT_IN[name] as ErrorConstructor) : Error
  const error = errors ? new AggregateError(errors.map(reviveError), message) : new type(message)
  const define = (key: string, value: unknown, enumerable: boolean): unknown =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true })
  for (const [key, value] of Object.entries(fields ?? {})) define(key, value, true)
  define('name', name, false)
  define('stack', stack, false)
  if (cause) define('cause', reviveError(cause), false)
  return error
}

export function revivePhaseError(record: ErrorRecord & { phase: Phase }): PhaseError {
  return Object.defineProperty(reviveError(record), 'phase', { value: record.phase, enumerable: false }) as PhaseError
}

function slotOf(phase: Phase): keyof HookResults {
  if (phase === 'body' || phase === 'uncaught' || phase === 'crash') return 'testResult'
  return phase === 'afterEach' || phase === 'cleanup' || phase === 'teardown' ? 'afterEachResult' : 'beforeEachResult'
}

/** `returned` holds what the hooks and the body returned, as far as that is known. */
export function reviveResult(
  record: AttemptRecord,
  testProperties: TestProperties,
  returned: Partial<HookResults> = {},
): Result {
  const { status, attempt, duration } = record
  const errors = Object.freeze(record.errors.map(revivePhaseError))
  const thrown = errors.toReversed().map((error) => [slotOf(error.phase), error])
  const values = { beforeEachResult: undefined, testResult: undefined, afterEachResult: undefined, ...returned }
  return Object.freeze({ testProperties, ...values, ...Object.fromEntries(thrown), status, attempt, duration, errors })
}
