/** Turns a finished attempt into its result, for hooks, and its record, for reports. */
import { type Inspect, isAssertionError, recordError } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import type { AttemptRecord, PhaseErrorRecord, Status } from '../../base/model/events'
import type { HookResults, PhaseError, Result } from '../../base/model/test'
import type { Mask } from '../../base/values/mask'
import { isError } from '../../base/values/type-checks'
import type { Attempt } from './attempt'
import { copyEvidence } from './evidence'

/** One array for all, since a run keeps the record of every attempt, and most of their lists are empty. */
const NONE = Object.freeze([]) as never[]

function statusOf({ errors, skipReason, definition }: Attempt): Status {
  const [first] = errors
  if (!first) return skipReason === undefined ? 'passed' : 'skipped'
  // A callback test's body goes on in its callbacks, where what it throws is uncaught.
  const isFromBody = first.phase === 'body' || (first.phase === 'uncaught' && definition.takesDone)
  return isFromBody && isAssertionError(first) ? 'failed' : 'broken'
}

function rounded(milliseconds: number): number {
  return Math.max(0, Math.round(milliseconds * 100) / 100)
}

export function resultOf(attempt: Attempt, results: HookResults): Result {
  const { beforeEachResult, testResult, afterEachResult } = results
  const [error] = attempt.errors
  // A staf 1.x config looks for an Error among these three, so every failure shows in one of them.
  const isUnreported = error && ![beforeEachResult, testResult, afterEachResult].some(isError)
  const inBody = isUnreported && error.phase === 'uncaught'
  return Object.freeze({
    testProperties: attempt.properties,
    beforeEachResult,
    testResult: inBody ? error : testResult,
    afterEachResult: isUnreported && !inBody ? error : afterEachResult,
    status: statusOf(attempt),
    attempt: attempt.request.attempt,
    duration: rounded(realTime().now() - attempt.startedAt - attempt.sharedTime),
    errors: error ? Object.freeze([...attempt.errors]) : NONE,
    requests: NONE,
  })
}

export function recordPhaseError(error: PhaseError, inspect?: Inspect): PhaseErrorRecord {
  return { phase: error.phase, ...recordError(error, inspect) }
}

export function recordOf(attempt: Attempt, result: Result, mask: Mask, inspect?: Inspect): AttemptRecord {
  const record: AttemptRecord = {
    attempt: result.attempt,
    status: result.status,
    threadID: attempt.request.threadID,
    startedAt: realTime().iso(attempt.startedAt),
    duration: result.duration,
    stdout: attempt.output.stdout?.text(mask) ?? '',
    stderr: attempt.output.stderr?.text(mask) ?? '',
    errors: result.errors.length === 0 ? NONE : result.errors.map((error) => recordPhaseError(error, inspect)),
    steps: NONE,
    attachments: NONE,
    ...attempt.recordFields,
  }
  if (attempt.steps.length + attempt.attachments.length > 0) Object.assign(record, copyEvidence(attempt))
  // Cleanups are still waiting only if the process is about to end.
  const leftBehind = [...(attempt.leftBehind ?? NONE), ...attempt.finalizers.flatMap(({ name }) => name || NONE)]
  if (leftBehind.length > 0) record.leftBehind = leftBehind
  if (attempt.failedAt) record.failedAt = Math.round(attempt.failedAt)
  if (attempt.sharedTime >= 1) record.sharedDuration = rounded(attempt.sharedTime)
  const assertions = attempt.request.recordsAssertions && attempt.checks.assertions
  if (assertions) record.assertions = [...assertions]
  if (result.status === 'skipped' && attempt.skipReason) record.skipReason = attempt.skipReason
  return record
}
