/** The state of one running attempt: its stage and deadline, its errors, and what must be undone. */
import type { AttemptStorage, CurrentAttempt, Ownership } from '../model/current-attempt'
import { type TestDefinition, titleOf } from '../model/definition'
import { formatDuration } from '../model/duration'
import { plainError, toError, withPhase } from '../model/errors'
import type { AttachmentRecord, Phase, StepRecord } from '../model/events'
import type { AttemptRequest } from '../model/executor'
import { stageTiming } from '../model/measuring'
import { realTime } from '../model/real-time'
import type { PhaseError } from '../model/test'
import type { AttachmentSource, TestContext, TestProperties } from '../model/test-context'
import { isError, isThenable } from '../model/values'
import { createContext, openStep, skipReasonOf } from './context'
import type { OutputBuffer } from './output-buffer'

/** What an attempt needs from the runtime around it. */
export interface Platform {
  storage: AttemptStorage
  /** True while a debugger is attached. */
  deadlinesHeld(): boolean
  saveAttachment(name: string, source: AttachmentSource, contentType: string | undefined): AttachmentRecord
  /** A deadline has begun to run. */
  stageStarted?(): void
  /** An attempt that has ended raised an error. */
  lateError(attempt: Attempt, error: PhaseError): void
}

export interface Stage {
  phase: Phase
  /** Completes "timed out after 30 s in ...". */
  label: string
  timeout?: number | undefined
  /** Another attempt does the work, or has done it. */
  onlyWaits?: boolean
}

export interface Finalizer extends Stage {
  run(): unknown
}

/** How a stage ended. `value` is the error if it failed, and nothing if it skipped. */
export interface Settled {
  ok: boolean
  value: unknown
}

const UNDOING: ReadonlySet<Phase> = new Set(['afterEach', 'cleanup', 'teardown', 'afterAll'])

export class Attempt implements CurrentAttempt {
  readonly errors: PhaseError[] = []
  readonly steps: StepRecord[] = []
  readonly attachments: AttachmentRecord[] = []
  readonly finalizers: Finalizer[] = []
  readonly output: { stdout?: OutputBuffer; stderr?: OutputBuffer } = {}
  readonly startedAt = realTime().now()
  readonly context: TestContext
  assertions = 0
  plannedAssertions: CurrentAttempt['plannedAssertions']
  skipReason: string | undefined
  ended = false
  /** Another attempt ran in this process at the same time, and may be why this one was slow. */
  hadCompany = false
  /** The error that cut this attempt short from outside. */
  abortedBy: Error | undefined
  stage: Stage = { phase: 'provide', label: 'provide' }
  private stageStartedAt = this.startedAt
  private stageErrors = 0
  private postponed = 0
  private controller: AbortController | undefined
  private endWait: (() => void) | undefined

  constructor(
    readonly definition: TestDefinition,
    readonly properties: TestProperties,
    readonly request: AttemptRequest,
    readonly platform: Platform,
    /** A `teardown` attempt closes a scope after its last test. What goes wrong in it is not that test's fault. */
    readonly purpose: 'test' | 'teardown' = 'test',
  ) {
    this.context = createContext(this)
  }

  get failed(): boolean {
    return this.errors.length > 0
  }

  /** Whether set-up and the body should go on. */
  get proceeds(): boolean {
    return this.errors.length === 0 && this.skipReason === undefined
  }

  get title(): string {
    return this.purpose === 'teardown' ? 'Teardown' : titleOf(this.definition)
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController()
    if (this.abortedBy) this.controller.abort(this.abortedBy)
    return this.controller.signal
  }

  get stageTimeout(): number {
    return this.stage.timeout ?? this.request.timeout
  }

  /** Milliseconds past the stage's deadline. Negative before it. */
  get overrun(): number {
    return realTime().now() - this.stageStartedAt - this.stageTimeout
  }

  get isOverdue(): boolean {
    return this.overrun > 0 && !this.platform.deadlinesHeld()
  }

  /**
   * Runs one stage under its deadline. What it throws, or returns as an error, is kept with the stage's phase.
   * A stage that does not wait gives no promise: with the current test tracked through each one, they are dear.
   */
  perform(stage: Stage, work: () => unknown): Settled | Promise<Settled> {
    this.stage = stage
    this.stageStartedAt = realTime().now()
    this.stageErrors = this.errors.length
    this.platform.stageStarted?.()
    try {
      const value = work()
      const overran = this.isOverdue
      if (!isThenable(value)) return this.stageReturned(stage, value, overran)
      return this.wait(value).then(
        (awaited) => this.stageReturned(stage, awaited, overran || (!this.hadCompany && this.isOverdue)),
        (thrown) => this.stageThrew(stage, thrown),
      )
    } catch (thrown) {
      return this.stageThrew(stage, thrown)
    }
  }

