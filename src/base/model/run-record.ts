/** Folds a run's events into the record that reporters, history and the exit code share. */
import { hasCause } from '../errors/cause'
import type {
  AttemptRecord,
  ErrorRecord,
  LastFailure,
  Outcome,
  PauseCause,
  PhaseErrorRecord,
  RecentRun,
  RunErrorRecord,
  RunEvent,
  RunInfo,
  RunReference,
  Status,
  TestInfo,
} from './events'
import { joinEvidence } from './evidence'

export interface TestRecord extends TestInfo {
  /** `notRun` until an attempt ends. */
  outcome: Outcome
  attempts: AttemptRecord[]
  /** Attempts that failed in an outage or at a rate limit, and do not count. */
  excused?: AttemptRecord[]
  /** An error surfaced after its attempt had ended. */
  amended?: true
  /** It failed, and every error matches a known issue. This is the first one's ticket. */
  knownIssue?: string
  /** Against its last result. Missing if it goes on passing, or if the run has no `comparison`. */
  change?: 'new' | 'same' | 'different' | 'fixed'
  /** If it fails: the first of the runs in a row in which it did. That may be this one. */
  failingSince?: RunReference
}

export interface Comparison {
  /** The journal that `--against` named. Missing for history. */
  against?: string | undefined
  /** By test id. */
  failures: Map<string, LastFailure>
  /** Oldest first, without this run. */
  recentRuns: RecentRun[]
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
  /** Missing if there is nothing to compare with. */
  comparison?: Comparison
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

export function isNewFailure({ change }: Pick<TestRecord, 'change'>): boolean {
  return change === 'new' || change === 'different'
}

/** The attempt that explains a test's failure or flake: the last one that failed. */
export function failedAttempt(test: Pick<TestRecord, 'attempts'>): AttemptRecord | undefined {
  return test.attempts.findLast(({ status }) => isFailure(status))
}

/** The first error of `failedAttempt`. Later errors are usually its consequences. */
export function mainError(test: Pick<TestRecord, 'attempts'>): PhaseErrorRecord | undefined {
  const attempt = failedAttempt(test)
  return attempt && (attempt.errors[0] ?? { phase: 'body', name: 'Error', message: attempt.status, stack: '' })
}

export function referenceTo({ id, startedAt, git }: RunInfo): RunReference {
  return { runId: id, startedAt, ...(git?.commit && { commit: git.commit }) }
}

/** Whether the test has flaked with every error of these attempts. */
export function hasFlakedWith(test: TestInfo, attempts: readonly AttemptRecord[], root: string): boolean {
  const known = test.autoQuarantine?.causes ?? ''
  const isKnown = (error: ErrorRecord): boolean => hasCause(known, error, test, root)
  return attempts.every((attempt) => attempt.errors.every(isKnown) || flakeErrors(attempt).every(isKnown))
}

/** An assertion that failed because of a bad response is another cause than the same one failing by itself. */
export function flakeErrors({ errors, brokenBy }: AttemptRecord): ErrorRecord[] {
  return brokenBy ? errors.map((error) => ({ ...error, name: `${error.name} after a bad response` })) : errors
}

/** The first error's ticket, if every error of the failed attempts has one. */
export function knownIssueOf(attempts: readonly Pick<AttemptRecord, 'status' | 'errors'>[]): string | undefined {
  const errors = attempts.flatMap(({ status, errors }) => (isFailure(status) ? errors : []))
  return errors.every(({ knownIssue }) => knownIssue !== undefined) ? errors[0]?.knownIssue : undefined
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
    case 'comparisonLoaded':
      run.comparison = { ...event, failures: new Map(event.failures.map((failure) => [failure.id, failure])) }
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
  if (test.autoQuarantine) record.autoQuarantine = test.autoQuarantine
  if (test.knownIssues) record.knownIssues = test.knownIssues
  if (test.isSupport) record.isSupport = true
  if (test.hasUnknownRows) record.hasUnknownRows = true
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
  const ticket = isFailure(test.outcome) ? knownIssueOf(test.attempts) : undefined
  if (ticket !== undefined) test.knownIssue = ticket
  else if (test.knownIssue !== undefined) delete test.knownIssue
  compare(test, run)
  if (!test.autoQuarantine) return
  if (hasFlakedWith(test, test.attempts, run.info.root)) test.quarantine = test.autoQuarantine.reason
  else delete test.quarantine
}

function compare(test: TestRecord, { comparison, info }: RunRecord): void {
  const last = comparison?.failures.get(test.repeatOf ?? test.id)
  if (test.change) delete test.change
  if (test.failingSince) delete test.failingSince
  if (isFailure(test.outcome)) {
    if (last)
      test.change = hasCause(last.cause, mainError(test) as PhaseErrorRecord, test, info.root) ? 'same' : 'different'
    else if (comparison) test.change = 'new'
    test.failingSince = last?.since ?? referenceTo(info)
  } else if (last && (test.outcome === 'passed' || test.outcome === 'flaky')) test.change = 'fixed'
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

export function recordOf(info: RunInfo, events: Iterable<RunEvent>): RunRecord {
  const record = startRecord(info)
  for (const event of events) applyEvent(record, event)
  return record
}
