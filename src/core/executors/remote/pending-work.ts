/** The requests between a run and one worker that have no reply yet. */
import type { RunAnswer } from '../../../base/model/run-values'
import type { RemoteEnding, RemoteJob, WorkRequest } from './protocol'

export interface PendingJob<Progress> {
  job: RemoteJob
  /** What has arrived ahead of its result. */
  progress: Progress
  resolve(ending: RemoteEnding): void
}

/** The run's side: the jobs and teardowns that it has sent. */
export class PendingWork<Progress> {
  /** By serial number. */
  readonly jobs = new Map<number, PendingJob<Progress>>()
  readonly releases = new Map<number, () => void>()
  /** The scopes whose `afterAll` hooks or shared fixtures wait for a release on this worker. */
  readonly scopes = new Set<string>()
  private serial = 0

  constructor(private readonly send: (request: Extract<WorkRequest, { serial: number }>) => void) {}

  get isIdle(): boolean {
    return this.jobs.size + this.releases.size === 0
  }

  run(job: RemoteJob, progress: Progress): Promise<RemoteEnding> {
    return new Promise((resolve) => {
      this.jobs.set(++this.serial, { job, progress, resolve })
      this.send({ type: 'run', serial: this.serial, job })
    })
  }

  release(wanted: string[]): Promise<void> | undefined {
    const scopes = wanted.filter((key) => this.scopes.delete(key))
    if (scopes.length === 0) return undefined
    return new Promise((resolve) => {
      this.releases.set(++this.serial, resolve)
      this.send({ type: 'release', serial: this.serial, scopes })
    })
  }

  endJob(serial: number, ending: RemoteEnding): void {
    if (ending.kind === 'ended') for (const key of ending.holds ?? []) this.scopes.add(key)
    this.jobs.get(serial)?.resolve(ending)
    this.jobs.delete(serial)
  }

  endRelease(serial: number): void {
    this.releases.get(serial)?.()
    this.releases.delete(serial)
  }

  /** For a worker that is gone: each job that has no result yet is lost, through no fault of its own. */
  abandon(reason: string): void {
    for (const serial of this.jobs.keys()) this.endJob(serial, { kind: 'lost', reason, suspect: false })
    for (const serial of this.releases.keys()) this.endRelease(serial)
  }
}

/** Releases the scopes on every worker that holds one of them. */
export function releaseOnAll(
  workers: Iterable<Pick<PendingWork<never>, 'release'>>,
  scopes: string[],
): Promise<void> | undefined {
  const releases = [...workers].flatMap((worker) => worker.release(scopes) ?? [])
  return releases.length > 0 ? Promise.all(releases).then(() => {}) : undefined
}

/** The worker's side: its calls to the run, for values that are made once in a run. */
export class PendingCalls {
  private readonly waiting = new Map<number, (answer: RunAnswer) => void>()
  private serial = 0

  call(send: (serial: number) => void): Promise<RunAnswer> {
    return new Promise((resolve) => {
      this.waiting.set(++this.serial, resolve)
      send(this.serial)
    })
  }

  answer(serial: number, answer: RunAnswer): void {
    this.waiting.get(serial)?.(answer)
    this.waiting.delete(serial)
  }
}
