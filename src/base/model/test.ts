/** Tests and results, as a config's hooks and a running test see them. */
import type { Duration } from '../values/duration'
import type { Outcome, Phase, RequestRecord, Status } from './events'

// biome-ignore lint/suspicious/noExplicitAny: values that belong to the suite, which reads them without casts
export type SuiteValue = any

export type Vars = Record<string, SuiteValue>

/** What the class's hooks and the body returned or threw. */
export interface HookResults {
  testProperties: TestProperties
  beforeEachResult: unknown
  testResult: unknown
  afterEachResult: unknown
}

export interface Test {
  /** `path/from/root.ts::Class::name` */
  readonly id: string
  readonly testProperties: TestProperties
  /** Runs the class's `beforeEach`, the body and the class's `afterEach`. */
  testBody(provided?: unknown): Promise<HookResults>
}

export type PhaseError = Error & { readonly phase: Phase }

export interface Result extends Readonly<HookResults> {
  readonly status: Status
  /** Counts from 1. */
  readonly attempt: number
  /** Milliseconds. */
  readonly duration: number
  readonly errors: readonly PhaseError[]
  /** Its HTTP requests, in the order in which they began. */
  readonly requests: readonly RequestRecord[]
  /** Under `brokenOn`, the request that made it broken. */
  readonly brokenBy?: RequestRecord
}

export interface Run {
  readonly env: string
  readonly vars: Vars
  /** Runs the test again, ahead of the queue, once `delay` has passed. */
  retry(test: Test, options?: { delay?: Duration }): void
  /** No attempt starts for this long. Those that are running go on. */
  pause(duration: Duration, reason?: string): void
  /** Starts no more attempts. Those that are running finish. */
  stop(reason?: string): void
  history(test: Test): TestHistory
}

export interface Stat {
  /** Test classes found. */
  loaded: number
  /** Tests found. */
  prepared: number
  /** Tests that `schedule` returned. */
  planned: number
  /** Tests that ran. */
  executed: number
}

export interface TestReporter {
  testStarted?(testProperties: TestProperties): unknown
  testFinished?(result: Result): unknown
}

/** The hooks that control the queue. They run in the process that owns the run. */
export interface QueueHooks {
  /** Called after each attempt that ran. `tests` is the live queue. */
  analyze?(test: Test, result: Result, tests: Test[], run: Run): unknown
  /** Return true to end the run. */
  stop?(result: Result): unknown
  // biome-ignore lint/suspicious/noConfusingVoidType: a hook may return nothing
  report?(threadID: number, testProperties: TestProperties): TestReporter | void | Promise<TestReporter | void>
}

/** The run loop does not call `exit`, but keeps the results if there is one. */
export type LoopHooks = QueueHooks & { exit?: unknown }

/** A summary of the past runs of one test in one environment. */
export interface TestHistory {
  /** The recent runs in which the test ran. One that skipped it, or stopped before it, does not count. */
  runs: number
  /** Runs in which it ended failed or broken. */
  failures: number
  /** Runs in which it passed after failing, or failed while another `--repeat` copy passed. */
  flakes: number
  /** `flakes / runs`, from 0 to 1. */
  flakeRate: number
  /** Undefined for a new test. */
  lastOutcome: Outcome | undefined
  /** Milliseconds for one attempt; 0 for a new test. */
  medianDuration: number
}

/** The history of a test that has never run. */
export function emptyHistory(): TestHistory {
  return { runs: 0, failures: 0, flakes: 0, flakeRate: 0, lastOutcome: undefined, medianDuration: 0 }
}

/** `testName`, `testClassName`, `tags`, and whatever the suite sets. */
export interface TestProperties {
  testName: string
  testClassName: string
  tags: string[]
  timeout?: Duration
  // biome-ignore lint/suspicious/noExplicitAny: properties are the suite's own, and are read without casts
  [key: string]: any
}

export type AttachmentSource =
  string | Uint8Array | { body: string | Uint8Array; contentType?: string } | { path: string; contentType?: string }

export interface TestContext {
  readonly properties: TestProperties
  /** Counts from 1. */
  readonly attempt: number
  readonly threadID: number
  /** Aborts at the deadline, or when the run is interrupted. */
  readonly signal: AbortSignal
  /** The attempt's errors so far. */
  readonly errors: readonly (Error & { readonly phase: Phase })[]
  /** Runs `body` as a named step, which reports show with its time and result. */
  step<T>(title: string, body: () => T | PromiseLike<T>): Promise<T>
  /** Keeps text, bytes or a copy of a file with this attempt. */
  attach(name: string, source: AttachmentSource, contentType?: string): void
  /** Ends the attempt as skipped. */
  skip(reason?: string): never
  /** Runs `cleanup` when the attempt ends, however it ends. The last one added runs first. */
  onCleanup(cleanup: () => unknown, options?: { name?: string }): void
  /** Fails the test unless it makes exactly `count` assertions with `staf/assert` or `staf/expect`. */
  plan(count: number): void
  /** Delays, answers or breaks requests for the rest of this attempt, as in `'POST /api/cart delay 800ms'`. */
  disturb(line: string): void
  /** The id in its requests' `traceparent` headers. Missing unless the config has `traceparent`. */
  readonly traceId?: string
}
