/** A worker's part in one run: a fresh pool of child processes, and the relay between it and the coordinator. */
import { randomUUID } from 'node:crypto'
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { createMask, type Mask } from '../../model/mask'
import { realTime } from '../../model/real-time'
import { brokenRecord } from '../blame'
import { WorkerPool } from '../pool'
import type { Carried, WireEnding, WireJob } from '../wire'
import { BEAT, bestEffort, startBeat } from './beat'
import { type Announcement, Board } from './board'
import type { Connection } from './connection'
import { LEASES, Lease } from './leases'
import { Link } from './link'
import { NEWS, type News, type Order, type OrdersJob, ordersFor } from './messages'
import { sendAttachments } from './parcels'
import { RunQueues } from './queues'
import { Seal } from './seal'

export interface ShiftSettings {
  run: Announcement
  name: string
  root: string
  file: string | undefined
  /** Holds attachments until they are sent. */
  outbox: string
  threads: number
  processes: number
  secrets: Record<string, string>
  varChanges: Carried
  say(text: string): void
}

/** `dismissed`: the coordinator gave it up for dead. `abandoned`: the coordinator is gone, or cannot be reached. */
export type ShiftEnd = 'done' | 'dismissed' | 'abandoned'

/** How long a run may be missing from Redis. Its coordinator announces it again soon after a restart. */
const ABSENCE = 5000

/** For the teardowns of a run that no one listens to any more. */
const TEARDOWN_TIME = 30_000

export class Shift {
  attempts = 0
  private readonly id = randomUUID()
  private readonly folder: string
  private readonly queues: RunQueues
  private readonly link: Link<News, Order>
  private readonly pool: WorkerPool
  private readonly serials = new Map<string, number>()
  private seal: Seal
  private mask: Mask
  /** News waits here until a child process has loaded the config, which may add to the secrets. */
  private held: News[] | undefined = []
  private closing: Promise<void> | undefined
  private isLeaving = false
  private keepsFiles = false
  private finish: ((end: ShiftEnd) => void) | undefined

  constructor(
    private readonly connection: Connection,
    private readonly settings: ShiftSettings,
  ) {
    const { run, name, root, file, threads, secrets } = settings
    this.folder = join(settings.outbox, this.id)
    this.queues = new RunQueues(connection, run.id)
    this.seal = new Seal(secrets)
    this.mask = createMask(secrets)
    const from = { id: this.id, name, root }
    this.link = new Link(
      (packet) => this.queues.add(NEWS, { from, ...packet }),
      (order) => void this.obey(order),
      realTime(),
    )
    this.pool = new WorkerPool({
      config: { root, file, env: run.env, threadCount: threads, mask: (text) => this.mask(text) },
      overrides: { ...run.overrides, threadCount: threads },
      runFolder: this.folder,
      size: settings.processes,
    })
  }

  async serve(): Promise<ShiftEnd> {
    const { queues, pool } = this
    const ended = new Promise<ShiftEnd>((resolve) => {
      this.finish = resolve
    })
    this.startPool()
    const stopBeat = this.keepInTouch()
    queues.consume<OrdersJob>(ordersFor(this.id), 1, (job) => {
      if ('dismissed' in job) this.finish?.(this.closing ? 'done' : 'dismissed')
      else if (this.finish) this.link.receive(job)
    })
    const end = await ended
    this.finish = undefined
    stopBeat()
    await bestEffort(queues.close())
    if (!this.closing) pool.abort('the worker lost touch with the run')
    const cancelKill = realTime().after(TEARDOWN_TIME, pool.kill)
    await (this.closing ?? pool.close())
    cancelKill()
    if (!this.keepsFiles) rmSync(this.folder, { recursive: true, force: true })
    await bestEffort(this.removeKeys())
    return end
  }

  /** Finishes the attempts that it has, and takes no more. */
  leave(trouble?: string): void {
    this.isLeaving = true
    this.tell({ type: 'leaving', ...(trouble && { trouble }) })
    if (trouble) this.stopHolding()
  }

