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
  /** The ticket of the known issue that it matches. */
  knownIssue?: string
}

/** An error that belongs to no test. */
export interface RunErrorRecord extends ErrorRecord {
  /** Relative to the root; empty if no file is the cause. */
  file: string
  /** It is an error only under `strict`, and otherwise a warning. */
  strict?: true
}

export interface StepRecord {
  title: string
  status: 'passed' | 'failed'
  /** When it began, in milliseconds since the epoch. Missing in older journals, and on a note about steps left out. */
  at?: number
  duration: number
  /** `e2e/cart.test.ts:12`: the line of a browser action or of an assertion that waits. */
  location?: string | undefined
  steps: StepRecord[]
  assertions?: AssertionRecord[]
}

/** A check of `staf/assert`. Only a run with `--verbose` records them. */
export interface AssertionRecord {
  title: string
  status: 'passed' | 'failed'
  /** How many of the steps beside it had begun. */
  stepsBefore: number
}

export interface AttachmentRecord {
  name: string
  contentType: string
  /** Relative to the root, with forward slashes. */
  path: string
  /** The step that it was made in, as an index at each depth: `[1, 0]` is `steps[1].steps[0]`. */
  step?: number[]
}

/** One comparison with a baseline. */
export interface SnapshotRecord {
  /** The baseline's file. Relative to the root, with forward slashes. */
  baseline: string
  /** `updated`: it was changed or missing under `-u`. */
  status: 'matched' | 'changed' | 'missing' | 'updated'
  /** The name of the attachment that holds what the test saw, unless it matched. */
  attachment?: string
}

/** Something that happened to a service while an attempt ran. */
export interface IncidentRecord {
  service: string
  reason: string
  logTail: string
}

/** One HTTP request. Each hop of a redirect is a request of its own. */
export interface RequestRecord {
  method: string
  /** Without credentials, query and fragment. */
  url: string
  /** Missing if no response began. */
  status?: number
  /** The `Retry-After` header of a 429 or a 503. */
  retryAfter?: string
  /** Why the response did not arrive whole: a code such as `ECONNRESET`, or `aborted`, `unanswered` or `unfinished`. */
  error?: string
  /** ISO 8601. */
  startedAt: string
  /** Milliseconds. */
  duration: number
  /** The lines that disturbed it, with commas between them. */
  disturbance?: string
  /** `script`, or the type of another file that a page loaded. Such a request is kept only if it stands out. */
  resource?: string
  /** It began after the test's body and its checks. */
  inTeardown?: true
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
  /** Milliseconds that it spent on `beforeAll` and shared fixtures, which are not part of `duration`. */
  sharedDuration?: number
  stdout: string
  stderr: string
  errors: PhaseErrorRecord[]
  steps: StepRecord[]
  /** Those outside any step. */
  assertions?: AssertionRecord[]
  attachments: AttachmentRecord[]
  /** The properties that it set or changed. The test's own record has them too. */
  properties?: { [key: string]: Json }
  skipReason?: string
  /** The id of the test whose failure kept this one from running, directly or through other prerequisites. */
  blockedBy?: string
  /** It was skipped because of a test that it needs, and not by its author. */
  unmetDependency?: true
  incidents?: IncidentRecord[]
  /** Under `brokenOn`, the request that made a failed attempt broken. */
  brokenBy?: RequestRecord
  /** Under `rateLimit`, the request of a failed attempt that was refused. */
  rateLimitedBy?: RequestRecord
  /** The names of its cleanups that did not work. */
  leftBehind?: string[]
  snapshots?: SnapshotRecord[]
  /** In the order in which they began. Missing if it made none. */
  requests?: RequestRecord[]
  /** How many more it made than an attempt keeps. */
  requestsLeftOut?: number
  /** The lines of `t.disturb` and `--disturb` that met a request. */
  disturbances?: string[]
  traceId?: string | undefined
  /** When its first error came, in milliseconds since the epoch. */
  failedAt?: number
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
  /** The project that it runs in, if the config has projects. */
  project?: string
  /** Why its failures cannot fail the run. */
  quarantine?: string
  /** Set if history put it in quarantine. `quarantine` then holds only while each error has one of these fingerprints. */
  autoQuarantine?: { reason: string; causes: string }
  /** The tickets of the known issues that it may have. */
  knownIssues?: string[]
  /** Under `--repeat`, the id of the test that this one is a copy of. */
  repeatOf?: string
  /** Its project is a dependency or a teardown of others, so several shards may run it. */
  isSupport?: true
  /** It stands for all the rows of a method whose `@each` provider failed or was not called. */
  hasUnknownRows?: true
  /** Its outcomes in earlier runs, oldest first. */
  recent?: Outcome[]
}

export interface RunReference {
  runId: string
  /** ISO 8601. */
  startedAt: string
  commit?: string | undefined
}

/** A test that failed the last time it ran. */
export interface LastFailure {
  id: string
  /** A fingerprint. */
  cause: string
  /** The first of the runs in a row in which it failed, and the first of those with this cause. */
  since: RunReference
  causeSince: RunReference
}

export interface RecentRun extends RunReference {
  /** With the flaky tests. */
  passed: number
  /** Without those that were skipped or did not run. */
  ran: number
  /** Milliseconds. */
  duration: number
}

/** One of the journals of a merged run: a shard or a rerun. */
export interface MergedPart {
  /** `shard 2/4`, `rerun`, or else the journal's file. */
  name: string
  /** Milliseconds since the epoch. */
  from: number
  until: number
  /** The first `threadID` of its attempts, and the first of the next part's. */
  threads: [number, number]
}

