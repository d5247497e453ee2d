/** A worker's part in one run: a fresh pool of child processes, and the relay between it and the coordinator. */
import { randomUUID } from 'node:crypto'
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { realTime } from '../../../base/globals/real-time'
import type { ErrorRecord } from '../../../base/model/events'
import type { Evidence } from '../../../base/model/evidence'
import type { RunAnswer } from '../../../base/model/run-values'
import { MaskedStream, maskDeeply } from '../../../base/values/mask'
import { SecretCodec } from '../../../base/values/secrets/codec'
import { type Secret, SecretSet } from '../../../base/values/secrets/secret-set'
import { PendingCalls } from '../../../core/executors/remote/pending-work'
import type { RemoteJob, RemoteListener } from '../../../core/executors/remote/protocol'
import type { Serialized } from '../../../core/executors/remote/serialize'
import { WorkerPool } from '../../../core/executors/workers/parent/pool'
import { brokenRecord } from '../../../core/guard/fault-attribution'
import { TIMINGS } from '../../../core/guard/timings'
import { KeyPair } from '../transport/cipher'
import { bestEffort, HEARTBEAT_MS, type RedisConnection } from '../transport/connection'
import type { CoordinatorMessage, CoordinatorMessageJob, RedisWorkerMessage, Sender } from '../transport/messages'
import { COORDINATOR_QUEUE, LEASES, RunQueues, workerQueue } from '../transport/queues'
import { type Packet, ReliableChannel } from '../transport/reliable-channel'
import { packAttachments } from '../transport/result-transfer'
import type { Announcement } from '../transport/run-registry'

export interface SessionOptions {
  run: Announcement
  name: string
  root: string
  file: string | undefined
  /** Holds attachments until they are sent. */
  outbox: string
  threads: number
  processes: number
  secrets: Secret[]
  say(text: string): void
}

/** `dismissed`: the coordinator considered it dead. `abandoned`: the coordinator is gone, or cannot be reached. */
export type SessionEnd = 'done' | 'dismissed' | 'abandoned'

/** For the teardowns of a run that no one listens to any more. */
const TEARDOWN_TIMEOUT_MS = 30_000

export class WorkerSession {
  attempts = 0
  private readonly id = randomUUID()
  private readonly folder: string
  private readonly queues: RunQueues
  private readonly channel: ReliableChannel<RedisWorkerMessage, CoordinatorMessage>
  private readonly pool: WorkerPool
  private readonly calls = new PendingCalls()
  private readonly serials = new Map<string, number>()
  private codec: SecretCodec
  readonly secrets: SecretSet
  private readonly sender: Sender
  private readonly stdout = new MaskedStream(this, (text) => this.send({ type: 'output', stream: 'stdout', text }))
  private readonly stderr = new MaskedStream(this, (text) => this.send({ type: 'output', stream: 'stderr', text }))
  /** Messages wait here until a child process has loaded the config, which may add to the secrets. */
  private queued: RedisWorkerMessage[] | undefined = []
  private closing: Promise<void> | undefined
  private isLeaving = false
  private keepsFiles = false
  private finish: ((end: SessionEnd) => void) | undefined

  constructor(
    private readonly connection: RedisConnection,
    private readonly options: SessionOptions,
  ) {
    const { run, name, root, file, threads, secrets } = options
    this.folder = join(options.outbox, this.id)
    this.queues = new RunQueues(connection, run.id)
    this.codec = new SecretCodec(secrets)
    this.secrets = SecretSet.of(secrets)
    const keys = run.publicKey === undefined ? undefined : new KeyPair()
    this.sender = { id: this.id, name, root, publicKey: keys?.publicKey }
    const cipher = keys?.cipherFor(run.publicKey as string)
    this.channel = new ReliableChannel(this.post.bind(this), this.handle.bind(this), realTime(), cipher)
    this.pool = new WorkerPool({
      config: { root, file, env: run.env, threadCount: threads, secrets: this.secrets, mask: this.secrets.mask },
      overrides: { ...run.overrides, threadCount: threads },
      runFolder: this.folder,
      size: options.processes,
    })
  }

  async serve(): Promise<SessionEnd> {
    const { queues, pool } = this
    const ended = new Promise<SessionEnd>((resolve) => {
      this.finish = resolve
    })
    this.channel.send({ type: 'joined' })
    const stopHeartbeat = this.startHeartbeat()
    queues.consume<CoordinatorMessageJob>(workerQueue(this.id), 1, (job) => {
      if ('dismissed' in job) this.finish?.(this.closing ? 'done' : 'dismissed')
      else if (this.finish) this.channel.receive(job)
    })
    const end = await ended
    this.finish = undefined
    stopHeartbeat()
    await bestEffort(queues.close())
    if (!this.closing) pool.abort('the worker lost contact with the run')
    const cancelKill = realTime().after(TEARDOWN_TIMEOUT_MS, pool.kill)
    await (this.closing ?? pool.close())
    cancelKill()
    if (!this.keepsFiles) rmSync(this.folder, { recursive: true, force: true })
    await bestEffort(this.removeKeys())
    return end
  }

  /** Finishes the attempts that it has, and takes no more. */
  leave(problem?: string): void {
    this.isLeaving = true
    this.send({ type: 'leaving', ...(problem && { problem }) })
    if (problem) this.sendQueued()
  }

