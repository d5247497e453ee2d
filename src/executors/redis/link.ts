/**
 * One end of the line between a coordinator and a worker: every message arrives once, and in order.
 * BullMQ may deliver a job twice, and a restart of Redis may forget one, so a batch is kept until it is confirmed.
 */
import type { RealTime } from '../../model/real-time'

export interface Packet<Message> {
  /** How many of the other end's batches have arrived. */
  confirms: number
  /** Batches count from 1. */
  batch?: { number: number; messages: Message[] }
}

interface Unconfirmed<Message> {
  messages: Message[]
  /** Beats until it is sent again. */
  beatsLeft: number
  patience: number
}

/** In bytes, roughly. */
const USUAL_SIZE = 2000
const FULL_BATCH = 1_000_000

/** A job costs far more than a message, so jobs are this many milliseconds apart. */
const SPACING = 5

const FIRST_PATIENCE = 4
const MOST_PATIENCE = 32

export class Link<Out, In> {
  /** The batches that have not been sent. */
  private readonly waiting: { messages: Out[]; size: number }[] = []
  private isSending = false
  private sent = 0
  private readonly unconfirmed = new Map<number, Unconfirmed<Out>>()
  private received = 0
  private owesConfirmation = false
  private readonly early = new Map<number, In[]>()

  constructor(
    private readonly post: (packet: Packet<Out>) => Promise<unknown>,
    private readonly deliver: (message: In) => void,
    private readonly time: Pick<RealTime, 'nextTurn' | 'sleep'>,
  ) {}

  /** Messages of one turn share a job, as do all that come while a job is on its way: a busy run sends fewer jobs. */
  send(message: Out, size = USUAL_SIZE): void {
    const last = this.waiting.at(-1)
    if (last && last.size < FULL_BATCH) {
      last.messages.push(message)
      last.size += size
    } else this.waiting.push({ messages: [message], size })
    if (!this.isSending) void this.sendWaiting()
  }

  receive({ confirms, batch }: Packet<In>): void {
    for (const number of this.unconfirmed.keys()) {
      if (number > confirms) break
      this.unconfirmed.delete(number)
    }
    if (!batch) return
    this.owesConfirmation = true
    if (batch.number > this.received) this.early.set(batch.number, batch.messages)
    for (let next = this.early.get(this.received + 1); next; next = this.early.get(this.received + 1)) {
      this.early.delete(++this.received)
      for (const message of next) this.deliver(message)
    }
  }

  /** Confirms what has arrived, and sends again what has gone unconfirmed for too long. */
  beat(): void {
    for (const [number, batch] of this.unconfirmed) {
      if (--batch.beatsLeft > 0) continue
      batch.patience = Math.min(batch.patience * 2, MOST_PATIENCE)
      void this.transmit(number, batch)
    }
    if (this.owesConfirmation) void this.tryToPost(undefined)
  }

  private async sendWaiting(): Promise<void> {
    this.isSending = true
    await this.time.nextTurn()
    while (this.waiting.length > 0) {
      const batch = { messages: this.waiting.shift()?.messages ?? [], beatsLeft: 0, patience: FIRST_PATIENCE }
      this.unconfirmed.set(++this.sent, batch)
      await Promise.all([this.transmit(this.sent, batch), this.time.sleep(SPACING)])
    }
    this.isSending = false
  }

  private async transmit(number: number, batch: Unconfirmed<Out>): Promise<void> {
    batch.beatsLeft = Infinity
    await this.tryToPost({ number, messages: batch.messages })
    batch.beatsLeft = batch.patience
  }

  private async tryToPost(batch: Packet<Out>['batch']): Promise<void> {
    this.owesConfirmation = false
    // A packet that Redis refused is no worse than one that it forgot.
    await this.post({ confirms: this.received, ...(batch && { batch }) }).catch(() => {})
  }
}
