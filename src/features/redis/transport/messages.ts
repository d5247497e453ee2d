/** What a coordinator and its workers send each other. */

import type { PhaseErrorRecord } from '../../../base/model/events'
import type { Evidence } from '../../../base/model/evidence'
import type { RunQuestion } from '../../../base/model/run-values'
import type { Serialized, WorkReply, WorkRequest } from '../../../core/executors/remote/protocol'
import type { StreamName } from '../../../core/guard/terminal'
import type { Packet } from './reliable-channel'

/** `start` comes first, with what `schedule` and `setup` did to `vars`. */
export type CoordinatorMessage = WorkRequest | { type: 'start'; varChanges: Serialized }

export type RedisWorkerMessage =
  | WorkReply
  /** Comes first, and waits for `start`. */
  | { type: 'joined' }
  | { type: 'ready'; hosts: string[]; threads: number; secretNames: string[] }
  /** Part of the attempt's attachment number `index`. All parts come before its ending. */
  | { type: 'chunk'; serial: number; index: number; base64: string }
  | { type: 'lateError'; serial: number; attempt: number; error: PhaseErrorRecord }
  /** Part of an attachment of the next `evidence`. */
  | { type: 'evidenceChunk'; index: number; base64: string }
  | { type: 'evidence'; serial: number; attempt: number; evidence: Evidence }
  /** `job` is the serial number of the job that asks. */
  | { type: 'question'; serial: number; job: number; question: RunQuestion }
  | { type: 'output'; stream: StreamName; text: string }
  /** It wants no more attempts, and waits for `close`. */
  | { type: 'leaving'; problem?: string }

/** One worker's part in one run. A worker that comes back after it was given up has a new `id`. */
export interface Sender {
  id: string
  name: string
  root: string
  /** Given if the run's announcement has one. */
  publicKey: string | undefined
}

/** The data of a job in the coordinator's queue. Redis may take the short notice that it refuses the worker's packets. */
export type WorkerMessageJob = { from: Sender } & (Packet | { redisRefusal: string })

/** The data of a job in a worker's queue. A dismissed worker is no longer listened to. */
export type CoordinatorMessageJob = Packet | { dismissed: true }

export const COORDINATOR_QUEUE = 'coordinator'

export function workerQueue(id: string): string {
  return `worker-${id}`
}
