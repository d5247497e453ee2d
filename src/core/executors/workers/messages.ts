/** What a worker and its parent tell each other: a line of JSON for each message, on descriptors that no test uses. */
import type { ConfigPlace } from '../../../../config/find'
import type { Overrides } from '../../../../config/resolve'
import type { RunErrorRecord } from '../../../base/model/events'
import type { Secret } from '../../../base/values/secrets/secret-set'
import type { FaultAttribution } from '../../guard/fault-attribution'
import type { WorkReply, WorkRequest } from '../remote/protocol'
import type { Serialized } from '../remote/serialize'

/** The worker reads the first and writes the second. Its watchdog thread writes the third. */
export const DESCRIPTORS = { toWorker: 3, toParent: 4, heartbeat: 5 } as const

export interface WorkerSetup {
  source: ConfigPlace
  env: string
  overrides: Overrides
  vars: Serialized
  runFolder: string
  argv: string[]
  /** Includes earlier values of variables that have changed. */
  secrets: Secret[]
}

export type ParentMessage =
  | WorkRequest
  | { type: 'start'; setup: WorkerSetup }
  /** Answers `stalled`: no more work is coming that could end the wait. */
  | { type: 'giveUp' }

export type WorkerMessage =
  | WorkReply
  /** With the secrets of its config, which a parent that loads none cannot know. */
  | { type: 'ready'; secrets: Secret[] }
  | { type: 'cannotStart'; error: RunErrorRecord }
  | { type: 'aborted' }
  /** Every teardown has run. */
  | { type: 'closed' }
  /** Its event loop emptied with work unfinished, after this many messages from the parent. */
  | { type: 'stalled'; received: number }
  /** It is about to send itself this signal. */
  | { type: 'dying'; signal: string; fault: FaultAttribution }
  /** Its event loop is blocked past the deadline, and it waits to be killed. */
  | { type: 'stuck'; fault: FaultAttribution }

/** The ending of a job in a batch that its worker gave back. */
export const NOT_STARTED = { kind: 'lost', reason: 'it was not started', suspect: false } as const

/** Whether the job is in a batch, and waits for the one that was sent before it. */
export const isFollower = (job: object): boolean => 'follows' in job && job.follows === true

// Saved before a test can replace it.
const { stringify } = JSON

export function encode(message: ParentMessage | WorkerMessage): string {
  return `${stringify(message)}\n`
}
