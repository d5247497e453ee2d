/** Tests and results as a config's hooks see them. */
import type { Duration } from '../values/duration'
import type { Phase, RequestRecord, Status } from './events'
import type { TestProperties } from './test-context'
import type { TestHistory } from './test-history'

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
