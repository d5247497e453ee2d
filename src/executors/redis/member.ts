/** One worker as the coordinator sees it: its hosts, the answers that it owes, and what becomes of them when it goes. */
import { fileScope } from '../../model/definition'
import type { AttemptRecord } from '../../model/events'
import { realTime } from '../../model/real-time'
import type { AttachmentStore } from '../attachments'
import type { WireEnding, WireJob, WireListener } from '../wire'
import { Link } from './link'
import type { News, Order, OrdersJob, Sender } from './messages'
import { saveAttachment } from './parcels'
import type { Seal } from './seal'
import { moveStack } from './stack-roots'

interface Surroundings {
  root: string
  listener: WireListener
  seal: Seal
  attachments: AttachmentStore
  post(job: OrdersJob): Promise<void>
  /** It cannot serve the run. */
  failed(trouble: string): void
  /** It has run its teardowns, and has nothing more to say. */
  closed(): void
}

interface Owed {
  job: WireJob
  /** By attachment. */
  pieces: Map<number, Buffer[]>
  end(ending: WireEnding): void
}

export class Member {
  readonly link: Link<Order, News>
  /** Beats in a row on which it held no lease. */
  missedBeats = 0
  /** Its own name for each host, by the name that the run knows. */
  readonly hosts = new Map<string, string>()
  private stage: 'serving' | 'leaving' | 'closing' | 'gone' = 'serving'
  private serial = 0
  private readonly owed = new Map<number, Owed>()
  /** An error can come long after its attempt has ended. */
  private readonly testIds = new Map<number, string>()
  private readonly releases = new Map<number, () => void>()
  private readonly scopes = new Set<string>()

  constructor(
    readonly sender: Sender,
    private readonly around: Surroundings,
  ) {
    this.link = new Link(around.post, (news) => this.take(around.seal.open(news)), realTime())
  }

  /** Whether shared fixtures or `afterAll` hooks are known to be waiting for their teardown there. */
  get owesTeardown(): boolean {
    return this.scopes.size + this.releases.size > 0
  }

  run(job: WireJob): Promise<WireEnding> {
    return new Promise((end) => {
      const serial = ++this.serial
      this.owed.set(serial, { job, pieces: new Map(), end })
      this.testIds.set(serial, job.id)
      this.order({ type: 'run', serial, job: { ...job, host: this.hosts.get(job.host) as string } })
    })
  }

  release(wanted: string[]): Promise<void> | undefined {
    const scopes = wanted.filter((key) => this.scopes.delete(key))
    if (scopes.length === 0 || this.stage === 'closing') return undefined
    return new Promise((resolve) => {
      this.releases.set(++this.serial, resolve)
      this.order({ type: 'release', serial: this.serial, scopes })
    })
  }

  abort(reason: string): void {
    this.order({ type: 'abort', reason })
  }

  /** It gets no more attempts, and is closed once it owes nothing. */
  retire(): void {
    if (this.stage === 'serving') this.stage = 'leaving'
    this.withdrawHosts()
    this.closeIfIdle()
  }

  /** Gives up on all that it owes. Whatever it still sends is ignored. */
  drop(reason: string): void {
    this.stage = 'gone'
    this.withdrawHosts()
    for (const { end } of this.owed.values()) end({ kind: 'lost', reason, suspect: false })
    for (const resolve of this.releases.values()) resolve()
  }

  private order(order: Order): void {
    this.link.send(this.around.seal.close(order))
  }

  private withdrawHosts(): void {
    for (const host of this.hosts.keys()) this.around.listener.hostLeft(host)
    this.hosts.clear()
  }

  private closeIfIdle(): void {
    if (this.stage !== 'leaving' || this.owed.size + this.releases.size > 0) return
    this.stage = 'closing'
    this.order({ type: 'close' })
  }

  private take(news: News): void {
    const { listener, root } = this.around
    if ('error' in news) moveStack(news.error, this.sender.root, root)
    switch (news.type) {
      case 'ready':
        for (const host of this.stage === 'serving' ? news.hosts : []) {
          this.hosts.set(`${this.sender.id}/${host}`, host)
          listener.hostJoined(`${this.sender.id}/${host}`, news.threads)
        }
        break
      case 'piece': {
        const { pieces } = this.owed.get(news.serial) as Owed
        pieces.set(news.index, [...(pieces.get(news.index) ?? []), Buffer.from(news.base64, 'base64')])
        break
      }
      case 'ended':
        this.end(this.owed.get(news.serial) as Owed, news.ending)
        this.owed.delete(news.serial)
        break
      case 'released':
        this.releases.get(news.serial)?.()
        this.releases.delete(news.serial)
        break
      case 'lateError':
        listener.lateError(this.testIds.get(news.serial) as string, news.attempt, news.error)
        break
      case 'runError':
        listener.runError(news.error)
        break
      case 'warning':
        listener.warning(`On the worker ${this.sender.name}: ${news.message}`)
        break
      case 'output':
        listener.output(news.stream, news.text)
        break
      case 'leaving':
        if (news.trouble) this.around.failed(news.trouble)
        this.retire()
        break
      case 'closed':
        this.around.closed()
    }
    this.closeIfIdle()
  }

  private end({ job, pieces, end }: Owed, ending: WireEnding): void {
    const record = ending.kind === 'ended' ? ending.record : ending.ifGuilty
    if (record) this.bringHome(record, pieces)
    if (ending.kind === 'ended' && ending.holds) {
      for (const key of [...job.suites, fileScope(job.file)]) this.scopes.add(key)
    }
    end(ending)
  }

  private bringHome(record: AttemptRecord, pieces: Owed['pieces']): void {
    const { root, attachments, listener } = this.around
    for (const error of record.errors) moveStack(error, this.sender.root, root)
    record.attachments = record.attachments.flatMap((attachment, index) => {
      try {
        return saveAttachment(attachments, attachment, pieces.get(index) ?? [])
      } catch (error) {
        listener.warning(`The attachment "${attachment.name}" could not be saved: ${(error as Error).message}`)
        return []
      }
    })
  }
}
