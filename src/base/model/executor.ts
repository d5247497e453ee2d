/** The interface between the dispatcher and the places where attempts run. */
import { scenarioOf, type TestDefinition } from './definition'
import type { AttemptRecord, PhaseErrorRecord, RunErrorRecord } from './events'
import type { Evidence } from './evidence'
import type { FeatureQuestion, RunValue } from './run-values'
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
  /** Set by a feature if a failure of this test cannot fail the run. It follows the test's name: `is in quarantine`. */
  excuse?: string | undefined
  /** Set by a feature once another attempt would be a waste. No retry, from a policy or a hook, is then made. */
  isSettled?: boolean
  repeatOf?: string
  /** Its project is a dependency or a teardown of others in the plan. */
  isSupport?: boolean
}

/** Tells apart the copies of a scenario that `--repeat` or `schedule` made, by what they added to their steps' ids. */
export function scenarioCopyOf({ id, definition }: PlannedTest): string | undefined {
  const scenario = scenarioOf(definition)
  return scenario && scenario + (id.includes(definition.id) ? id.replace(definition.id, '') : '')
}

export interface AttemptRequest {
  /** The planned test's id. */
  id: string
  attempt: number
  /** A failed `beforeAll` runs again: the test was started before, or an outage or a rate limit was met. */
  again: boolean
  /** The host, as the executor announced it, and the thread, counted over the whole run. */
  host: string
  threadID: number
  timeout: number
  recordsAssertions?: boolean | undefined
  /** That of its definition, which a worker cannot work out from one test. */
  lookalike?: number | undefined
  /** Given for a step of a scenario. `scope` is the key of the scope that holds its instance. */
  step?: { scope: string; isFirst: boolean; isLast: boolean } | undefined
  /** Build only this fixture of scope `run`, for the test, and give its JSON text as the body's result. */
  runFixture?: string | undefined
}

export interface EndedAttempt {
  kind: 'ended'
  result: Result
  record: AttemptRecord
  /** Set by a feature: why a failure does not count. The test runs again, as after an outage. A free one is not among its few excuses. */
  excuse?: { reason: string; isFree: boolean }
}

export type AttemptEnding =
  | EndedAttempt
  /** The attempt was lost with its process. A `suspect` may have caused that, and runs again alone. */
  | { kind: 'lost'; reason: string; suspect: boolean }

/** A host is one process that runs attempts. */
export interface ExecutorListener {
  hostJoined(host: string, threads: number): void
  hostLeft(host: string): void
  lateError(id: string, attempt: number, error: PhaseError, record: PhaseErrorRecord): void
  /** What a teardown left, for the last attempt that it served. */
  evidence(id: string, attempt: number, evidence: Evidence): void
  /** An error that belongs to no test. The run goes on, and fails. */
  runError(error: RunErrorRecord): void
  /** No more attempts can be run. Those that are running must still end, or be lost. */
  fatal(error: RunErrorRecord): void
  warning(message: string): void
  askFeatures(question: FeatureQuestion): Promise<RunValue>
}

export interface Executor {
  /** Announces hosts through the listener, now or later. */
  start(listener: ExecutorListener): Promise<void> | void
  /** Never rejects. An executor that has `handled` calls `announce` as the attempt starts, if it ever does. */
  run(test: PlannedTest, request: AttemptRequest, announce?: (threadID: number) => void): Promise<AttemptEnding>
  /** For an executor that keeps attempts waiting: the run is done with this test's result, and with the teardowns after it. */
  handled?(id: string): void
  /** Runs `afterAll` hooks and fixture teardowns of scopes whose last test has ended. Returns nothing if there are none. */
  release(scopes: string[]): Promise<void> | undefined
  /** Aborts the attempts that are running. Their teardowns still run. */
  abort(reason: string): void
  /** Tears down all that is left. */
  close(): Promise<void>
}
