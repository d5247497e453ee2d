/** The coordinator's side of `--redis`: announces the run, and hands its attempts to the workers that join. */
import type { Overrides, ResolvedConfig } from '../../../config/resolve'
import { formatDuration } from '../../model/duration'
import { runError } from '../../model/hook-error'
import { realTime } from '../../model/real-time'
import { AttachmentStore } from '../attachments'
import { pack } from '../carry'
import type { Carried, WireEnding, WireExecutor, WireJob, WireListener } from '../wire'
import { takeAddress } from './address'
import { BEAT, bestEffort, startBeat } from './beat'
import { type Announcement, Board, stafVersion } from './board'
import { type Checkout, describeCheckout } from './checkout'
import { type Connection, connect } from './connection'
import { LEASES, watchLeases } from './leases'
import { Member } from './member'
import { NEWS, type NewsJob, ordersFor, type Sender } from './messages'
import { RunQueues } from './queues'
import { Seal } from './seal'
import { changesBetween } from './var-changes'
import { Vigil } from './vigil'

interface FleetSettings {
  config: ResolvedConfig
  overrides: Overrides
  /** Where attachments go. Absolute. */
  runFolder: string
  url: string
  /** How long the run waits for a worker, or for a Redis that has gone away. */
  wait: number
}

/** After an outage no worker has a lease. This is their time to take a new one. */
const GRACE = 3000

/** Jobs fetched at once, so that the time of a round trip to Redis does not bound a large fleet. */
const INTAKE = 8

export class Fleet implements WireExecutor {
  private readonly id = crypto.randomUUID()
  private readonly members = new Map<string, Member>()
  private readonly dismissed = new Set<string>()
  private readonly board: Board
  private readonly queues: RunQueues
  private readonly seal: Seal
  private readonly attachments: AttachmentStore
  private readonly checkout: Checkout
  private readonly configuredVars: Carried
  private stopBeat: (() => void) | undefined
  private isAborted = false
  private isOver = false
  /** Set while the run closes. */
  private onEmpty: (() => void) | undefined

  /** Throws a `UsageError` if Redis cannot be used, before the run has set anything up. */
  static async open(settings: FleetSettings): Promise<Fleet> {
    const connection = await connect(takeAddress(settings.url))
    // A run with nothing to do never starts its executor, or closes it.
    connection.redis.disconnect()
    return new Fleet(settings, connection)
  }

  private constructor(
    private readonly settings: FleetSettings,
    private readonly connection: Connection,
  ) {
    const { config, runFolder } = settings
    this.board = new Board(connection.redis)
    this.queues = new RunQueues(connection, this.id)
    this.seal = new Seal(config.secrets)
    this.attachments = new AttachmentStore(config.root, runFolder, config.mask)
    this.checkout = describeCheckout(config)
    this.configuredVars = structuredClone(pack(config.vars))
  }

  async start(listener: WireListener, vars: Carried): Promise<void> {
    const { connection, queues, board } = this
    const { config, overrides, wait: patience } = this.settings
    const { env, threadCount, workers, secretNames } = config
    const announcement: Announcement = {
      ...{ id: this.id, version: stafVersion(), checkout: this.checkout, overrides },
      ...{ env, threadCount, workers, secretNames },
      varChanges: this.seal.close(changesBetween(this.configuredVars, vars)),
    }
    const since = realTime().now()
    const vigil = new Vigil(listener, connection.shown, patience)
    await reconnect(connection)
    const leaseHolders = watchLeases(queues)
    queues.consume<NewsJob>(NEWS, INTAKE, ({ from, ...packet }) => {
      if (this.isOver || this.dismissed.has(from.id)) return
      const member = this.members.get(from.id) ?? this.admit(from, listener, vigil)
      member.link.receive(packet)
    })
    const work = async (): Promise<void> => {
      await board.announce(announcement, since)
      const [holders, absences] = await Promise.all([leaseHolders(), board.takeAbsences(this.id)])
      await queues.keep([NEWS, LEASES])
      if (this.isOver) return
      this.callRoll(holders, listener)
      for (const absence of absences) vigil.hear(absence, this.hasWorker)
      const failure = this.onEmpty ? undefined : vigil.beat(this.hasWorker)
      if (failure) this.giveUp(failure, listener)
    }
    this.stopBeat = startBeat(connection, work, (silence) => {
      if (silence <= (this.isAborted ? GRACE : Math.max(patience, GRACE))) return
      const lost = `Redis at ${connection.shown} has been out of use for ${formatDuration(silence - BEAT)}`
      this.giveUp(`${lost}: ${connection.trouble}. To wait longer, use --redis-wait.`, listener)
    })
  }

