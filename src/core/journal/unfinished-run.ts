/** Finds the results and errors of an unfinished run that `--resume` keeps: all but those that its interruption caused. */
import type { RunErrorRecord, RunEvent } from '../../base/model/events'
import { applyEvent, isFailure, type RunRecord, startRecord } from '../../base/model/run-record'
import type { StoredRun } from './reader'

export interface UnfinishedRun {
  record: RunRecord
  /** The results and errors to emit again. */
  events: RunEvent[]
  /** The ids of the tests that have a final outcome. */
  ended: Set<string>
}

export function restoreUnfinishedRun({ info, events: all }: StoredRun): UnfinishedRun {
  const ended = new Set<string>()
  for (const event of all) {
    if (event.type === 'testEnded') ended.add(event.id)
    else if (event.type === 'retryScheduled' || event.type === 'attemptStarted') ended.delete(event.id)
  }
  const discarded = discardedAttempts(all, ended)
  const stopReason = all.findLast((event) => event.type === 'runEnded')?.stopReason
  const record = startRecord(info)
  const events: RunEvent[] = []
  const isKept = (event: RunEvent): boolean => {
    switch (event.type) {
      case 'attemptEnded':
        return discarded.get(event.id) !== event
      case 'attemptAmended':
      case 'evidenceAdded':
        return !discarded.has(event.id) || event.attempt <= (record.tests.get(event.id)?.attempts.length ?? 0)
      case 'attemptExcused':
      case 'comparisonLoaded':
        return true
      case 'testEnded':
        return ended.has(event.id)
      // The error that stopped the run no longer applies. Other errors are kept: a file that did not load has no tests in this plan.
      case 'runError':
        return event.error.message !== stopReason && !isVerdictOnWholeRun(event.error)
      default:
        return false
    }
  }
  for (const event of all) {
    if (event.type === 'testsPlanned') applyEvent(record, event)
    else if (isKept(event)) {
      applyEvent(record, event)
      events.push(event)
    }
  }
  return { record, events, ended }
}

/** Whether the error follows from the results as a whole, so that it is decided again when more results are added. */
export function isVerdictOnWholeRun({ name, stack }: RunErrorRecord): boolean {
  return stack === '' && ['NoTestsError', 'QuarantineError', 'VerdictError'].includes(name)
}

/** The last attempts that were interrupted, or failed in an outage that never ended, by the id of their test. */
function discardedAttempts(events: readonly RunEvent[], ended: ReadonlySet<string>): Map<string, RunEvent> {
  const last = new Map<string, Extract<RunEvent, { type: 'attemptEnded' }>>()
  let inOutage: Set<string> | undefined
  for (const event of events) {
    if (event.type === 'attemptEnded') {
      last.set(event.id, event)
      if (isFailure(event.result.status)) inOutage?.add(event.id)
    } else if (event.type === 'attemptExcused') last.delete(event.id)
    else if (event.type === 'paused' && event.cause === 'outage') inOutage = new Set(event.failed)
    else if (event.type === 'resumed' && event.cause === 'outage') inOutage = undefined
  }
  return new Map(
    [...last].filter(
      ([id, { result }]) => !ended.has(id) && (inOutage?.has(id) || result.errors[0]?.name === 'InterruptedError'),
    ),
  )
}
