/** The seam between the dispatcher and the places where attempts run. */
import type { TestDefinition } from './definition'
import type { AttemptRecord, PhaseErrorRecord, RunErrorRecord } from './events'
import type { PhaseError, Result, Test } from './test'

/** A test in the plan. Under `--repeat`, several share one definition. */
export interface PlannedTest {
  id: string
  name: string
  test: Test
  definition: TestDefinition
  prerequisites: readonly PlannedTest[]
  /** It asks for a fixture that changes the whole process. */
  needsProcess: boolean
  quarantine?: string | undefined
  repeatOf?: string
}

export interface AttemptRequest {
  /** The planned test's id. */
  id: string
  attempt: number
  /** A failed `beforeAll` runs again: the test was started before, or an outage has ended. */
  again: boolean
  /** The host, as the executor announced it, and the thread, counted over the whole run. */
  host: string
  threadID: number
  timeout: number
}

export type AttemptEnding =
  | { kind: 'ended'; result: Result; record: AttemptRecord }
  /** The attempt went down with its process. A `suspect` may have caused that, and runs again alone. */
  | { kind: 'lost'; reason: string; suspect: boolean }

/** A host is one process that runs attempts. */
export interface ExecutorListener {
  hostJoined(host: string, threads: number): void
  hostLeft(host: string): void
  lateError(id: string, attempt: number, error: PhaseError, record: PhaseErrorRecord): void
  /** An error that belongs to no test. The run goes on, and fails. */
  runError(error: RunErrorRecord): void
  /** No more attempts can be run. Those in flight must still end, or be lost. */
  fatal(error: RunErrorRecord): void
  warning(message: string): void
}

export interface Executor {
  /** Announces hosts through the listener, now or later. */
  start(listener: ExecutorListener): Promise<void> | void
  /** Never rejects. */
  run(test: PlannedTest, request: AttemptRequest): Promise<AttemptEnding>
  /** Runs `afterAll` hooks and fixture teardowns of scopes whose last test has ended. Returns nothing if there are none. */
  release(scopes: string[]): Promise<void> | undefined
  /** Aborts the attempts that are running. Their teardowns still run. */
  abort(reason: string): void
  /** Tears down all that is left. */
  close(): Promise<void>
}