  run(job: WireJob): Promise<WireEnding> {
    const member = this.members.get(job.host.slice(0, job.host.indexOf('/')))
    if (member?.hosts.has(job.host)) return member.run(job)
    return Promise.resolve({ kind: 'lost', reason: 'its worker left the run', suspect: false })
  }

  release(scopes: string[]): Promise<void> | undefined {
    const releases = [...this.members.values()].flatMap((member) => member.release(scopes) ?? [])
    return releases.length > 0 ? Promise.all(releases).then(() => {}) : undefined
  }

  abort(reason: string): void {
    this.isAborted = true
    for (const member of this.members.values()) member.abort(reason)
  }

  async close(): Promise<void> {
    const { queues, stopBeat } = this
    if (!stopBeat) return
    await new Promise<void>((resolve) => {
      this.onEmpty = resolve
      for (const member of this.members.values()) member.retire()
      if (this.members.size === 0) resolve()
    })
    this.isOver = true
    stopBeat()
    const names = [NEWS, LEASES, ...[...this.dismissed].map(ordersFor)]
    await bestEffort(Promise.all([this.board.end(this.id), queues.close().then(() => queues.remove(names))]))
    this.connection.redis.disconnect()
  }

  private get hasWorker(): boolean {
    return [...this.members.values()].some(({ hosts }) => hosts.size > 0)
  }

  private admit(sender: Sender, listener: WireListener, vigil: Vigil): Member {
    const { seal, attachments } = this
    const member: Member = new Member(sender, {
      ...{ root: this.settings.config.root, listener, seal, attachments },
      post: (job) => this.queues.add(ordersFor(sender.id), job),
      failed: (refusal) => vigil.hear({ worker: sender.name, refusal }, this.hasWorker),
      closed: () => this.dismiss(member, 'its worker left the run'),
    })
    this.members.set(sender.id, member)
    if (this.onEmpty) member.retire()
    return member
  }

  private callRoll(holders: Set<string>, listener: WireListener): void {
    for (const id of holders) if (this.dismissed.has(id)) this.sendAway(id)
    for (const member of this.members.values()) {
      const { id, name } = member.sender
      member.link.beat()
      member.missedBeats = holders.has(id) ? 0 : member.missedBeats + 1
      if (member.missedBeats * BEAT <= GRACE) continue
      const teardowns = member.owesTeardown ? ' Its afterAll hooks and shared teardowns may not have run.' : ''
      listener.warning(`The worker ${name} stopped answering. Any attempts that it had run again.${teardowns}`)
      this.dismiss(member, `the worker ${name} stopped answering`)
    }
  }

  private dismiss(member: Member, reason: string): void {
    const { id } = member.sender
    this.members.delete(id)
    this.dismissed.add(id)
    member.drop(reason)
    this.sendAway(id)
    if (this.members.size === 0) this.onEmpty?.()
  }

  /** Orders that it has not taken are withdrawn, since other workers now get those attempts. */
  private sendAway(id: string): void {
    const name = ordersFor(id)
    Promise.all([this.queues.remove([name]), this.queues.add(name, { dismissed: true })]).catch(() => {})
  }

  private giveUp(message: string, listener: WireListener): void {
    if (this.isOver) return
    this.isOver = true
    listener.fatal(runError('RedisError', message))
    for (const member of this.members.values()) this.dismiss(member, 'the run lost touch with its workers')
  }
}

/** It resolves at once if Redis has gone away meanwhile, which is then an outage like any other. */
async function reconnect({ redis }: Connection): Promise<void> {
  if (redis.status !== 'end') await new Promise((resolve) => redis.once('end', resolve))
  redis.connect().catch(() => {})
}
