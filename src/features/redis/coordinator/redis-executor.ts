/** The coordinator's side of `--redis`: announces the run, and hands its attempts to the workers that join. */
import type { ResolvedConfig } from '../../../../config/resolve'
import { runError } from '../../../base/errors/error-record'
import { realTime } from '../../../base/globals/real-time'
import { formatDuration } from '../../../base/values/duration'
import { SecretCodec } from '../../../base/values/secrets/codec'
import type { Secret } from '../../../base/values/secrets/secret-set'
import { AttachmentStore } from '../../../core/executors/attachments'
import { releaseOnAll } from '../../../core/executors/remote/pending-work'
import type { RemoteBackend, RemoteEnding, RemoteJob, RemoteListener } from '../../../core/executors/remote/protocol'
import { changesBetween, type Serialized, serialize } from '../../../core/executors/remote/serialize'
import type { PoolSettings } from '../../../core/executors/workers/parent/pool'
import { TIMINGS } from '../../../core/guard/timings'
import { takeAddress } from '../transport/address'
import { type Checkout, describeCheckout } from '../transport/checkout'
import { KeyPair } from '../transport/cipher'
import { bestEffort, connect, HEARTBEAT_MS, type RedisConnection } from '../transport/connection'
import type { Sender, WorkerMessageJob } from '../transport/messages'
import { COORDINATOR_QUEUE, LEASES, RunQueues, workerQueue } from '../transport/queues'
import { type Announcement, stafVersion } from '../transport/run-registry'
import { RefusalTimer, WorkerWait } from './timeouts'
import { RedisWorkerHandle } from './worker-handle'

interface RedisRunOptions extends Pick<PoolSettings, 'overrides' | 'runFolder'> {
  config: ResolvedConfig
  url: string
  /** How long the run waits for a worker, or for a Redis that has gone away. */
  wait: number
}

/** Jobs fetched at once, so that the time of a round trip to Redis does not limit a run with many workers. */
const FETCH_CONCURRENCY = 8

export class RedisExecutor implements RemoteBackend {
  private readonly id = crypto.randomUUID()
  private readonly workers = new Map<string, RedisWorkerHandle>()
  private readonly dismissed = new Set<string>()
  private readonly queues: RunQueues
  /** The values that secrets had when the config had loaded. Each worker has its own, so they are never sent. */
  private readonly configuredSecrets: Secret[]
  private readonly codec: SecretCodec
  private readonly keys: KeyPair | undefined
  private readonly configuredVars: Serialized
  private refusals: RefusalTimer | undefined
  private stopHeartbeat: (() => void) | undefined
  private isAborted = false
  private isOver = false
  /** Set while the run closes. */
  private onEmpty: (() => void) | undefined

  /** Throws a `UsageError` if Redis cannot be used, before the run has set anything up. */
  static async open(settings: RedisRunOptions): Promise<RedisExecutor> {
    const connection = await connect(takeAddress(settings.url))
    // A run with nothing to do never starts its executor, or closes it.
    connection.redis.disconnect()
    return new RedisExecutor(settings, connection, await describeCheckout(settings.config))
  }

  private constructor(
    private readonly settings: RedisRunOptions,
    private readonly connection: RedisConnection,
    private readonly checkout: Checkout,
  ) {
    const { config } = settings
    this.queues = new RunQueues(connection, this.id)
    this.configuredSecrets = config.secrets?.all ?? []
    this.codec = new SecretCodec(this.configuredSecrets)
    this.keys = config.secrets && new KeyPair()
    this.configuredVars = structuredClone(serialize(config.vars))
  }

