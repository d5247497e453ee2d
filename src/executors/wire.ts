/** What crosses between a run and the processes that make its attempts. All of it is plain JSON. */
import type { AttemptRecord, Json, PhaseErrorRecord } from '../model/events'
import type { AttemptRequest, Executor, ExecutorListener } from '../model/executor'

/** An object's fields, as far as JSON can carry them. */
export interface Carried {
  data: Record<string, Json>
  /** Plain objects that JSON carries only in part. */
  parts?: Record<string, Carried>
  /** The names of functions, class instances and the like, which stay behind. */
  live?: string[]
  /** Given if it holds only changes: the receiver loses these fields, and keeps all others that it has. */
  removed?: string[]
}

export interface WireJob extends Omit<AttemptRequest, 'timeout'> {
  /** `null` for none. */
  timeout: number | null
  /** The id that discovery gives the test. `id` differs from it in a copy. */
  definitionId: string
  /** Relative to the root. */
  file: string
  title: string
  /** The keys of the test's suites, outermost first. */
  suites: string[]
  /** Files to load before it, since they share a module that may call `describe`, `it` or a hook as it loads. */
  after?: string[]
  properties: Carried
}

export type WireEnding =
  | {
      kind: 'ended'
      record: AttemptRecord
      /** What the hooks and the body returned. */
      returned?: Record<string, Json>
      /** The test's properties, if the attempt changed them. */
      properties?: Carried
      /** The scopes of this test that now wait for a `release` on its host. */
      holds?: string[]
    }
  | {
      kind: 'lost'
      reason: string
      suspect: boolean
      /** Given if no other attempt ran in the process: the result that stands if this test was a suspect already. */
      ifGuilty?: AttemptRecord
    }

export interface WireListener extends Omit<ExecutorListener, 'lateError'> {
  lateError(id: string, attempt: number, error: PhaseErrorRecord): void
  /** Output that belongs to no running test. */
  output(stream: 'stdout' | 'stderr', text: string): void
}

/** An `Executor` that takes and gives only JSON. `RemoteExecutor` makes a real one of it. */
export interface WireExecutor extends Pick<Executor, 'release' | 'abort' | 'close'> {
  /** `vars` are the run's, as `setup` left them. */
  start(listener: WireListener, vars: Carried): Promise<void> | void
  /** Never rejects. */
  run(job: WireJob): Promise<WireEnding>
}