  /** Keeps an error that reached the attempt from outside its own chain of calls, and ends set-up or the body. */
  breakWith(thrown: unknown, phase: Phase = this.stage.phase): void {
    if (this.ended) {
      const isNews = skipReasonOf(thrown) === undefined && !this.hasKept(thrown)
      if (isNews) this.platform.lateError(this, this.add(toError(thrown), 'uncaught'))
      return
    }
    this.keep(thrown, phase)
    if (!UNDOING.has(this.stage.phase)) this.abort(toError(thrown))
  }

  postponeDeadline(delay: number): void {
    this.stageStartedAt += delay
    this.postponed += delay
  }

  /** Ends the current stage, whichever it is. */
  abandonStage(error: Error): void {
    this.keep(error, this.stage.phase)
    this.abort(error)
  }

  /** Stops set-up or the body because the run is ending. Teardown goes on. */
  interrupt(reason: string): void {
    if (!UNDOING.has(this.stage.phase)) this.breakWith(plainError('InterruptedError', `Interrupted: ${reason}.`))
  }

  /** Starts work that outlives this attempt. Once it is set up, what it prints or throws is no longer this test's. */
  async share<T>(work: () => T): Promise<Awaited<T>> {
    const ownership: Ownership = { attempt: this }
    try {
      return await this.platform.storage.run(ownership, work)
    } finally {
      ownership.attempt = undefined
    }
  }

  /** `in the body, in step "pay"` */
  whereItIs(): string {
    const step = openStep(this.steps)
    return `in ${this.stage.label}${step ? `, in step "${step.title}"` : ''}`
  }

  private stageReturned(stage: Stage, value: unknown, overran: boolean): Settled {
    if (isError(value)) return this.stageThrew(stage, value)
    if (overran && !this.stageFailed) this.timeOut()
    return this.stageEnded(stage, { ok: true, value })
  }

  private stageThrew(stage: Stage, thrown: unknown): Settled {
    this.keep(thrown, stage.phase)
    return this.stageEnded(stage, { ok: false, value: undefined })
  }

  private stageEnded(stage: Stage, unlessFailed: Settled): Settled {
    if (!stage.onlyWaits) stageTiming.listener?.(stage, this.definition, realTime().now() - this.stageStartedAt)
    return this.stageFailed ? { ok: false, value: this.errors[this.stageErrors] } : unlessFailed
  }

  private get stageFailed(): boolean {
    return this.errors.length > this.stageErrors
  }

  private wait(pending: PromiseLike<unknown>): Promise<unknown> {
    return new Promise((resolve, reject) => {
      let cancel: () => void
      const setAlarm = (): void => {
        const { postponed } = this
        const ring = (): unknown =>
          this.postponed > postponed ? setAlarm() : this.platform.deadlinesHeld() || this.timeOut()
        cancel = realTime().after(Math.max(1, Math.ceil(-this.overrun)), ring)
      }
      setAlarm()
      const settle = (finish: (value: unknown) => void) => (value?: unknown) => {
        cancel()
        finish(value)
      }
      this.endWait = settle(resolve)
      pending.then(settle(resolve), settle(reject))
      if (this.abortedBy && !UNDOING.has(this.stage.phase)) this.endWait()
    })
  }

  private timeOut(): void {
    const message = `${this.title} timed out after ${formatDuration(this.stageTimeout)} ${this.whereItIs()}.`
    const setting = this.definition.style === 'function' ? '{ timeout }' : '@timeout'
    this.abandonStage(plainError('TimeoutError', `${message} Raise it with ${setting} or --timeout.`))
  }

  private abort(error: Error): void {
    this.abortedBy ??= error
    // The wait ends first, so that the errors which the abort causes in the body do not replace this one.
    this.endWait?.()
    const { controller, abortedBy } = this
    if (controller) this.platform.storage.run({ attempt: this }, () => controller.abort(abortedBy))
  }

  private keep(thrown: unknown, phase: Phase): void {
    const skipReason = skipReasonOf(thrown)
    if (skipReason !== undefined) this.skipReason ??= skipReason
    else if (!this.hasKept(thrown)) this.add(toError(thrown), phase)
  }

  private add(error: Error, phase: Phase): PhaseError {
    const kept = withPhase(error, phase)
    this.errors.push(kept)
    return kept
  }

  /** Also true of an error that only wraps the reason for the abort, as those of `fetch` and timers do. */
  private hasKept(thrown: unknown): boolean {
    if (!isError(thrown)) return false
    const isEcho = this.abortedBy !== undefined && (thrown === this.abortedBy || thrown.cause === this.abortedBy)
    return (isEcho && this.failed) || this.errors.includes(thrown as PhaseError)
  }
}
