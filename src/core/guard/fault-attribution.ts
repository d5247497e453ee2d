/** Names the attempt that caused a process to end, and makes the record of an attempt that could not end by itself. */
import { constants } from 'node:os'
import { recordError, withPhase } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import type { AttemptRecord, Phase, PhaseErrorRecord, RunErrorRecord } from '../../base/model/events'
import type { AttemptRequest } from '../../base/model/executor'
import type { Mask } from '../../base/values/mask'
import type { Attempt } from '../attempt/attempt'
import { recordOf, recordPhaseError, resultOf } from '../attempt/result'
import type { ProcessGuard } from './process-guard'

/** The cause is a running attempt, one that had ended, or code outside any test. */
export type FaultAttribution =
  | { on: 'attempt'; id: string; record: AttemptRecord }
  | { on: 'ended attempt'; id: string; attempt: number; error: PhaseErrorRecord }
  | { on: 'run'; error: RunErrorRecord }

export function attributeFault(attempt: Attempt | undefined, error: Error, phase: Phase, mask: Mask): FaultAttribution {
  if (attempt?.purpose !== 'test') {
    return { on: 'run', error: { ...recordError(error), file: attempt?.definition.file ?? '' } }
  }
  const { id, attempt: number } = attempt.request
  const last = recordPhaseError(withPhase(error, attempt.ended ? 'uncaught' : phase))
  if (attempt.ended) return { on: 'ended attempt', id, attempt: number, error: last }
  const nothing = { beforeEachResult: undefined, testResult: undefined, afterEachResult: undefined }
  const record = recordOf(attempt, resultOf(attempt, { testProperties: attempt.properties, ...nothing }), mask)
  const { skipReason: _, ...soFar } = record
  return { on: 'attempt', id, record: { ...soFar, status: 'broken', errors: [...record.errors, last] } }
}

export function brokenRecord(
  { attempt, threadID }: Pick<AttemptRequest, 'attempt' | 'threadID'>,
  error: PhaseErrorRecord,
  startedAt = realTime().now(),
): AttemptRecord {
  const time = { startedAt: realTime().iso(startedAt), duration: Math.round(realTime().now() - startedAt) }
  const traces = { stdout: '', stderr: '', steps: [], attachments: [] }
  return { attempt, status: 'broken', threadID, ...time, errors: [error], ...traces }
}

/** An error of staf's own that shows where the user's code is now. `above` and its callees are left out. */
export function errorHere(name: string, message: string, above: (...args: never[]) => unknown): Error {
  const { stackTraceLimit } = Error
  const error = Object.defineProperty(new Error(message), 'name', { value: name })
  Error.stackTraceLimit = 40
  Error.captureStackTrace(error, above)
  Error.stackTraceLimit = stackTraceLimit
  return error
}

/** Reports code that is about to kill its own process with a signal, while its test can still be identified. */
export function beforeSelfKill(
  guard: ProcessGuard,
  mask: Mask,
  report: (signal: string, fault: FaultAttribution) => void,
): void {
  const { kill, abort } = process
  const announce = (signal: string, call: string, patched: (...args: never[]) => unknown): void => {
    const attempt = guard.owner()
    const message = `${attempt?.title ?? 'Code outside any test'} ended its worker with ${call}.`
    report(signal, attributeFault(attempt, errorHere('WorkerError', message, patched), 'crash', mask))
  }
  process.kill = function watchedKill(pid, signal = 'SIGTERM') {
    const name = Object.entries(constants.signals).find((known) => known.includes(signal))?.[0]
    const hitsSelf = Number(pid) === 0 || Math.abs(pid) === process.pid
    if (name && hitsSelf && process.listenerCount(name) === 0) announce(name, name, watchedKill)
    return kill.call(process, pid, signal)
  }
  process.abort = function watchedAbort() {
    announce('SIGABRT', 'process.abort()', watchedAbort)
    return abort.call(process)
  }
}