/** One rule of a gate. It covers the tests that `filter` matches, or all. */
export interface GateRule {
  filter?: string
  /** From 0 to 1. Default: 1. */
  minPassRate?: number
  /** Default: 1. */
  minTests?: number
  /** The most failures that are new, or have another cause than before. */
  maxNew?: number
}

export interface GateResult {
  name: string
  passed: boolean
  problems: string[]
}

export interface RunInfo {
  id: string
  /** Absolute. */
  root: string
  /** Relative to the root. */
  configFile?: string
  /** The package's name, with the path from it to the root. The same on every machine. Missing in older journals. */
  package?: string
  /** Tells it from the other packages and configs of its repository. Missing for the top package's usual config. */
  suite?: string
  env: string
  /** The environments that `env` extends, in the order in which they are laid. */
  extends?: string[]
  /** The environments of each `--env` but the last. Their `filter` and `forbid` hold too. */
  replacedEnvs?: string[]
  /** The environments of `--with`. */
  with?: string[]
  /** Each `KEY=VALUE` of `--var`. */
  vars?: string[]
  /** ISO 8601. */
  startedAt: string
  threadCount: number
  workers: number
  /** Its attempts run on the workers of a Redis, which have thread counts of their own. */
  overRedis?: true
  /** The words that run a test again from the working directory, once its id is added: `['npx', 'staf', '-e', 'ci']`. */
  command: string[]
  failOnFlaky: boolean
  strict?: true
  forbidOnly?: true
  /** `plan` is a digest of the whole plan, the same for all shards of one run. */
  shard?: { index: number; total: number; plan: string }
  /** The paths, filters and patterns that narrowed the run. */
  chosenBy?: string[]
  /** The run had `--last-failed`. */
  rerun?: true
  /** The config's `links`. */
  links?: { [property: string]: string }
  /** The config asks for a strict JUnit report, so those that it does not list are strict too. */
  strictJunit?: true
  /** The lines of `--disturb`. Such a run stays out of history. */
  disturbances?: string[]
  git?: { commit?: string | undefined; branch?: string | undefined }
  /** From the config's `meta` and `--meta`. */
  meta?: { [key: string]: string | number | boolean }
  /** What `staf report --record` needs of the config: why this run is not recorded, and its name on a server. */
  history?: { notRecorded?: string | undefined; nameOnServer?: string | undefined }
  /** Set by `staf report` for several journals, in the order in which they began. */
  parts?: MergedPart[]
  /** The config's, so that `staf report` can use them. */
  gates?: { [name: string]: readonly GateRule[] }
  /** From `--gate`. */
  gate?: string
  shuffleSeed?: number
  repeat?: number
}

/** `requested` is by `run.pause()`. */
export type PauseCause = 'outage' | 'service' | 'rateLimit' | 'requested'

/** Times named `at` are milliseconds since the epoch. */
export type RunEvent =
  | { type: 'runStarted'; run: RunInfo }
  /** Comes in batches before the first attempt, and later if `analyze` queues a test from outside the plan. */
  | { type: 'testsPlanned'; tests: TestInfo[] }
  /** What the results are compared with. It comes before the first attempt, and not at all if there is nothing. */
  | { type: 'comparisonLoaded'; against?: string; failures: LastFailure[]; recentRuns: RecentRun[] }
  | { type: 'attemptStarted'; id: string; attempt: number; threadID: number; at: number }
  | { type: 'attemptEnded'; id: string; result: AttemptRecord }
  /** The running attempt was lost with its worker, and is not known to be the cause. It leaves no result. */
  | { type: 'attemptLost'; id: string; reason: string }
  /** The last attempt failed in an outage or at a rate limit: it does not count, and the test runs again. */
  | { type: 'attemptExcused'; id: string; reason: string }
  /** An attempt that had ended raised an error. The test is broken, whatever its other attempts did. */
  | { type: 'attemptAmended'; id: string; attempt: number; error: PhaseErrorRecord }
  /** An `afterAll` or a shared teardown left steps, attachments, output or properties. They follow those of the last attempt that it served. */
  | {
      type: 'evidenceAdded'
      id: string
      attempt: number
      steps: StepRecord[]
      attachments: AttachmentRecord[]
      properties?: AttemptRecord['properties']
      leftBehind?: string[]
      stdout?: string
      stderr?: string
    }
  /** `at` is when the retry is due; without it, the retry waits for every first attempt to end. */
  | { type: 'retryScheduled'; id: string; at?: number }
  /** No further attempt is planned. An amendment or `analyze` can still change the outcome. */
  | { type: 'testEnded'; id: string }
  /** `failed` has the ids of the tests whose last attempt failed in the outage. */
  | { type: 'paused'; cause: PauseCause; reason: string; at: number; failed?: string[] }
  | { type: 'resumed'; cause: PauseCause; at: number }
  | { type: 'runError'; error: RunErrorRecord }
  | { type: 'warning'; message: string }
  /** `stopReason` says why tests were left unrun. A run that can be resumed is `unfinished`. */
  | {
      type: 'runEnded'
      at: number
      exitCode: number
      stopReason?: string
      unfinished?: true
      /** The part of the exit code that the results do not decide: from a signal, a lost report or the config's `exit`. */
      imposedExitCode?: number
      gate?: GateResult
    }
