/** What a coordinator and its workers tell each other. An order that wants an answer has a `serial`. */
import type { PhaseErrorRecord, RunErrorRecord } from '../../model/events'
import type { StreamName } from '../terminal'
import type { WireEnding, WireJob } from '../wire'
import type { Packet } from './link'

export type Order =
  | { type: 'run'; serial: number; job: WireJob }
  | { type: 'release'; serial: number; scopes: string[] }
  | { type: 'abort'; reason: string }
  | { type: 'close' }

export type News =
  | { type: 'ready'; hosts: string[]; threads: number }
  /** Part of the attempt's attachment number `index`. All parts come before its ending. */
  | { type: 'piece'; serial: number; index: number; base64: string }
  | { type: 'ended'; serial: number; ending: WireEnding }
  | { type: 'released'; serial: number }
  | { type: 'lateError'; serial: number; attempt: number; error: PhaseErrorRecord }
  | { type: 'runError'; error: RunErrorRecord }
  | { type: 'warning'; message: string }
  | { type: 'output'; stream: StreamName; text: string }
  /** It wants no more attempts, and waits for `close`. */
  | { type: 'leaving'; trouble?: string }
  /** Every teardown has run. */
  | { type: 'closed' }

/** One worker's part in one run. A worker that comes back after it was given up has a new `id`. */
export interface Sender {
  id: string
  name: string
  root: string
}

/** The data of a job in the coordinator's queue. */
export type NewsJob = Packet<News> & { from: Sender }

/** The data of a job in a worker's queue. A dismissed worker is no longer listened to. */
export type OrdersJob = Packet<Order> | { dismissed: true }

export const NEWS = 'news'

export function ordersFor(id: string): string {
  return `orders-${id}`
}
