/** Folds a run's events into the record that reporters, history and the exit code share. */
import type { AttemptRecord, Outcome, PauseCause, RunErrorRecord, RunEvent, RunInfo, Status, TestInfo } from './events'
import { joinEvidence } from './evidence'

export interface TestRecord extends TestInfo {
  /** `notRun` until an attempt ends. */
  outcome: Outcome
  attempts: AttemptRecord[]
  /** Attempts that failed in an outage or at a rate limit, and do not count. */
  excused?: AttemptRecord[]
  /** An error surfaced after its attempt had ended. */
  amended?: true
}

export interface Pause {
  cause: PauseCause
  reason: string
  from: number
  /** Missing while it lasts, or if the run ended first. */
  until?: number
}

export type Summary = Record<Outcome, number>

export interface RunRecord {
  info: RunInfo
  /** By id, in the order of the plan. */
  tests: Map<string, TestRecord>
  /** The outcomes so far. */
  summary: Summary
  errors: RunErrorRecord[]
  warnings: string[]
  pauses: Pause[]
  end?: Extract<RunEvent, { type: 'runEnded' }>
}

export function isFailure(status: Outcome): boolean {
  return status === 'failed' || status === 'broken'
}

/** A retry that skips itself does not hide the failure before it. */
export function outcomeOf(attempts: readonly { status: Status }[]): Outcome {
  const last = attempts.at(-1)
  if (!last) return 'notRun'
  if (last.status === 'passed') return attempts.some(({ status }) => isFailure(status)) ? 'flaky' : 'passed'
  const lastThatRan = attempts.findLastIndex(({ status }) => status !== 'skipped')
  return last.status === 'skipped' && lastThatRan >= 0 ? outcomeOf(attempts.slice(0, lastThatRan + 1)) : last.status
}

/** The id of the test whose failure kept this one from ever running. */
export function blockerOf({ outcome, attempts }: TestRecord): string | undefined {
  return outcome === 'skipped' ? attempts.at(-1)?.blockedBy : undefined
}

/** The cleanups that did not work, in any attempt. */
export function leftBehindOf({ tests }: RunRecord): { id: string; name: string }[] {
  return [...tests.values()].flatMap(({ id, attempts, excused = [] }) =>
    [...excused, ...attempts].flatMap(({ leftBehind = [] }) => leftBehind.map((name) => ({ id, name }))),
  )
}

export function startRecord(info: RunInfo): RunRecord {
  const summary = { passed: 0, flaky: 0, failed: 0, broken: 0, skipped: 0, notRun: 0 }
  return { info, tests: new Map(), summary, errors: [], warnings: [], pauses: [] }
}

export function applyEvent(run: RunRecord, event: RunEvent): void {
  switch (event.type) {
    case 'testsPlanned':
      for (const test of event.tests) addTest(run, test)
      break
    case 'attemptEnded':
    case 'attemptExcused':
    case 'attemptAmended':
      changeAttempts(run, event)
      break
    case 'evidenceAdded':
      addEvidence(run, event)
      break
    case 'paused':
      run.pauses.push({ cause: event.cause, reason: event.reason, from: event.at })
      break
    case 'resumed':
      for (const pause of run.pauses) if (pause.cause === event.cause) pause.until ??= event.at
      break
    case 'runError':
      run.errors.push(event.error)
      break
    case 'warning':
      run.warnings.push(event.message)
      break
    case 'runEnded':
      run.end = event
      break
  }
}

function addTest(run: RunRecord, test: TestInfo): void {
  if (run.tests.has(test.id)) return
  // Field by field, since V8 makes a copied object three times as large: 30 MB for 100,000 tests.
  const { id, file, line, className, name, properties, project, quarantine, repeatOf, recent } = test
  const record: TestRecord = { id, file, line, className, name, properties, outcome: 'notRun', attempts: [] }
  if (project !== undefined) record.project = project
  if (quarantine !== undefined) record.quarantine = quarantine
  if (repeatOf !== undefined) record.repeatOf = repeatOf
  if (recent !== undefined) record.recent = recent
  run.tests.set(id, record)
  run.summary.notRun++
}

type AttemptChange = Extract<RunEvent, { type: 'attemptEnded' | 'attemptExcused' | 'attemptAmended' }>

function changeAttempts(run: RunRecord, event: AttemptChange): void {
  const test = run.tests.get(event.id)
  if (!test) throw new Error(`An event names the test ${event.id}, which is not in the plan.`)
  if (event.type === 'attemptEnded') {
    const { result } = event
    test.attempts = appended(test.attempts, result)
    if (result.properties) test.properties = { ...test.properties, ...result.properties }
  } else if (event.type === 'attemptExcused') test.excused = [...(test.excused ?? []), ...test.attempts.splice(-1)]
  else {
    const index = indexOfAttempt(test.attempts, event.attempt)
    const before = test.attempts[index]
    if (!before) return void run.errors.push({ ...event.error, file: test.file })
    test.attempts[index] = { ...before, status: 'broken', errors: [...before.errors, event.error] }
    test.amended = true
  }
  run.summary[test.outcome]--
  test.outcome = test.amended ? 'broken' : outcomeOf(test.attempts)
  run.summary[test.outcome]++
}

function addEvidence(run: RunRecord, event: Extract<RunEvent, { type: 'evidenceAdded' }>): void {
  const test = run.tests.get(event.id)
  const attempts = (test?.attempts.length ? test.attempts : test?.excused) ?? []
  const index = indexOfAttempt(attempts, event.attempt)
  const before = attempts[index]
  if (before) attempts[index] = { ...before, ...joinEvidence(before, event) }
  if (test && event.properties) test.properties = { ...test.properties, ...event.properties }
}

/** The last one stands in for an attempt that was lost or excused. */
function indexOfAttempt(attempts: readonly AttemptRecord[], number: number): number {
  const index = attempts.findLastIndex(({ attempt }) => attempt === number)
  return index >= 0 ? index : attempts.length - 1
}

/** Most tests have one attempt, and a first `push` would make room for 17. */
export function appended<Item>(items: Item[], item: Item): Item[] {
  if (items.length === 0) return [item]
  items.push(item)
  return items
}
