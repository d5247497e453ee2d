/** What a coordinator and its workers send each other. */
import type { WorkReply, WorkRequest } from '../../../core/executors/remote/protocol'
import type { Serialized } from '../../../core/executors/remote/serialize'
import type { Packet } from './reliable-channel'

/** `start` comes first, with what `schedule` and `setup` did to `vars`. */
export type CoordinatorMessage = WorkRequest | { type: 'start'; varChanges: Serialized }

export type RedisWorkerMessage =
  /** `job`, a serial number, replaces the test's id, which may hold a secret. `files` are those of the attachments. */
  | (WorkReply & { job?: number; files?: { base64?: string }[] })
  /** Comes first, and waits for `start`. */
  | { type: 'joined' }
  | { type: 'ready'; hosts: string[]; threads: number; secretNames: string[] }
  /** It wants no more attempts, and waits for `close`. */
  | { type: 'leaving'; problem?: string }
  /** Every teardown has run. */
  | { type: 'closed' }

/** One worker's part in one run. A worker that comes back after its dismissal has a new `id`. */
export interface Sender {
  id: string
  name: string
  root: string
  /** Set if the run's announcement has one. */
  publicKey: string | undefined
}

/** The data of a job in the coordinator's queue. A full Redis may refuse a packet, and still accept a short `redisRefusal`. */
export type WorkerMessageJob = { from: Sender } & (Packet | { redisRefusal: string })

/** The data of a job in a worker's queue. A dismissed worker is no longer listened to. */
export type CoordinatorMessageJob = Packet | { dismissed: true }
