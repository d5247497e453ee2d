/** The run's side of one worker, local or over Redis: the requests that have no reply yet, and what each reply does. */
import { realTime } from '../../../base/globals/real-time'
import type { RunAnswer } from '../../../base/model/run-values'
import type { Secret, SecretSet } from '../../../base/values/secrets/secret-set'
import { OutputBuffer } from '../../attempt/output-buffer'
import type { RemoteEnding, RemoteJob, RemoteListener, WorkReply, WorkRequest } from './protocol'

/** Calls to another process, each waiting for the answer with its serial number. */
export class PendingCalls<Answer = RunAnswer> {
  readonly waiting = new Map<number, (answer: Answer) => void>()
  private serial = 0

  call(send: (serial: number) => void): Promise<Answer> {
    return new Promise((resolve) => {
      this.waiting.set(++this.serial, resolve)
      send(this.serial)
    })
  }

  answer(serial: number, answer: Answer): void {
    this.waiting.get(serial)?.(answer)
    this.waiting.delete(serial)
  }
}

export interface PendingJob {
  job: RemoteJob
  sentAt: number
  /** What it has printed so far, in case its worker dies. */
  output: { stdout?: OutputBuffer; stderr?: OutputBuffer }
  resolve(ending: RemoteEnding): void
}

export abstract class RemoteWorker {
  /** By serial number. */
  protected readonly jobs = new Map<number, PendingJob>()
  protected readonly releases = new PendingCalls<void>()
  /** The scopes whose `afterAll` hooks or shared fixtures wait for a release on this worker. */
  protected readonly scopes = new Set<string>()
  protected jobCount = 0

  constructor(
    protected readonly listener: RemoteListener,
    private readonly secrets: SecretSet | undefined,
  ) {}

  run(job: RemoteJob): Promise<RemoteEnding> {
    return new Promise((resolve) => {
      this.jobs.set(++this.jobCount, { job, sentAt: realTime().now(), output: {}, resolve })
      this.send({ type: 'run', serial: this.jobCount, job })
    })
  }

  release(wanted: string[]): Promise<void> | undefined {
    const scopes = wanted.filter((key) => this.scopes.delete(key))
    if (scopes.length > 0) return this.releases.call((serial) => this.send({ type: 'release', serial, scopes }))
  }

  abort(reason: string): void {
    this.send({ type: 'abort', reason })
  }

  addSecrets(secrets: Secret[]): void {
    this.send({ type: 'secrets', secrets })
  }

  protected abstract send(request: WorkRequest): void

  protected get isIdle(): boolean {
    return this.jobs.size + this.releases.waiting.size === 0
  }

  protected receive(reply: WorkReply): void {
    const { listener } = this
    if (reply.type === 'ended') this.endJob(reply.serial, reply.ending)
    else if (reply.type === 'released') this.releases.answer(reply.serial)
    else if (reply.type === 'secrets') this.secrets?.add(reply.secrets)
    else if (reply.type === 'lateError') listener.lateError(reply.id, reply.attempt, reply.error)
    else if (reply.type === 'evidence') listener.evidence(reply.id, reply.attempt, reply.evidence)
    else if (reply.type === 'runError') listener.runError(reply.error)
    else if (reply.type === 'warning') listener.warning(reply.message)
    else if (reply.type === 'question') {
      const { id, question, serial } = reply
      void listener.question(id, question).then((answer) => this.send({ type: 'answer', serial, answer }))
    } else if (reply.id === undefined) listener.output(reply.stream, reply.text)
    else {
      const output = [...this.jobs.values()].find(({ job }) => job.id === reply.id)?.output ?? {}
      output[reply.stream] ??= new OutputBuffer()
      output[reply.stream]?.add(reply.text)
    }
  }

  /** For a worker that is gone: each job that has no result yet is lost, through no fault of its own. */
  protected abandon(reason: string): void {
    for (const serial of this.jobs.keys()) this.endJob(serial, { kind: 'lost', reason, suspect: false })
    for (const serial of this.releases.waiting.keys()) this.releases.answer(serial)
  }

  private endJob(serial: number, ending: RemoteEnding): void {
    if (ending.kind === 'ended') for (const key of ending.holds ?? []) this.scopes.add(key)
    this.jobs.get(serial)?.resolve(ending)
    this.jobs.delete(serial)
  }
}

/** Releases the scopes on every worker that holds one of them. */
export function releaseOnAll(workers: Iterable<RemoteWorker>, scopes: string[]): Promise<void> | undefined {
  const releases = [...workers].flatMap((worker) => worker.release(scopes) ?? [])
  return releases.length > 0 ? Promise.all(releases).then(() => {}) : undefined
}
