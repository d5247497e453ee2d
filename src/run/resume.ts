/** Picks up the last unfinished run: its plan, and the results that stand. */
import { rmSync } from 'node:fs'
import type { RunLoop } from '../dispatch/run-loop'
import { readJournal } from '../history/read-journal'
import { findRun, isUnfinished } from '../history/runs'
import type { RunEvent, RunInfo, TestInfo } from '../model/events'
import type { PlannedTest } from '../model/executor'
import { runError } from '../model/hook-error'
import type { Mask } from '../model/mask'
import { reviveResult } from '../model/revive'
import { applyEvent, type RunRecord, startRecord } from '../model/run-record'
import type { RunLog } from './run-log'

export interface Resumable {
  /** The run as it stands, once its interrupted attempts are taken out. */
  record: RunRecord
  /** The events to tell again, without the plan. */
  events: RunEvent[]
  /** The ids of the tests that have a final outcome. */
  ended: Set<string>
  /** Call it once the new journal holds the events. */
  forget(): void
}

export function findResumable({ root, env, configFile }: RunInfo): Resumable | undefined {
  const file = findRun(root, (info, path) => info.env === env && info.configFile === configFile && isUnfinished(path))
  if (!file) return undefined
  const stored = readJournal(file)
  const end = stored.events.findLast((event) => event.type === 'runEnded')
  const record = startRecord(stored.info)
  const events: RunEvent[] = []
  const ended = new Set<string>()
  for (const event of stored.events) {
    if (!stands(event, end?.stopReason)) continue
    if (event.type === 'testEnded') ended.add(event.id)
    else if (event.type === 'retryScheduled' || event.type === 'attemptStarted') ended.delete(event.id)
    applyEvent(record, event)
    if (event.type !== 'testsPlanned' && event.type !== 'retryScheduled' && event.type !== 'attemptStarted')
      events.push(event)
  }
  return { record, events, ended, forget: () => rmSync(file, { force: true }) }
}

/** What ended the run is over now. Any other error stands: a file that did not load has no tests in this plan. */
function stands(event: RunEvent, stopReason: string | undefined): boolean {
  switch (event.type) {
    case 'attemptEnded':
      return event.result.errors[0]?.name !== 'InterruptedError'
    case 'runError':
      return event.error.message !== stopReason
    case 'attemptLost':
    case 'paused':
    case 'resumed':
    case 'runEnded':
    case 'warning':
      return false
    default:
      return true
  }
}

export interface Resumption {
  /** The earlier run's tests, in its order. */
  planned: PlannedTest[]
  /** Those that are yet to run. */
  queue: PlannedTest[]
  /** Unfinished tests that this run no longer finds, and finished ones that it need not. */
  missing: TestInfo[]
}

/** The earlier run's plan holds, whatever `schedule` makes of the tests this time. */
export function matchPlan({ record, ended }: Resumable, known: readonly PlannedTest[], mask: Mask): Resumption {
  const byId = new Map(known.map((planned) => [mask(planned.id), planned]))
  const resumption: Resumption = { planned: [], queue: [], missing: [] }
  for (const { outcome, attempts, excused, amended, ...info } of record.tests.values()) {
    const planned = byId.get(info.id)
    if (!planned) resumption.missing.push(info)
    else resumption.planned.push(planned)
    if (planned && !ended.has(info.id)) resumption.queue.push(planned)
  }
  return resumption
}

/** Tells the earlier run's results again, and lets the loop and the config's `exit` know of them. */
export function replay(
  earlier: Resumable,
  { planned, missing }: Resumption,
  log: RunLog,
  loop: RunLoop,
  mask: Mask,
): void {
  const told = new Set(log.record.errors.map(({ file, message }) => `${file}\0${message}`))
  for (const event of earlier.events) {
    const isTold = event.type === 'runError' && told.has(`${event.error.file}\0${event.error.message}`)
    if (!isTold && (event.type !== 'testEnded' || earlier.ended.has(event.id))) log.emit(event)
  }
  for (const { id, file } of missing.filter((test) => !earlier.ended.has(test.id))) {
    log.emit({
      type: 'runError',
      error: runError('PlanError', `${id} was still to run, but is no longer found.`, file),
    })
  }
  for (const test of planned) {
    const { attempts = [], amended = false } = earlier.record.tests.get(mask(test.id)) ?? {}
    const last =
      attempts.findLast(({ status }) => (amended ? status === 'broken' : status !== 'skipped')) ?? attempts[0]
    if (last) loop.restore(test, attempts, amended, reviveResult(last, test.test.testProperties))
  }
}
