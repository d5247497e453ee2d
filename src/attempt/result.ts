/** Turns a finished attempt into its result, for hooks, and its record, for reports. */
import { type Inspect, isAssertionError, recordError } from '../model/errors'
import type { AttemptRecord, PhaseErrorRecord, Status, StepRecord } from '../model/events'
import type { Mask } from '../model/mask'
import { realTime } from '../model/real-time'
import type { HookResults, PhaseError, Result } from '../model/test'
import { isError } from '../model/values'
import type { Attempt } from './attempt'

/** Shared, since a run keeps the record of every attempt, and most of their lists are empty. */
const NONE = Object.freeze([]) as never[]

function statusOf({ errors, skipReason, definition }: Attempt): Status {
  const [first] = errors
  if (!first) return skipReason === undefined ? 'passed' : 'skipped'
  // A callback test's body goes on in its callbacks, where what it throws is uncaught.
  const isFromBody = first.phase === 'body' || (first.phase === 'uncaught' && definition.callsBack)
  return isFromBody && isAssertionError(first) ? 'failed' : 'broken'
}

export function resultOf(attempt: Attempt, results: HookResults): Result {
  const { beforeEachResult, testResult, afterEachResult } = results
  const [error] = attempt.errors
  // A staf 1.x config looks for an Error among these three, so every failure shows in one of them.
  const unseen = error && ![beforeEachResult, testResult, afterEachResult].some(isError)
  const inBody = unseen && error.phase === 'uncaught'
  return Object.freeze({
    testProperties: attempt.properties,
    beforeEachResult,
    testResult: inBody ? error : testResult,
    afterEachResult: unseen && !inBody ? error : afterEachResult,
    status: statusOf(attempt),
    attempt: attempt.request.attempt,
    duration: Math.round((realTime().now() - attempt.startedAt) * 100) / 100,
    errors: error ? Object.freeze([...attempt.errors]) : NONE,
  })
}

export function recordPhaseError(error: PhaseError, inspect?: Inspect): PhaseErrorRecord {
  return { phase: error.phase, ...recordError(error, inspect) }
}

/** A copy, since a body that outlived its deadline may still be adding to its steps. */
function copySteps(steps: StepRecord[]): StepRecord[] {
  return steps.map((step) => ({ ...step, steps: copySteps(step.steps) }))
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
    steps: attempt.steps.length === 0 ? NONE : copySteps(attempt.steps),
    attachments: attempt.attachments.length === 0 ? NONE : [...attempt.attachments],
  }
  if (result.status === 'skipped' && attempt.skipReason) record.skipReason = attempt.skipReason
  return record
}
