/** One worker as its parent sees it: its pending work, and what becomes of that work when it dies. */

import { runError } from '../../../../base/errors/run-error'
import { realTime } from '../../../../base/globals/real-time'
import type { RunErrorRecord } from '../../../../base/model/events'
import { isDebugging } from '../../../../base/os/environment'
import type { Mask } from '../../../../base/values/mask'
import type { Secret } from '../../../../base/values/secrets/secret-set'
import { OutputBuffer } from '../../../attempt/output-buffer'
import type { FaultAttribution } from '../../../guard/fault-attribution'
import type { StreamName } from '../../../guard/terminal'
import { TIMINGS } from '../../../guard/timings'
import { PendingWork } from '../../remote/pending-work'
import type { RemoteEnding, RemoteJob, RemoteListener } from '../../remote/protocol'
import type { ParentMessage, WorkerMessage, WorkerSetup } from '../messages'
import { describeExit, isFromOutside, type JobProgress, settlePendingJobs } from './worker-exit'
import { type Exit, WorkerProcess } from './worker-process'

interface WorkerOwner {
  ready(secrets: Secret[]): void
  newSecrets(secrets: Secret[]): void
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

export class WorkerHandle {
  private readonly process: WorkerProcess
  private readonly pending = new PendingWork<JobProgress>((request) => this.send(request))
  private readonly exited: Promise<void>
  private stage: 'starting' | 'serving' | 'closed' = 'starting'
  private isClosing = false
  private isStalled = false
  private sentCount = 0
  private jobCount = 0
  private longestTimeout = 0
  private startError: RunErrorRecord | undefined
  private reportedFault: { fault: FaultAttribution; signal: string } | undefined
  private abortReason: string | undefined
  private readonly timers = new Map<'start' | 'abort' | 'exit', () => void>()

  constructor(
    number: number,
    setup: WorkerSetup,
    private readonly mask: Mask,
    private readonly listener: RemoteListener,
    private readonly owner: WorkerOwner,
  ) {
    let markExited: () => void
    this.exited = new Promise((resolve) => {
      markExited = resolve
    })
    this.process = new WorkerProcess(number, {
      message: (message) => this.handle(message),
      output: (stream, text) => listener.output(stream, text),
      silent: (time) => {
        const isFrozen = this.stage === 'serving' && time > this.longestTimeout + TIMINGS.frozenWorker
        if (isFrozen && !isDebugging()) this.process.kill('it was frozen past the deadline')
      },
      exited: (exit) => {
        this.handleExit(exit)
        markExited()
      },
    })
    this.send({ type: 'start', setup })
    this.killUnless('start', START_TIMEOUT_MS, 'it had not loaded the config after 2 minutes')
  }

  get state(): 'idle' | 'busy' | 'stalled' {
    if (this.pending.isIdle && !this.isClosing) return 'idle'
    return this.isStalled ? 'stalled' : 'busy'
  }

  run(job: RemoteJob): Promise<RemoteEnding> {
    const timeout = job.timeout ?? Infinity
    this.longestTimeout = this.pending.jobs.size > 0 ? Math.max(this.longestTimeout, timeout) : timeout
    this.jobCount++
    return this.pending.run(job, { sentAt: realTime().now(), output: {} })
  }

  release(scopes: string[]): Promise<void> | undefined {
    return this.pending.release(scopes)
  }

  abort(reason: string): void {
    this.abortReason ??= reason
    this.send({ type: 'abort', reason })
    this.killUnless('abort', ABORT_TIMEOUT_MS, 'it was blocked when the run was interrupted')
  }

  addSecrets(secrets: Secret[]): void {
    this.send({ type: 'secrets', secrets })
  }

  giveUp(): void {
    this.send({ type: 'giveUp' })
  }

  close(): Promise<void> {
    this.isClosing = true
    this.send({ type: 'close' })
    return this.exited
  }

  kill(): void {
    this.process.kill('the run was ended at once')
  }

  private send(message: ParentMessage): void {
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
    const { listener } = this
    switch (message.type) {
      case 'ended':
        this.pending.endJob(message.serial, message.ending)
        this.setStalled(false)
        break
      case 'released':
        this.pending.endRelease(message.serial)
        this.setStalled(false)
        break
      case 'output':
        if (message.id === undefined) listener.output(message.stream, message.text)
        else this.keepOutput(message.id, message.stream, message.text)
        break
      case 'ready':
        this.stage = 'serving'
        this.timers.get('start')?.()
        this.owner.ready(message.secrets)
        break
      case 'secrets':
        this.owner.newSecrets(message.secrets)
        break
      case 'cannotStart':
        this.startError = message.error
        this.process.kill()
        break
      case 'aborted':
        this.timers.get('abort')?.()
        break
      case 'closed':
        this.stage = 'closed'
        this.killUnless('exit', EXIT_TIMEOUT_MS, 'it did not exit after its last teardown')
        break
      case 'stalled':
        this.setStalled(message.received === this.sentCount)
        break
      case 'question':
        void listener
          .question(message.id, message.question)
          .then((answer) => this.send({ type: 'answer', serial: message.serial, answer }))
        break
      case 'lateError':
        listener.lateError(message.id, message.attempt, message.error)
        break
      case 'evidence':
        listener.evidence(message.id, message.attempt, message.evidence)
        break
      case 'runError':
        listener.runError(message.error)
        break
      case 'warning':
        listener.warning(message.message)
        break
      case 'dying':
        this.reportedFault = message
        break
      case 'stuck':
        this.reportedFault = { fault: message.fault, signal: 'SIGKILL' }
        this.process.kill('its event loop was blocked past the deadline')
        break
    }
  }

  private keepOutput(id: string, stream: StreamName, text: string): void {
    const output = [...this.pending.jobs.values()].find(({ job }) => job.id === id)?.progress.output ?? {}
    output[stream] ??= new OutputBuffer()
    output[stream].add(text)
  }

  private handleExit(exit: Exit): void {
    const { listener, owner, pending, stage, abortReason } = this
    const fault = this.reportedFault?.signal === exit.signal ? this.reportedFault.fault : undefined
    for (const cancel of this.timers.values()) cancel()
    owner.gone()
    if (stage === 'starting') {
      const reason = `it ${describeExit(exit)}.`
      const error = this.startError ?? (fault?.on === 'run' ? fault.error : runError('WorkerError', reason))
      if (abortReason === undefined) owner.couldNotStart(error, !this.startError && !fault && isFromOutside(exit))
    } else if (stage !== 'closed' || exit.code !== 0) {
      const wasTearingDown =
        pending.releases.size > 0 || (this.isClosing && stage !== 'closed' && pending.scopes.size > 0)
      const jobs = [...pending.jobs.values()]
      const death = { exit, fault, jobs, abortReason, wasTearingDown, isFirstJob: this.jobCount === 1 }
      settlePendingJobs(death, listener, this.mask)
    }
    pending.abandon('its worker did not start')
    owner.changed()
  }
}