  private startPool(varChanges: Serialized): void {
    const hosts: string[] = []
    const { threads, secrets, say } = this.options
    const listener: RemoteListener = {
      hostJoined: (host) => void hosts.push(host),
      hostLeft() {},
      lateError: (id, attempt, error) => this.send({ type: 'lateError', id, attempt, error: this.mask(error) }),
      evidence: (id, attempt, evidence) => {
        const files = this.packFiles(evidence, evidence.steps[0]?.title ?? id)
        this.send({ type: 'evidence', id, attempt, evidence: this.mask(evidence), files })
      },
      question: (id, question) => this.calls.call((serial) => this.send({ type: 'question', serial, id, question })),
      runError: (error) => this.send({ type: 'runError', error: this.mask(error) }),
      warning: (message) => this.send({ type: 'warning', message: this.mask(message) }),
      output: (stream, text) => this[stream].write(text),
      fatal: (error) => {
        const message = this.mask(error.message)
        say(message)
        this.leave(message.replace(/^A worker/, 'its child process').replace(/\.$/, ''))
      },
    }
    this.pool.start(listener, varChanges)
    this.pool.startAll((configured) => {
      const own = [...secrets, ...configured]
      this.codec = new SecretCodec(own)
      this.secrets.add(own)
      // Only a channel that is encrypted may carry a value.
      if (this.sender.publicKey) this.secrets.onAdded((added) => this.channel.send({ type: 'secrets', secrets: added }))
      this.send({ type: 'ready', hosts, threads, secretNames: own.map(([name]) => name) })
      this.sendQueued()
    })
  }

  private post(data: Packet | { redisRefusal: string }): Promise<void> {
    return this.queues.add(COORDINATOR_QUEUE, { from: this.sender, ...data })
  }

  private startHeartbeat(): () => void {
    const { connection, queues } = this
    const renewLease = queues.holdLease(this.id)
    let missingFor = 0
    const work = async (): Promise<void> => {
      const state = await connection.registry.stateOf(this.options.run.id)
      missingFor = state === 'missing' ? missingFor + HEARTBEAT_MS : 0
      if (state === 'ended') this.finish?.('done')
      else if (missingFor > TIMINGS.missingRun) this.finish?.('abandoned')
      else if (this.finish) {
        this.channel.tick()
        await renewLease()
        await queues.keep([workerQueue(this.id), LEASES])
      }
    }
    return connection.startHeartbeat(work, (outage) => {
      const redisRefusal = connection.takeRefusal()
      if (redisRefusal) this.post({ redisRefusal }).catch(() => {})
      if (this.isLeaving && outage > TIMINGS.missingRun) this.finish?.('abandoned')
    })
  }

  /** A coordinator that was killed could not remove the keys that all share. */
  private async removeKeys(): Promise<void> {
    const isLive = (await this.connection.registry.stateOf(this.options.run.id)) === 'live'
    await this.queues.remove([workerQueue(this.id), ...(isLive ? [] : [COORDINATOR_QUEUE, LEASES])])
  }

  private async handle(request: CoordinatorMessage): Promise<void> {
    const { pool, codec } = this
    if (request.type === 'start') this.startPool(codec.restore(request.varChanges))
    else if (request.type === 'secrets') this.secrets.add(request.secrets)
    else if (request.type === 'run') await this.attempt(request.serial, request.job)
    else if (request.type === 'answer') this.calls.answer(request.serial, this.restoreAnswer(request.answer))
    else if (request.type === 'abort') pool.abort(codec.restore(request.reason))
    else if (request.type === 'release') {
      await pool.release(codec.restore(request.scopes))
      this.send({ type: 'released', serial: request.serial })
    } else {
      this.closing = pool.close()
      await this.closing
      for (const stream of [this.stdout, this.stderr]) stream.flush()
      this.send({ type: 'closed' })
    }
  }

  private async attempt(serial: number, redacted: RemoteJob): Promise<void> {
    const missing: string[] = []
    const job = this.codec.restore(redacted, (name) => missing.push(name))
    this.serials.set(job.id, serial)
    this.attempts++
    const refusal =
      missing.length > 0 && brokenRecord(job, { ...this.missingSecret(job.title, missing), phase: 'provide' })
    const ending = refusal ? { kind: 'ended' as const, record: refusal } : await this.pool.run(job)
    const files = ending.kind === 'ended' ? this.packFiles(ending.record, job.title) : []
    if (ending.kind === 'ended') ending.record = this.mask(ending.record)
    else if (ending.resultIfCause) ending.resultIfCause = this.mask(ending.resultIfCause)
    this.send({ type: 'ended', serial, ending, files })
  }

  private packFiles({ attachments }: Evidence, owner: string): { base64?: string }[] {
    return packAttachments(attachments, this.options.root, (why) => {
      this.keepsFiles = true
      this.send({ type: 'warning', message: `${owner}: the attachment ${why}` })
    })
  }

  private restoreAnswer(redacted: RunAnswer): RunAnswer {
    const missing: string[] = []
    const answer = this.codec.restore(redacted, (name) => missing.push(name))
    return missing.length > 0 && 'json' in answer ? { error: this.missingSecret('A shared value', missing) } : answer
  }

  private missingSecret(user: string, [name]: string[]): ErrorRecord {
    const message = `${user} needs the secret ${name}, which the worker ${this.options.name} does not have. Secrets are not sent, so set it there.`
    return { name: 'WorkerError', message, stack: '' }
  }

  /** The coordinator does not know this worker's values, so it could not mask them. */
  private mask<T>(value: T): T {
    return this.secrets.isEmpty ? value : maskDeeply(value, this.secrets.mask)
  }

  private send(message: RedisWorkerMessage): void {
    if (this.queued) return void this.queued.push(message)
    const withoutId = 'id' in message ? { ...message, id: '', job: this.serials.get(message.id as string) } : message
    this.channel.send(this.codec.redact(withoutId))
  }

  private sendQueued(): void {
    const { queued = [] } = this
    this.queued = undefined
    for (const message of queued) this.send(message)
  }
}
