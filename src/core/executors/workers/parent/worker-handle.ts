/** One worker as its parent sees it: its pending work, and what becomes of that work when it dies. */

import { runError } from '../../../../base/errors/error-record'
import { realTime } from '../../../../base/globals/real-time'
import type { AttemptRecord, RunErrorRecord } from '../../../../base/model/events'
import { isDebugging } from '../../../../base/os/environment'
import type { Mask } from '../../../../base/values/mask'
import type { Secret, SecretSet } from '../../../../base/values/secrets/secret-set'
import { brokenRecord, type FaultAttribution } from '../../../guard/fault-attribution'
import { TIMINGS } from '../../../guard/timings'
import { type PendingJob, RemoteWorker } from '../../remote/pending-work'
import type { RemoteEnding, RemoteJob, RemoteListener } from '../../remote/protocol'
import { isFollower, NOT_STARTED, type ParentMessage, type WorkerMessage, type WorkerSetup } from '../messages'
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
  private last: { project: string | undefined; failedIn: string | undefined } | undefined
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
    const ending = super.run(job)
    void ending.then((ended) => {
      this.last = { project: job.project, failedIn: ended.kind === 'ended' ? ended.record.errors[0]?.phase : undefined }
    })
    return ending
  }

  /** See `TestDefinition.restartsWorker`. Only a retry runs a failed `beforeAll` again, and not each test of its suite. */
  isSpentFor({ project, again }: RemoteJob): boolean {
    const { last } = this
    if (!last) return false
    return last.project !== project || (last.failedIn === 'beforeAll' ? again : last.failedIn !== undefined)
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
    const { owner, stage, abortReason } = this
    const fault = this.reportedFault?.signal === exit.signal ? this.reportedFault.fault : undefined
    for (const cancel of this.timers.values()) cancel()
    owner.gone()
    for (const [serial, { job }] of [...this.jobs].slice(1))
      if (isFollower(job)) this.receive({ type: 'ended', serial, ending: NOT_STARTED })
    if (stage === 'starting') {
      const reason = `it ${exit.description}.`
      const error = this.startError ?? (fault?.on === 'run' ? fault.error : runError('WorkerError', reason))
      if (abortReason === undefined) owner.couldNotStart(error, !this.startError && !fault && exit.isFromOutside)
    } else if (stage !== 'closed' || exit.code !== 0) this.settleJobs(exit, fault)
    this.abandon('its worker did not start')
    owner.changed()
    this.onExit?.()
  }

  /** Decides what caused the death, and what becomes of each attempt. `fault` is what the worker itself reported. */
  private settleJobs({ description, isFromOutside }: Exit, fault: FaultAttribution | undefined): void {
    const { listener, abortReason } = this
    const jobs = [...this.jobs.values()]
    const wasClosingScopes = this.closing !== undefined && this.stage !== 'closed' && this.scopes.size > 0
    const wasTearingDown = this.releases.waiting.size > 0 || wasClosingScopes
    const isAlone = jobs.length === 1 && !wasTearingDown
    // With only one attempt in its life, nothing was left over from another.
    const isCertainCause = isAlone && this.jobCount === 1 && !isFromOutside
    if (fault?.on === 'ended attempt') listener.lateError(fault.id, fault.attempt, fault.error)
    else if (fault?.on === 'run') listener.runError(fault.error)
    else if (!fault && abortReason === undefined && !isCertainCause) {
      const titles = jobs.map(({ job }) => job.title).join(', ') || 'no test'
      const when = wasTearingDown ? 'during an afterAll or a shared teardown' : `while it ran ${titles}`
      const message = `A worker ${description} ${when}.`
      // A crash that no test will be asked to repeat must still fail the run.
      if (!wasTearingDown && (jobs.length > 0 || isFromOutside)) listener.warning(message)
      else listener.runError(runError('WorkerError', message))
    }

    const reason = `its worker ${description}`
    for (const pending of jobs) {
      const { job, resolve } = pending
      if (fault?.on === 'attempt' && fault.id === job.id) resolve({ kind: 'ended', record: fault.record })
      else if (fault) resolve({ kind: 'lost', reason: `${reason}, through no fault of this test`, suspect: false })
      else if (abortReason !== undefined) {
        const record = this.crashRecord(pending, 'InterruptedError', `Interrupted: ${abortReason}.`)
        resolve({ kind: 'ended', record })
      } else {
        const record = this.crashRecord(pending, 'WorkerError', `${job.title} was running alone when ${reason}.`)
        if (isCertainCause) resolve({ kind: 'ended', record })
        else resolve({ kind: 'lost', reason, suspect: true, ...(isAlone && { resultIfCause: record }) })
      }
    }
  }

  private crashRecord({ job, sentAt, output }: PendingJob, name: string, message: string): AttemptRecord {
    const { mask } = this.owner
    const record = brokenRecord(job, { name, message, stack: '', phase: 'crash' }, sentAt)
    return { ...record, stdout: output.stdout?.text(mask) ?? '', stderr: output.stderr?.text(mask) ?? '' }
  }
}
