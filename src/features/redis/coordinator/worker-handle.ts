/** One worker as the coordinator sees it: its hosts, its pending work, and what becomes of that work when it leaves. */
import { realTime } from '../../../base/globals/real-time'
import { fileScope } from '../../../base/model/definition'
import type { AttemptRecord } from '../../../base/model/events'
import type { Evidence } from '../../../base/model/evidence'
import type { SecretCodec } from '../../../base/values/secrets/codec'
import type { Secret, SecretSet } from '../../../base/values/secrets/secret-set'
import type { AttachmentStore } from '../../../core/executors/attachments'
import { type PendingJob, PendingWork } from '../../../core/executors/remote/pending-work'
import type { RemoteEnding, RemoteJob, RemoteListener, Serialized } from '../../../core/executors/remote/protocol'
import { saveAttachment } from '../transport/attachment-transfer'
import type { Cipher } from '../transport/cipher'
import type { CoordinatorMessage, CoordinatorMessageJob, RedisWorkerMessage, Sender } from '../transport/messages'
import { ReliableChannel } from '../transport/reliable-channel'
import { moveStack } from './stack-roots'

interface HandleSettings {
  root: string
  listener: RemoteListener
  secrets: SecretSet | undefined
  codec: SecretCodec
  cipher: Cipher | undefined
  attachments: AttachmentStore
  post(job: CoordinatorMessageJob): Promise<void>
  /** It cannot serve the run. */
  failed(problem: string): void
  /** It has run its teardowns, and sends nothing more. */
  closed(): void
}

export class RedisWorkerHandle {
  readonly channel: ReliableChannel<CoordinatorMessage, RedisWorkerMessage>
  /** Heartbeats in a row on which it queued no lease. */
  missedHeartbeats = 0
  /** Its own name for each host, by the name that the run knows. */
  readonly hosts = new Map<string, string>()
  private stage: 'serving' | 'leaving' | 'closing' | 'gone' = 'serving'
  /** A job's progress is the chunks of its attachments, by their index. */
  private readonly pending = new PendingWork<Map<number, Buffer[]>>((request) => this.send(request))
  private readonly evidenceChunks = new Map<number, Buffer[]>()
  /** By serial number. An error can come long after its attempt has ended. */
  private readonly testIds = new Map<number, string>()

  constructor(
    readonly sender: Sender,
    private readonly settings: HandleSettings,
  ) {
    const { post, codec, cipher } = settings
    this.channel = new ReliableChannel(post, (message) => this.handle(codec.restore(message)), realTime(), cipher)
  }

  /** Whether shared fixtures or `afterAll` hooks are known to be waiting for their teardown there. */
  get hasPendingTeardown(): boolean {
    return this.pending.scopes.size + this.pending.releases.size > 0
  }

  start(varChanges: Serialized): void {
    this.send({ type: 'start', varChanges })
  }

  addSecrets(secrets: Secret[]): void {
    this.channel.send({ type: 'secrets', secrets })
  }

  run(job: RemoteJob): Promise<RemoteEnding> {
    return this.pending.run({ ...job, host: this.hosts.get(job.host) as string }, new Map())
  }

  release(scopes: string[]): Promise<void> | undefined {
    return this.stage === 'closing' ? undefined : this.pending.release(scopes)
  }

  abort(reason: string): void {
    this.send({ type: 'abort', reason })
  }

  /** It gets no more attempts, and is closed once it has no pending work. */
  retire(): void {
    if (this.stage === 'serving') this.stage = 'leaving'
    this.withdrawHosts()
    this.closeIfIdle()
  }

  /** Abandons its pending work. Whatever it still sends is ignored. */
  drop(reason: string): void {
    this.stage = 'gone'
    this.withdrawHosts()
    this.pending.abandon(reason)
  }

  private send(request: CoordinatorMessage): void {
    if (request.type === 'run') this.testIds.set(request.serial, request.job.id)
    this.channel.send(this.settings.codec.redact(request))
  }

  private withdrawHosts(): void {
    for (const host of this.hosts.keys()) this.settings.listener.hostLeft(host)
    this.hosts.clear()
  }

  private closeIfIdle(): void {
    if (this.stage !== 'leaving' || !this.pending.isIdle) return
    this.stage = 'closing'
    this.send({ type: 'close' })
  }

  private handle(message: RedisWorkerMessage): void {
    const { listener, root, secrets } = this.settings
    if ('error' in message) moveStack(message.error, this.sender.root, root)
    switch (message.type) {
      case 'secrets':
        secrets?.add(message.secrets)
        break
      case 'ready':
        secrets?.markGiven(message.secretNames)
        for (const host of this.stage === 'serving' ? message.hosts : []) {
          this.hosts.set(`${this.sender.id}/${host}`, host)
          listener.hostJoined(`${this.sender.id}/${host}`, message.threads)
        }
        break
      case 'chunk':
      case 'evidenceChunk': {
        const chunks = message.type === 'chunk' ? this.pending.jobs.get(message.serial)?.progress : this.evidenceChunks
        chunks?.set(message.index, [...(chunks.get(message.index) ?? []), Buffer.from(message.base64, 'base64')])
        break
      }
      case 'ended':
        this.end(message.serial, message.ending)
        break
      case 'released':
        this.pending.endRelease(message.serial)
        break
      case 'question':
        void listener
          .question(this.testIds.get(message.job) as string, message.question)
          .then((answer) => this.stage === 'gone' || this.send({ type: 'answer', serial: message.serial, answer }))
        break
      case 'lateError':
        listener.lateError(this.testIds.get(message.serial) as string, message.attempt, message.error)
        break
      case 'evidence':
        this.saveFiles(message.evidence, this.evidenceChunks)
        this.evidenceChunks.clear()
        listener.evidence(this.testIds.get(message.serial) as string, message.attempt, message.evidence)
        break
      case 'runError':
        listener.runError(message.error)
        break
      case 'warning':
        listener.warning(`On the worker ${this.sender.name}: ${message.message}`)
        break
      case 'output':
        listener.output(message.stream, message.text)
        break
      case 'leaving':
        if (message.problem) this.settings.failed(message.problem)
        this.retire()
        break
      case 'closed':
        this.settings.closed()
    }
    this.closeIfIdle()
  }

  private end(serial: number, ending: RemoteEnding): void {
    const { job, progress } = this.pending.jobs.get(serial) as PendingJob<Map<number, Buffer[]>>
    const record = ending.kind === 'ended' ? ending.record : ending.resultIfCause
    if (record) this.localize(record, progress)
    // The worker's own keys may have been changed by redacting a secret that only it has.
    if (ending.kind === 'ended' && ending.holds) ending.holds = [...job.suites, fileScope(job)]
    this.pending.endJob(serial, ending)
  }

  /** Points the record's stacks and attachments at this machine's files. */
  private localize(record: AttemptRecord, chunks: Map<number, Buffer[]>): void {
    for (const error of record.errors) moveStack(error, this.sender.root, this.settings.root)
    this.saveFiles(record, chunks)
  }

  private saveFiles(evidence: Evidence, chunks: Map<number, Buffer[]>): void {
    evidence.attachments = evidence.attachments.flatMap((each, index) =>
      saveAttachment(this.settings.attachments, each, chunks.get(index) ?? []),
    )
  }
}