  private startPool(): void {
    const hosts: string[] = []
    const { threads, varChanges, secrets, say } = this.settings
    const listener: Parameters<WorkerPool['start']>[0] = {
      hostJoined: (host) => void hosts.push(host),
      hostLeft() {},
      lateError: (id, attempt, error) =>
        this.tell({ type: 'lateError', serial: this.serials.get(id) as number, attempt, error }),
      runError: (error) => this.tell({ type: 'runError', error }),
      warning: (message) => this.tell({ type: 'warning', message }),
      output: (stream, text) => this.tell({ type: 'output', stream, text }),
      fatal: ({ message }) => {
        say(this.mask(message))
        this.leave(message.replace(/^A worker/, 'its child process').replace(/\.$/, ''))
      },
    }
    this.pool.start(listener, varChanges)
    this.pool.warmUp((configured) => {
      this.seal = new Seal({ ...secrets, ...configured })
      this.mask = createMask({ ...secrets, ...configured })
      this.tell({ type: 'ready', hosts, threads })
      this.stopHolding()
    })
  }

  private keepInTouch(): () => void {
    const { connection, queues } = this
    const board = new Board(connection.redis)
    const lease = new Lease(queues, this.id)
    let absence = 0
    const work = async (): Promise<void> => {
      const state = await board.stateOf(this.settings.run.id)
      absence = state === 'missing' ? absence + BEAT : 0
      if (state === 'ended') this.finish?.('done')
      else if (absence > ABSENCE) this.finish?.('abandoned')
      else if (this.finish) {
        await lease.renew()
        await queues.keep([ordersFor(this.id), LEASES])
        this.link.beat()
      }
    }
    return startBeat(connection, work, (silence) => {
      if (this.isLeaving && silence > ABSENCE) this.finish?.('abandoned')
    })
  }

  /** A coordinator that was killed could not remove the keys that all share. */
  private async removeKeys(): Promise<void> {
    const isLive = (await new Board(this.connection.redis).stateOf(this.settings.run.id)) === 'live'
    await this.queues.remove([ordersFor(this.id), ...(isLive ? [] : [NEWS, LEASES])])
  }

  private async obey(order: Order): Promise<void> {
    const { pool, seal } = this
    if (order.type === 'run') await this.attempt(order.serial, order.job)
    else if (order.type === 'abort') pool.abort(seal.open(order.reason))
    else if (order.type === 'release') {
      await pool.release(seal.open(order.scopes))
      this.tell({ type: 'released', serial: order.serial })
    } else {
      this.closing = pool.close()
      await this.closing
      this.tell({ type: 'closed' })
    }
  }

  private async attempt(serial: number, sealed: WireJob): Promise<void> {
    const missing: string[] = []
    const job = this.seal.open(sealed, (name) => missing.push(name))
    this.serials.set(job.id, serial)
    this.attempts++
    const ending = missing.length > 0 ? this.lackingSecret(job, missing) : await this.pool.run(job)
    if (ending.kind === 'ended') {
      ending.record.attachments = sendAttachments(ending.record, {
        root: this.settings.root,
        send: (index, base64) => this.link.send({ type: 'piece', serial, index, base64 }, base64.length),
        leftBehind: (explanation) => {
          this.keepsFiles = true
          this.tell({ type: 'warning', message: `${job.title}: the attachment ${explanation}` })
        },
      })
    }
    this.tell({ type: 'ended', serial, ending })
  }

  private lackingSecret(job: WireJob, [name]: string[]): WireEnding {
    const message = `${job.title} needs the secret ${name}, which the worker ${this.settings.name} does not have. Secrets are not sent, so set it there.`
    return { kind: 'ended', record: brokenRecord(job, { name: 'WorkerError', message, stack: '', phase: 'provide' }) }
  }

  private tell(news: News): void {
    if (this.held) this.held.push(news)
    else this.link.send(this.seal.close(news))
  }

  private stopHolding(): void {
    const { held = [] } = this
    this.held = undefined
    for (const news of held) this.tell(news)
  }
}
