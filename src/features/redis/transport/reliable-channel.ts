/**
 * One end of the channel between a coordinator and a worker: every message arrives once, and in order.
 * BullMQ may deliver a job twice, and a restart of Redis may forget one, so a batch is kept until it is confirmed.
 * Only so much may be unconfirmed, which bounds the memory that a run takes in Redis.
 */
import type { RealTime } from '../../../base/globals/real-time'
import { jsonLineReader } from '../../../base/values/to-json'
import { type Cipher, NO_CIPHER } from './cipher'

export interface Packet {
  /** How many of the other end's batches have arrived. */
  confirms: number
  /** Batches count from 1. Joined, their texts are a line of JSON for each message. */
  batch?: { number: number; text: string }
}

interface Unconfirmed {
  text: string
  /** Calls of `tick` until it is sent again. */
  ticksLeft: number
  resendTicks: number
}

/** In characters. A longer message is spread over several batches. */
const MAX_BATCH_LENGTH = 64 * 1024
export const MAX_UNCONFIRMED_LENGTH = 3 * MAX_BATCH_LENGTH

/** A job costs far more than a message, so jobs that are not full are this many milliseconds apart. */
const BATCH_INTERVAL_MS = 5

const FIRST_RESEND_TICKS = 4
const MAX_RESEND_TICKS = 32

export class ReliableChannel<Out, In> {
  /** Lines that have not been sent. The first may have been sent in part. */
  private readonly outbox: string[] = []
  private isSending = false
  private sent = 0
  private readonly unconfirmed = new Map<number, Unconfirmed>()
  private unconfirmedLength = 0
  private received = 0
  /** Of the batches that have arrived since this end last confirmed. */
  private lengthToConfirm = 0
  private readonly outOfOrder = new Map<number, string>()
  private readonly readLines: (text: string) => void

  constructor(
    private readonly post: (packet: Packet) => Promise<unknown>,
    deliver: (message: In) => void,
    private readonly time: Pick<RealTime, 'nextTurn' | 'sleep'>,
    private readonly cipher: Cipher = NO_CIPHER,
  ) {
    this.readLines = jsonLineReader(deliver, (error) => void Promise.reject(error))
  }

  /** Messages of one turn share a job, as do all that come while a job is on its way: a busy run sends fewer jobs. */
  send(message: Out): void {
    this.outbox.push(`${JSON.stringify(message)}\n`)
    void this.sendOutbox()
  }

  receive({ confirms, batch }: Packet): void {
    for (const [number, { text }] of this.unconfirmed) {
      if (number > confirms) break
      this.unconfirmed.delete(number)
      this.unconfirmedLength -= text.length
    }
    void this.sendOutbox()
    if (!batch) return
    this.lengthToConfirm += batch.text.length
    if (batch.number > this.received) this.outOfOrder.set(batch.number, this.cipher.decrypt(batch.text))
    for (let text = this.outOfOrder.get(this.received + 1); text; text = this.outOfOrder.get(this.received + 1)) {
      this.outOfOrder.delete(++this.received)
      this.readLines(text)
    }
    if (this.lengthToConfirm >= MAX_BATCH_LENGTH) void this.tryToPost(undefined)
  }

  /** Confirms what has arrived, and sends again what has gone unconfirmed for too long. */
  tick(): void {
    for (const [number, batch] of this.unconfirmed) {
      if (--batch.ticksLeft > 0) continue
      batch.resendTicks = Math.min(batch.resendTicks * 2, MAX_RESEND_TICKS)
      void this.transmit(number, batch)
    }
    if (this.lengthToConfirm > 0) void this.tryToPost(undefined)
  }

  private get maySend(): boolean {
    return this.outbox.length > 0 && this.unconfirmedLength < MAX_UNCONFIRMED_LENGTH
  }

  private async sendOutbox(): Promise<void> {
    if (this.isSending || !this.maySend) return
    this.isSending = true
    await this.time.nextTurn()
    while (this.maySend) {
      const batch = { text: this.cipher.encrypt(this.takeBatch()), ticksLeft: 0, resendTicks: FIRST_RESEND_TICKS }
      this.unconfirmed.set(++this.sent, batch)
      this.unconfirmedLength += batch.text.length
      const transmitted = this.transmit(this.sent, batch)
      if (this.outbox.length === 0) await this.time.sleep(BATCH_INTERVAL_MS)
      await transmitted
    }
    this.isSending = false
  }

  private takeBatch(): string {
    let text = ''
    while (this.outbox.length > 0 && text.length < MAX_BATCH_LENGTH) text += this.outbox.shift()
    // Half a surrogate pair cannot be encoded.
    const end = MAX_BATCH_LENGTH + Number(/[\ud800-\udbff]/.test(text.charAt(MAX_BATCH_LENGTH - 1)))
    if (text.length > end) this.outbox.unshift(text.slice(end))
    return text.slice(0, end)
  }

  /** A batch that Redis refused is sent again on the next tick. */
  private async transmit(number: number, batch: Unconfirmed): Promise<void> {
    batch.ticksLeft = Infinity
    const wasTaken = await this.tryToPost({ number, text: batch.text })
    batch.ticksLeft = wasTaken ? batch.resendTicks : 1
  }

  /** `post` reports the refusal itself. */
  private tryToPost(batch: Packet['batch']): Promise<boolean> {
    this.lengthToConfirm = 0
    const posted = this.post({ confirms: this.received, ...(batch && { batch }) })
    return posted.then(() => true).catch(() => false)
  }
}