  async start(listener: RemoteListener, vars: Serialized): Promise<void> {
    const { connection, queues } = this
    const { registry } = connection
    const { config, wait, runFolder } = this.settings
    // A worker puts its own value in place of a secret's label.
    const overrides = { ...this.settings.overrides, vars: config.layerFlags.vars.map((text) => config.mask(text)) }
    const { root, env, threadCount, workers, secrets } = config
    const varChanges = changesBetween(this.configuredVars, vars)
    const neededSecrets: string[] = []
    new SecretCodec([]).restore(this.codec.redact(varChanges), (name) => neededSecrets.push(name))
    const announcement: Announcement = {
      ...{ id: this.id, version: stafVersion(), checkout: this.checkout, overrides, env, threadCount, workers },
      ...{ secretNames: secrets?.names ?? [], neededSecrets, publicKey: this.keys?.publicKey },
    }
    const refusals = new RefusalTimer(connection.maskedUrl, wait, (message) => listener.warning(message))
    this.refusals = refusals
    secrets?.onAdded((added) => {
      for (const worker of this.workers.values()) worker.addSecrets(added)
    })
    const since = realTime().now()
    const workerWait = new WorkerWait(listener, connection.maskedUrl, wait)
    const attachments = new AttachmentStore(root, runFolder, secrets, (message) => listener.warning(message))
    const addWorker = (sender: Sender): RedisWorkerHandle => {
      const worker: RedisWorkerHandle = new RedisWorkerHandle(sender, {
        ...{ root, listener, secrets, attachments, codec: this.codec },
        cipher: this.keys?.cipherFor(sender.publicKey as string),
        post: (job) => queues.add(workerQueue(sender.id), job),
        failed: (reason) => workerWait.recordRefusal({ worker: sender.name, reason }, this.hasWorker),
        closed: () => this.dismiss(worker, 'its worker left the run'),
      })
      this.workers.set(sender.id, worker)
      worker.send({ type: 'start', varChanges })
      const later = secrets?.all.slice(this.configuredSecrets.length) ?? []
      if (later.length > 0) worker.addSecrets(later)
      if (this.onEmpty) worker.retire()
      return worker
    }
    await reconnect(connection)
    const leaseHolders = queues.watchLeases()
    queues.consume<WorkerMessageJob>(COORDINATOR_QUEUE, FETCH_CONCURRENCY, ({ from, ...packet }) => {
      if (this.isOver || this.dismissed.has(from.id)) return
      if ('redisRefusal' in packet) return refusals.record(packet.redisRefusal)
      const worker = this.workers.get(from.id) ?? addWorker(from)
      worker.channel.receive(packet)
    })
    const work = async (): Promise<void> => {
      await registry.announce(announcement, since)
      const [holders, workerRefusals] = await Promise.all([leaseHolders(), registry.takeRefusals(this.id)])
      await queues.keep([COORDINATOR_QUEUE, LEASES])
      if (this.isOver) return
      this.checkLeases(holders, listener)
      for (const refusal of workerRefusals) workerWait.recordRefusal(refusal, this.hasWorker)
      const failure = this.onEmpty ? undefined : workerWait.tick(this.hasWorker)
      if (failure) this.giveUp(failure, listener)
    }
    this.stopHeartbeat = connection.startHeartbeat(work, (outage) => {
      refusals.record(connection.takeRefusal())
      const refused = refusals.tick()
      if (refused) this.giveUp(`${refused} To wait longer, use --redis-wait.`, listener)
      if (outage <= (this.isAborted ? TIMINGS.leaseGrace : Math.max(wait, TIMINGS.leaseGrace))) return
      const lost = `Redis at ${connection.maskedUrl} has been out of use for ${formatDuration(outage - HEARTBEAT_MS)}`
      this.giveUp(`${lost}: ${connection.lastError}. To wait longer, use --redis-wait.`, listener)
    })
  }

  async run(job: RemoteJob): Promise<RemoteEnding> {
    const worker = this.workers.get(job.host.slice(0, job.host.indexOf('/')))
    if (!worker?.hosts.has(job.host)) return { kind: 'lost', reason: 'its worker left the run', suspect: false }
    const ending = await worker.run(job)
    if (ending.kind === 'ended') this.refusals?.reset()
    return ending
  }

  release(scopes: string[]): Promise<void> | undefined {
    return releaseOnAll(this.workers.values(), scopes)
  }

  abort(reason: string): void {
    this.isAborted = true
    for (const worker of this.workers.values()) worker.abort(reason)
  }

  async close(): Promise<void> {
    const { queues, stopHeartbeat } = this
    if (!stopHeartbeat) return
    await new Promise<void>((resolve) => {
      this.onEmpty = resolve
      for (const worker of this.workers.values()) worker.retire()
      if (this.workers.size === 0) resolve()
    })
    this.isOver = true
    stopHeartbeat()
    const names = [COORDINATOR_QUEUE, LEASES, ...[...this.dismissed].map(workerQueue)]
    await bestEffort(
      Promise.all([this.connection.registry.end(this.id), queues.close().then(() => queues.remove(names))]),
    )
    this.connection.redis.disconnect()
  }

  private get hasWorker(): boolean {
    return [...this.workers.values()].some(({ hosts }) => hosts.size > 0)
  }

  private checkLeases(holders: Set<string>, listener: RemoteListener): void {
    for (const id of holders) if (this.dismissed.has(id)) this.sendDismissal(id)
    for (const worker of this.workers.values()) {
      const { id, name } = worker.sender
      worker.channel.tick()
      worker.missedHeartbeats = holders.has(id) ? 0 : worker.missedHeartbeats + 1
      if (worker.missedHeartbeats * HEARTBEAT_MS <= TIMINGS.leaseGrace) continue
      const teardowns = worker.hasPendingTeardown ? ' Its afterAll hooks and shared teardowns may not have run.' : ''
      listener.warning(`The worker ${name} stopped answering. Its running attempts will be run again.${teardowns}`)
      this.dismiss(worker, `the worker ${name} stopped answering`)
    }
  }

  private dismiss(worker: RedisWorkerHandle, reason: string): void {
    const { id } = worker.sender
    this.workers.delete(id)
    this.dismissed.add(id)
    worker.drop(reason)
    this.sendDismissal(id)
    if (this.workers.size === 0) this.onEmpty?.()
  }

  /** Requests that it has not fetched are withdrawn, since other workers now get those attempts. */
  private sendDismissal(id: string): void {
    const name = workerQueue(id)
    Promise.all([this.queues.remove([name]), this.queues.add(name, { dismissed: true })]).catch(() => {})
  }

  private giveUp(message: string, listener: RemoteListener): void {
    if (this.isOver) return
    this.isOver = true
    listener.fatal(runError('RedisError', message))
    for (const worker of this.workers.values()) this.dismiss(worker, 'the run lost contact with its workers')
  }
}

/** It resolves at once if Redis has gone away meanwhile, which is then an outage like any other. */
async function reconnect({ redis }: RedisConnection): Promise<void> {
  if (redis.status !== 'end') await new Promise((resolve) => redis.once('end', resolve))
  redis.connect().catch(() => {})
}
