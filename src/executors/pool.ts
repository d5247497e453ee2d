/** Runs attempts in child processes. Each host is a place for one worker, which starts when it first gets work. */
import type { Overrides, ResolvedConfig } from '../../config/resolve'
import { recordError } from '../model/errors'
import type { RunErrorRecord } from '../model/events'
import { realTime } from '../model/real-time'
import type { Carried, WireEnding, WireExecutor, WireJob, WireListener } from './wire'
import { Worker } from './worker'
import type { WorkerSetup } from './worker-messages'

interface PoolSettings {
  /** Each worker loads it again, from its file. */
  config: Pick<ResolvedConfig, 'root' | 'file' | 'env' | 'threadCount' | 'mask'>
  overrides: Overrides
  /** Where attachments go. Absolute. */
  runFolder: string
  size: number
}

/** Workers in a row that were killed from outside while starting, after which the run gives up. */
const MOST_FALSE_STARTS = 5

/** How long a stalled worker waits for a test that might end its wait. */
const STALL_PATIENCE = 200

export class WorkerPool implements WireExecutor {
  private readonly workers = new Map<string, Worker>()
  private readonly hosts: string[]
  private started: { listener: WireListener; setup: WorkerSetup } | undefined
  private falseStarts = 0
  private wasAborted = false
  private failure: string | undefined
  private cancelGiveUp: (() => void) | undefined
  private onWarm: ((secrets: Record<string, string>) => void) | undefined

  constructor(private readonly settings: PoolSettings) {
    this.hosts = Array.from({ length: settings.size }, (_, index) => `worker ${index + 1}`)
  }

  start(listener: WireListener, vars: Carried): void {
    const { config, overrides, runFolder } = this.settings
    const source = config.file ?? { root: config.root }
    this.started = { listener, setup: { source, env: config.env, overrides, vars, runFolder, argv: process.argv } }
    process.on('exit', this.kill)
    for (const host of this.hosts) listener.hostJoined(host, config.threadCount)
  }

  /** Starts every worker before there is work. Calls back once, when the first has loaded the config. */
  warmUp(onWarm: (secrets: Record<string, string>) => void): void {
    this.onWarm = onWarm
    for (const host of this.hosts) this.startWorker(host)
  }

  run(job: WireJob): Promise<WireEnding> {
    if (this.wasAborted) return Promise.resolve({ kind: 'lost', reason: 'the run was interrupted', suspect: false })
    try {
      if (this.failure === undefined) return (this.workers.get(job.host) ?? this.startWorker(job.host)).run(job)
    } catch (error) {
      this.fail({ ...recordError(error), file: '' })
    }
    return Promise.resolve({ kind: 'lost', reason: 'its worker did not start', suspect: false })
  }

  release(scopes: string[]): Promise<void> | undefined {
    const releases = [...this.workers.values()].flatMap((worker) => worker.release(scopes) ?? [])
    return releases.length > 0 ? Promise.all(releases).then(() => {}) : undefined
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

  private startWorker(host: string): Worker {
    if (!this.started) throw new Error('The worker pool was given an attempt before it was started.')
    const { listener, setup } = this.started
    const worker = new Worker(this.hosts.indexOf(host) + 1, setup, this.settings.config.mask, listener, {
      ready: (secrets) => {
        this.falseStarts = 0
        this.onWarm?.(secrets)
        this.onWarm = undefined
      },
      couldNotStart: (error, mayBeChance) => {
        if (!mayBeChance || this.onWarm || ++this.falseStarts >= MOST_FALSE_STARTS) this.fail(error)
      },
      changed: () => this.watchForStall(),
      gone: () => this.workers.delete(host),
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

  /** As in one process, a wait is hopeless only once nothing else in the run is going on. */
  private watchForStall(): void {
    this.cancelGiveUp?.()
    this.cancelGiveUp = undefined
    let isStalled = false
    for (const { state } of this.workers.values()) {
      if (state === 'busy') return
      isStalled ||= state === 'stalled'
    }
    if (!isStalled) return
    this.cancelGiveUp = realTime().after(STALL_PATIENCE, () => {
      for (const worker of this.workers.values()) if (worker.state === 'stalled') worker.giveUp()
    })
  }
}
