/** Runs attempts in child processes. Each host is a slot for one worker, which starts when it first gets work. */
import type { Overrides, ResolvedConfig } from '../../../../../config/resolve'
import { recordError } from '../../../../base/errors/error-record'
import { realTime } from '../../../../base/globals/real-time'
import type { RunErrorRecord } from '../../../../base/model/events'
import type { Secret } from '../../../../base/values/secrets/secret-set'
import { releaseOnAll } from '../../remote/pending-work'
import type { RemoteBackend, RemoteEnding, RemoteJob, RemoteListener } from '../../remote/protocol'
import type { Serialized } from '../../remote/serialize'
import type { WorkerSetup } from '../messages'
import { WorkerHandle } from './worker-handle'

export interface PoolSettings {
  /** Each worker loads it again, from its file. */
  config: Pick<ResolvedConfig, 'root' | 'file' | 'env' | 'threadCount' | 'mask' | 'secrets'>
  overrides: Overrides
  /** Where attachments go. Absolute. */
  runFolder: string
  size: number
  /** The first worker's `STAF_WORKER`. By default it is 1. */
  firstNumber?: number
  onWorkerGone?(): void
}

/** Workers in a row that were killed from outside while starting, after which the run gives up. */
const MAX_FAILED_STARTS = 5

/** How long a stalled worker waits for a test that might end its wait. */
const STALL_TIMEOUT_MS = 200

export const hostName = (index: number): string => `worker ${index + 1}`

export class WorkerPool implements RemoteBackend {
  private readonly workers = new Map<string, WorkerHandle>()
  private readonly hosts: string[]
  private started: { listener: RemoteListener; setup: Omit<WorkerSetup, 'secrets'> } | undefined
  private failedStarts = 0
  private wasAborted = false
  private failure: string | undefined
  private cancelGiveUp: (() => void) | undefined
  private onFirstReady: ((secrets: Secret[]) => void) | undefined

  constructor(private readonly settings: PoolSettings) {
    this.hosts = Array.from({ length: settings.size }, (_, index) => hostName(index))
  }

  start(listener: RemoteListener, vars: Serialized): void {
    const { config, overrides, runFolder } = this.settings
    const source = { file: config.file, root: config.root }
    this.started = { listener, setup: { source, env: config.env, overrides, vars, runFolder, argv: process.argv } }
    process.on('exit', this.kill)
    config.secrets?.onAdded((added) => {
      for (const worker of this.workers.values()) worker.addSecrets(added)
    })
    for (const host of this.hosts) listener.hostJoined(host, config.threadCount)
  }

  /** Starts every worker before there is work. Calls back once, when the first has loaded the config. */
  startAll(onFirstReady: (secrets: Secret[]) => void): void {
    this.onFirstReady = onFirstReady
    for (const host of this.hosts) this.startWorker(host)
  }

  run(job: RemoteJob): Promise<RemoteEnding> {
    if (this.wasAborted) return Promise.resolve({ kind: 'lost', reason: 'the run was interrupted', suspect: false })
    const worker = this.workers.get(job.host)
    if (job.restartsWorker && this.settings.config.threadCount === 1 && worker?.isSpentFor(job))
      return worker.close().then(() => this.run(job))
    try {
      if (this.failure === undefined) return (worker ?? this.startWorker(job.host)).run(job)
    } catch (error) {
      this.fail({ ...recordError(error), file: '' })
    }
    return Promise.resolve({ kind: 'lost', reason: 'its worker did not start', suspect: false })
  }

  release(scopes: string[]): Promise<void> | undefined {
    return releaseOnAll(this.workers.values(), scopes)
  }

  abort(reason: string): void {
    this.wasAborted = true
    for (const worker of this.workers.values()) worker.abort(reason)
  }

  async close(): Promise<void> {
    await Promise.all([...this.workers.values()].map((worker) => worker.close()))
    this.cancelGiveUp?.()
    process.off('exit', this.kill)
  }

  /** Ends every worker at once, with no teardown. */
  readonly kill = (): void => {
    for (const worker of this.workers.values()) worker.kill()
  }

  private startWorker(host: string): WorkerHandle {
    if (!this.started) throw new Error('The worker pool was given an attempt before it was started.')
    const { mask, secrets } = this.settings.config
    const { listener } = this.started
    const setup = { ...this.started.setup, secrets: secrets?.all ?? [] }
    const number = this.hosts.indexOf(host) + (this.settings.firstNumber ?? 1)
    const worker = new WorkerHandle(number, setup, listener, {
      mask,
      secrets,
      ready: (configured) => {
        this.failedStarts = 0
        this.onFirstReady?.(configured)
        this.onFirstReady = undefined
        secrets?.add(configured)
      },
      couldNotStart: (error, wasKilledFromOutside) => {
        if (!wasKilledFromOutside || this.onFirstReady || ++this.failedStarts >= MAX_FAILED_STARTS) this.fail(error)
      },
      changed: () => this.watchForStall(),
      gone: () => {
        this.workers.delete(host)
        this.settings.onWorkerGone?.()
      },
    })
    this.workers.set(host, worker)
    return worker
  }

  private fail(error: RunErrorRecord): void {
    if (this.failure !== undefined) return
    this.failure = `A worker could not start: ${error.message}`
    const stack = error.stack.replace(error.message, () => this.failure as string)
    this.started?.listener.fatal({ ...error, message: this.failure, stack })
  }

  /** As in one process, a stalled wait fails only once nothing else in the run is going on. */
  private watchForStall(): void {
    this.cancelGiveUp?.()
    const states = [...this.workers.values()].map(({ state }) => state)
    if (states.includes('busy') || !states.includes('stalled')) return
    this.cancelGiveUp = realTime().after(STALL_TIMEOUT_MS, () => {
      for (const worker of this.workers.values()) if (worker.state === 'stalled') worker.giveUp()
    })
  }
}
