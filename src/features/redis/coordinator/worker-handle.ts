/** One worker as the coordinator sees it: its hosts, and what becomes of its pending work when it leaves. */
import { realTime } from '../../../base/globals/real-time'
import { fileScope } from '../../../base/model/definition'
import type { Evidence } from '../../../base/model/evidence'
import type { SecretCodec } from '../../../base/values/secrets/codec'
import type { SecretSet } from '../../../base/values/secrets/secret-set'
import type { AttachmentStore } from '../../../core/executors/attachments'
import { type PendingJob, RemoteWorker } from '../../../core/executors/remote/pending-work'
import type { RemoteEnding, RemoteJob, RemoteListener, WorkReply } from '../../../core/executors/remote/protocol'
import type { Cipher } from '../transport/cipher'
import type { CoordinatorMessage, CoordinatorMessageJob, RedisWorkerMessage, Sender } from '../transport/messages'
import { ReliableChannel } from '../transport/reliable-channel'
import { moveStack, unpackAttachments } from '../transport/result-transfer'

interface WorkerOwner {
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

export class RedisWorkerHandle extends RemoteWorker {
  readonly channel: ReliableChannel<CoordinatorMessage, RedisWorkerMessage>
  /** Heartbeats in a row on which it held no lease. */
  missedHeartbeats = 0
  /** Its own name for each host, by the name that the run knows. */
  readonly hosts = new Map<string, string>()
  private stage: 'serving' | 'leaving' | 'closing' | 'gone' = 'serving'
  /** By serial number. An error can come long after its attempt has ended. */
  private readonly testIds = new Map<number | undefined, string>()

  constructor(
    readonly sender: Sender,
    private readonly owner: WorkerOwner,
  ) {
    super(owner.listener, owner.secrets)
    const { post, codec, cipher } = owner
    this.channel = new ReliableChannel(post, (message) => this.handle(codec.restore(message)), realTime(), cipher)
  }

  /** Whether shared fixtures or `afterAll` hooks are known to be waiting for their teardown there. */
  get hasPendingTeardown(): boolean {
    return this.scopes.size + this.releases.waiting.size > 0
  }

  override run(job: RemoteJob): Promise<RemoteEnding> {
    return super.run({ ...job, host: this.hosts.get(job.host) as string })
  }

  override release(scopes: string[]): Promise<void> | undefined {
    return this.stage === 'closing' ? undefined : super.release(scopes)
  }

  /** It gets no more attempts, and is closed once it has no pending work. */
  retire(): void {
    if (this.stage === 'serving') this.stage = 'leaving'
    for (const host of this.hosts.keys()) this.listener.hostLeft(host)
    this.hosts.clear()
    this.closeIfIdle()
  }

  /** Abandons its pending work. Whatever it still sends is ignored. */
  drop(reason: string): void {
    this.stage = 'gone'
    this.retire()
    this.abandon(reason)
  }

  send(request: CoordinatorMessage): void {
    if (this.stage === 'gone') return
    if (request.type === 'run') this.testIds.set(request.serial, request.job.id)
    this.channel.send(request.type === 'secrets' ? request : this.owner.codec.redact(request))
  }

  private closeIfIdle(): void {
    if (this.stage !== 'leaving' || !this.isIdle) return
    this.stage = 'closing'
    this.send({ type: 'close' })
  }

  private handle(message: RedisWorkerMessage): void {
    if (message.type === 'ready') {
      this.owner.secrets?.markGiven(message.secretNames)
      for (const host of this.stage === 'serving' ? message.hosts : []) {
        this.hosts.set(`${this.sender.id}/${host}`, host)
        this.listener.hostJoined(`${this.sender.id}/${host}`, message.threads)
      }
    } else if (message.type === 'leaving') {
      if (message.problem) this.owner.failed(message.problem)
      this.retire()
    } else if (message.type === 'closed') this.owner.closed()
    else if (message.type !== 'joined') this.receive(this.localize(message))
    this.closeIfIdle()
  }

  /** Points a reply's ids, stacks and attachments at this machine's tests and files. */
  private localize(reply: Extract<RedisWorkerMessage, WorkReply>): WorkReply {
    const { root, attachments: store } = this.owner
    const saveFiles = (evidence: Evidence): void => {
      evidence.attachments = unpackAttachments(evidence.attachments, reply.files ?? [], store)
    }
    if ('id' in reply) reply.id = this.testIds.get(reply.job)
    if ('error' in reply) moveStack(reply.error, this.sender.root, root)
    if (reply.type === 'warning') reply.message = `On the worker ${this.sender.name}: ${reply.message}`
    if (reply.type === 'evidence') saveFiles(reply.evidence)
    if (reply.type !== 'ended') return reply
    const { ending } = reply
    const { job } = this.jobs.get(reply.serial) as PendingJob
    const record = ending.kind === 'ended' ? ending.record : ending.resultIfCause
    for (const error of record?.errors ?? []) moveStack(error, this.sender.root, root)
    if (record) saveFiles(record)
    // The worker's own keys may have been changed by redacting a secret that only it has.
    if (ending.kind === 'ended' && ending.holds) ending.holds = [...job.suites, fileScope(job)]
    return reply
  }
}
