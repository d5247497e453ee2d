/** What crosses between a run and the processes that run its attempts. All of it is plain JSON. */
import type { AttemptRecord, Json, PhaseErrorRecord, RunErrorRecord } from '../../../base/model/events'
import type { Evidence } from '../../../base/model/evidence'
import type { AttemptRequest, Executor, ExecutorListener } from '../../../base/model/executor'
import type { ProvidedRow } from '../../../base/model/rows'
import type { RunAnswer, RunQuestion } from '../../../base/model/run-values'
import type { Secret } from '../../../base/values/secrets/secret-set'
import type { Serialized } from './serialize'

export interface RemoteJob extends Omit<AttemptRequest, 'timeout'> {
  /** `null` for none. */
  timeout: number | null
  /** The id that discovery gives the test. `id` differs from it in a copy. */
  definitionId: string
  project?: string | undefined
  /** A worker calls no provider of `@each`, and makes the test from this. */
  providedRow?: ProvidedRow | undefined
  /** Relative to the root. */
  file: string
  title: string
  /** The keys of the test's suites, outermost first, and of its scenario's scope. */
  suites: string[]
  /** Files to load before it, since they share a module that may call `describe`, `it` or a hook as it loads. */
  after?: string[]
  /** See `TestDefinition`. */
  restartsWorker?: boolean | undefined
  properties: Serialized
}

export type RemoteEnding =
  | {
      kind: 'ended'
      record: AttemptRecord
      /** What the hooks and the body returned. */
      returned?: Record<string, Json>
      /** The test's properties, if the attempt changed them. */
      properties?: Serialized
      /** The scopes of this test that now wait for a `release` on its host. */
      holds?: string[]
    }
  | {
      kind: 'lost'
      reason: string
      suspect: boolean
      /** Set if it ran alone. It becomes the test's result if the test was running in an earlier crash too. */
      resultIfCause?: AttemptRecord
    }

/** What a run sends to any kind of worker. A request that gets an answer has a serial number. */
export type WorkRequest =
  | { type: 'run'; serial: number; job: RemoteJob }
  | { type: 'release'; serial: number; scopes: string[] }
  /** `serial` is that of the worker's `question`. */
  | { type: 'answer'; serial: number; answer: RunAnswer }
  | { type: 'abort'; reason: string }
  | { type: 'close' }
  /** Values that secrets got during the run, which every process masks from then on. */
  | { type: 'secrets'; secrets: Secret[] }

/** What any kind of worker sends back. */
export type WorkReply =
  | { type: 'ended'; serial: number; ending: RemoteEnding }
  | { type: 'released'; serial: number }
  | { type: 'runError'; error: RunErrorRecord }
  | { type: 'warning'; message: string }
  | { type: 'question'; serial: number; id: string; question: RunQuestion }
  /** With `id`, a copy of what that attempt printed, in case it never ends. */
  | { type: 'output'; stream: 'stdout' | 'stderr'; text: string; id?: string }
  | { type: 'lateError'; id: string; attempt: number; error: PhaseErrorRecord }
  | { type: 'evidence'; id: string; attempt: number; evidence: Evidence }
  | { type: 'secrets'; secrets: Secret[] }

export interface RemoteListener extends Omit<ExecutorListener, 'lateError' | 'askFeatures'> {
  lateError(id: string, attempt: number, error: PhaseErrorRecord): void
  /** The running attempt of the test `id` needs an answer of the run. Never rejects. */
  question(id: string, question: RunQuestion): Promise<RunAnswer>
  /** Output that belongs to no running test. */
  output(stream: 'stdout' | 'stderr', text: string): void
}

/** An `Executor` that takes and gives only JSON. `RemoteExecutor` adapts it. */
export interface RemoteBackend extends Pick<Executor, 'release' | 'abort' | 'close'> {
  /** `vars` are the run's, as `setup` left them. */
  start(listener: RemoteListener, vars: Serialized): Promise<void> | void
  /** Never rejects. */
  run(job: RemoteJob): Promise<RemoteEnding>
}
