/** The events of a run. They are plain JSON, so any report can be rebuilt from a journal. */

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json }

export type Status = 'passed' | 'failed' | 'broken' | 'skipped'
export type Outcome = Status | 'flaky' | 'notRun'

/** Where an error arose. `uncaught` is an error that nothing caught; `crash` is the death of a process. */
export type Phase =
  | 'provide'
  | 'fixture'
  | 'constructor'
  | 'beforeAll'
  | 'beforeEach'
  | 'body'
  | 'afterEach'
  | 'cleanup'
  | 'teardown'
  | 'afterAll'
  | 'uncaught'
  | 'crash'

export interface ErrorRecord {
  name: string
  message: string
  /** Mapped to the source files, with absolute paths or `file:` URLs. Empty if there is none. */
  stack: string
  cause?: ErrorRecord
  /** The members of an `AggregateError`. */
  errors?: ErrorRecord[]
  /** The error's own fields, such as `code`. */
  fields?: { [key: string]: Json }
  /** The two sides of a failed comparison, as text over many lines, ready for a diff. */
  comparison?: { expected: string; actual: string }
}

export interface PhaseErrorRecord extends ErrorRecord {
  phase: Phase
}

/** An error that belongs to no test. */
export interface RunErrorRecord extends ErrorRecord {
  /** Relative to the root; empty if no file is to blame. */
  file: string
}

export interface StepRecord {
  title: string
  status: 'passed' | 'failed'
  duration: number
  steps: StepRecord[]
}

export interface AttachmentRecord {
  name: string
  contentType: string
  /** Relative to the root, with forward slashes. */
  path: string
}

/** Something that happened to a service while an attempt ran. */
export interface IncidentRecord {
  service: string
  reason: string
  logTail: string
}

export interface AttemptRecord {
  /** Counts from 1. */
  attempt: number
  status: Status
  threadID: number
  /** ISO 8601. */
  startedAt: string
  /** Milliseconds. */
  duration: number
  stdout: string
  stderr: string
  errors: PhaseErrorRecord[]
  steps: StepRecord[]
  attachments: AttachmentRecord[]
  skipReason?: string
  incidents?: IncidentRecord[]
}

export interface TestInfo {
  id: string
  /** Relative to the root, with forward slashes. */
  file: string
  line: number
  /** Empty for an `it` outside any `describe`. */
  className: string
  name: string
  properties: { [key: string]: Json }
  /** Why its failures cannot fail the run. */
  quarantine?: string
  /** Under `--repeat`, the id of the test that this one is a copy of. */
  repeatOf?: string
  /** Its outcomes in earlier runs, oldest first. */
  recent?: Outcome[]
}

export interface RunInfo {
  id: string
  /** Absolute. */
  root: string
  /** Relative to the root. */
  configFile?: string
  env: string
  /** ISO 8601. */
  startedAt: string
  threadCount: number
  workers: number
  /** Its attempts run on the workers of a Redis, which have thread counts of their own. */
  overRedis?: true
  /** The words that run a test again from the working directory, once its id is added: `['npx', 'staf', '-e', 'ci']`. */
  command: string[]
  failOnFlaky: boolean
  /** `plan` is a digest of the whole plan, the same for all shards of one run. */
  shard?: { index: number; total: number; plan: string }
  shuffleSeed?: number
  repeat?: number
}

/** Times named `at` are milliseconds since the epoch. */
export type RunEvent =
  | { type: 'runStarted'; run: RunInfo }
  /** Comes in batches before the first attempt, and later if `analyze` queues a test from outside the plan. */
  | { type: 'testsPlanned'; tests: TestInfo[] }
  | { type: 'attemptStarted'; id: string; attempt: number; threadID: number; at: number }
  | { type: 'attemptEnded'; id: string; result: AttemptRecord }
  /** The running attempt went down with its worker through no known fault of its own. It leaves no result. */
  | { type: 'attemptLost'; id: string; reason: string }
  /** The last attempt failed in an outage: it does not count, and the test runs again. */
  | { type: 'attemptExcused'; id: string; reason: string }
  /** An attempt that had ended raised an error. The test is broken, whatever its other attempts did. */
  | { type: 'attemptAmended'; id: string; attempt: number; error: PhaseErrorRecord }
  /** `at` is when the retry is due; without it, the retry waits for every first attempt to end. */
  | { type: 'retryScheduled'; id: string; at?: number }
  /** No further attempt is planned. An amendment or `analyze` can still change the outcome. */
  | { type: 'testEnded'; id: string }
  /** `failed` has the ids of the tests whose last attempt brought an outage to light. */
  | { type: 'paused'; cause: 'outage' | 'service'; reason: string; at: number; failed?: string[] }
  | { type: 'resumed'; cause: 'outage' | 'service'; at: number }
  | { type: 'runError'; error: RunErrorRecord }
  | { type: 'warning'; message: string }
  /** `stopReason` says why tests were left unrun. A run that can be resumed is `unfinished`. */
  | { type: 'runEnded'; at: number; exitCode: number; stopReason?: string; unfinished?: true }
