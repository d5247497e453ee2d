/** One worker as its parent sees it: its pending work, and what becomes of that work when it dies. */

import { runError } from '../../../../base/errors/run-error'
import { realTime } from '../../../../base/globals/real-time'
import type { RunErrorRecord } from '../../../../base/model/events'
import { isDebugging } from '../../../../base/os/environment'
import type { Mask } from '../../../../base/values/mask'
import type { Secret, SecretSet } from '../../../../base/values/secrets/secret-set'
import type { FaultAttribution } from '../../../guard/fault-attribution'
import { TIMINGS } from '../../../guard/timings'
import { RemoteWorker } from '../../remote/pending-work'
import type { RemoteEnding, RemoteJob, RemoteListener } from '../../remote/protocol'
import type { ParentMessage, WorkerMessage, WorkerSetup } from '../messages'
import { describeExit, isFromOutside, settlePendingJobs } from './worker-exit'
import { type Exit, WorkerProcess } from './worker-process'

interface WorkerOwner {
  mask: Mask
  secrets: SecretSet | undefined
  ready(secrets: Secret[]): void
  couldNotStart(error: RunErrorRecord, wasKilledFromOutside: boolean): void
  /** Its `state` may have changed. */
  changed(): void
  /** It takes no more work. */
  gone(): void
}

const START_TIMEOUT_MS = 120_000
/** A worker that does not answer an abort in this time is stuck. */
const ABORT_TIMEOUT_MS = 3000
/** For work left running, `exit` listeners and coverage, once every teardown has run. */
const EXIT_TIMEOUT_MS = 30_000

export class WorkerHandle extends RemoteWorker {
  private readonly process: WorkerProcess
  private stage: 'starting' | 'serving' | 'closed' = 'starting'
  private closing: Promise<void> | undefined
  private isStalled = false
  private sentCount = 0
  private onExit: (() => void) | undefined
  private longestTimeout = 0
  private startError: RunErrorRecord | undefined
  private reportedFault: { fault: FaultAttribution; signal: string } | undefined
  private abortReason: string | undefined
  private readonly timers = new Map<'start' | 'abort' | 'exit', () => void>()

  constructor(
    number: number,
    setup: WorkerSetup,
    listener: RemoteListener,
    private readonly owner: WorkerOwner,
  ) {
    super(listener, owner.secrets)
    this.process = new WorkerProcess(number, {
      message: (message) => this.handle(message),
      output: (stream, text) => listener.output(stream, text),
      silent: (time) => {
        const isFrozen = this.stage === 'serving' && time > this.longestTimeout + TIMINGS.frozenWorker
        if (isFrozen && !isDebugging()) this.process.kill('it was frozen past the deadline')
      },
      exited: (exit) => this.handleExit(exit),
    })
    this.send({ type: 'start', setup })
    this.killUnless('start', START_TIMEOUT_MS, 'it had not loaded the config after 2 minutes')
  }

  get state(): 'idle' | 'busy' | 'stalled' {
    if (this.isIdle && !this.closing) return 'idle'
    return this.isStalled ? 'stalled' : 'busy'
  }

  override run(job: RemoteJob): Promise<RemoteEnding> {
    const timeout = job.timeout ?? Infinity
    this.longestTimeout = this.jobs.size > 0 ? Math.max(this.longestTimeout, timeout) : timeout
    return super.run(job)
  }

  override abort(reason: string): void {
    this.abortReason ??= reason
    super.abort(reason)
    this.killUnless('abort', ABORT_TIMEOUT_MS, 'it was blocked when the run was interrupted')
  }

  giveUp(): void {
    this.send({ type: 'giveUp' })
  }

  close(): Promise<void> {
    this.closing ??= new Promise((resolve) => {
      this.onExit = resolve
    })
    this.send({ type: 'close' })
    return this.closing
  }

  kill(): void {
    this.process.kill('the run was ended at once')
  }

  protected send(message: ParentMessage): void {
    this.sentCount++
    this.process.send(message)
    this.setStalled(false)
  }

  private setStalled(isStalled: boolean): void {
    this.isStalled = isStalled
    this.process.keepRunAlive(this.state !== 'idle')
    this.owner.changed()
  }

  private killUnless(awaited: 'start' | 'abort' | 'exit', timeout: number, cause: string): void {
    const kill = (): unknown => (awaited !== 'abort' && isDebugging()) || this.process.kill(cause)
    this.timers.get(awaited)?.()
    this.timers.set(awaited, realTime().after(timeout, kill))
  }

  private handle(message: WorkerMessage): void {
    if (message.type === 'ready') {
      this.stage = 'serving'
      this.timers.get('start')?.()
      this.owner.ready(message.secrets)
    } else if (message.type === 'cannotStart') {
      this.startError = message.error
      this.process.kill()
    } else if (message.type === 'closed') {
      this.stage = 'closed'
      this.killUnless('exit', EXIT_TIMEOUT_MS, 'it did not exit after its last teardown')
    } else if (message.type === 'stuck') {
      this.reportedFault = { fault: message.fault, signal: 'SIGKILL' }
      this.process.kill('its event loop was blocked past the deadline')
    } else if (message.type === 'dying') this.reportedFault = message
    else if (message.type === 'aborted') this.timers.get('abort')?.()
    else if (message.type === 'stalled') this.setStalled(message.received === this.sentCount)
    else this.receive(message)
    if (message.type === 'ended' || message.type === 'released') this.setStalled(false)
  }

  private handleExit(exit: Exit): void {
    const { listener, owner, stage, abortReason } = this
    const fault = this.reportedFault?.signal === exit.signal ? this.reportedFault.fault : undefined
    for (const cancel of this.timers.values()) cancel()
    owner.gone()
    if (stage === 'starting') {
      const reason = `it ${describeExit(exit)}.`
      const error = this.startError ?? (fault?.on === 'run' ? fault.error : runError('WorkerError', reason))
      if (abortReason === undefined) owner.couldNotStart(error, !this.startError && !fault && isFromOutside(exit))
    } else if (stage !== 'closed' || exit.code !== 0) {
      const wasTearingDown =
        this.releases.waiting.size > 0 || (this.closing !== undefined && stage !== 'closed' && this.scopes.size > 0)
      const jobs = [...this.jobs.values()]
      const death = { exit, fault, jobs, abortReason, wasTearingDown, isFirstJob: this.jobCount === 1 }
      settlePendingJobs(death, listener, owner.mask)
    }
    this.abandon('its worker did not start')
    owner.changed()
    this.onExit?.()
  }
}
