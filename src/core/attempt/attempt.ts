/** The state of one running attempt: its stage and deadline, its errors, and its finalizers. */

import { plainError, toError, withPhase } from '../../base/errors/error-record'
import type { AsyncContext, CurrentAttempt } from '../../base/globals/current-attempt'
import { realTime } from '../../base/globals/real-time'
import { stageTiming } from '../../base/globals/stage-timing'
import { qualifiedName, type TestDefinition } from '../../base/model/definition'
import type { AttachmentRecord, AttemptRecord, Phase, StepRecord } from '../../base/model/events'
import type { AttemptRequest } from '../../base/model/executor'
import type { RunSettings } from '../../base/model/run-settings'
import type { FeatureQuestion, RunAnswer, RunQuestion } from '../../base/model/run-values'
import type { PhaseError, TestContext, TestProperties } from '../../base/model/test'
import { formatDuration } from '../../base/values/duration'
import { isError, isThenable } from '../../base/values/type-checks'
import { type ContextPlatform, createContext, openStep, type StepListener, skipReasonOf } from './context'
import type { Fixtures } from './fixtures/fixture'
import { OpenChecks } from './open-checks'
import type { OutputBuffer } from './output-buffer'
import { oncePerRun } from './run-values'
import type { Finalizer, Stage, StageResult } from './stage'

/** What an attempt needs from the runtime around it. */
export interface Platform extends ContextPlatform {
  /** True while a debugger is attached. */
  deadlinesDisabled(): boolean
  /** Missing where tests run without the command and its files, as under `runTests`. */
  settings?: RunSettings & { root: string }
  /** A stage, and so its deadline, has started. */
  stageStarted?(): void
  /** Asks the process that owns the run. */
  callParent(attempt: Attempt, question: RunQuestion): Promise<RunAnswer>
  /** Other processes run attempts too, so fixtures of scope `run` come from `callParent`. */
  readonly isWorker?: boolean
  /** An attempt that has ended raised an error. */
  lateError(attempt: Attempt, error: PhaseError): void
}

export const TEARDOWN_PHASES: ReadonlySet<Phase> = new Set(['afterEach', 'cleanup', 'teardown', 'afterAll'])

/** Further uncaught errors of an attempt are dropped. It has failed already. */
const MAX_ERRORS = 100

export class Attempt implements CurrentAttempt {
  readonly errors: PhaseError[] = []
  readonly steps: StepRecord[] = []
  readonly attachments: AttachmentRecord[] = []
  readonly finalizers: Finalizer[] = []
  readonly output: { stdout?: OutputBuffer; stderr?: OutputBuffer } = {}
  readonly startedAt = realTime().now()
  readonly context: TestContext
  /** They run when the process has no more tests. */
  processFinalizers: Finalizer[] | undefined
  /** Fields that features add to the attempt's record. */
  recordFields: Partial<AttemptRecord> | undefined
  stepListeners: Set<StepListener> | undefined
  /** They run after a failure of the set-up or the body, before any `afterEach` can change what it left. */
  failureCaptures: Set<() => unknown> | undefined
  /** The fixtures that its test can ask for. */
  fixtures: Fixtures | undefined
  assertions = 0
  plannedAssertions: CurrentAttempt['plannedAssertions']
  skipReason: string | undefined
  /** The names of the cleanups that did not work. */
  leftBehind: string[] | undefined
  /** Set by a feature, to call each cleanup. */
  retryCleanup: ((cleanup: () => unknown) => Promise<unknown>) | undefined
  ended = false
  /** When its first error came. */
  failedAt: number | undefined
  /** Milliseconds spent on, or waiting for, set-up that serves many tests. */
  sharedTime = 0
  /** Another attempt ran in this process at the same time, and may be why this one was slow. */
  ranConcurrently = false
  /** The error that aborted this attempt: a timeout, an interruption or an uncaught error. */
  abortedBy: Error | undefined
  stage: Stage = { phase: 'provide', label: 'provide' }
  /** Replaces the timeout of the current stage. */
  private changedTimeout: number | undefined
  private restartTimer: (() => void) | undefined
  private stageStartedAt = this.startedAt
  private errorsBeforeStage = 0
  private postponedBy = 0
  /** The waits that count against no deadline, and when the first of them began. */
  private uncharged = 0
  private unchargedSince = 0
  private controller: AbortController | undefined
  private openChecks: OpenChecks | undefined
  private stopWaiting: (() => void) | undefined

  constructor(
    readonly definition: TestDefinition,
    readonly properties: TestProperties,
    readonly request: AttemptRequest,
    readonly platform: Platform,
    /** A `teardown` attempt closes a scope after its last test. Its errors are not reported on that test. */
    readonly purpose: 'test' | 'teardown' = 'test',
  ) {
    this.context = createContext(this)
  }

  get failed(): boolean {
    return this.errors.length > 0
  }

  get checks(): OpenChecks {
    this.openChecks ??= new OpenChecks(this)
    return this.openChecks
  }

  /** Whether set-up and the body should go on. */
  get canContinue(): boolean {
    return this.errors.length === 0 && this.skipReason === undefined
  }

  get title(): string {
    return this.purpose === 'teardown' ? 'Teardown' : qualifiedName(this.definition)
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController()
    if (this.abortedBy) this.controller.abort(this.abortedBy)
    return this.controller.signal
  }

  get stageTimeout(): number {
    return this.changedTimeout ?? this.stage.timeout ?? this.request.timeout
  }

  /** Milliseconds past the stage's deadline. Negative before it. */
  get overrun(): number {
    const now = this.uncharged > 0 ? Math.max(this.unchargedSince, this.stageStartedAt) : realTime().now()
    return now - this.stageStartedAt - this.stageTimeout
  }

  get isOverdue(): boolean {
    return this.overrun > 0 && !this.platform.deadlinesDisabled()
  }

  /**
   * Runs one stage under its deadline. What it throws, or returns as an error, is recorded with the stage's phase.
   * Synchronous stages return no promise, because AsyncLocalStorage makes promises slow.
   */
  perform(stage: Stage, work: () => unknown): StageResult | Promise<StageResult> {
    this.stage = stage
    this.changedTimeout = undefined
    this.stageStartedAt = realTime().now()
    this.errorsBeforeStage = this.errors.length
    this.platform.stageStarted?.()
    try {
      const value = work()
      const overran = this.isOverdue
      const isAsync = isThenable(value)
      if (!isAsync && !this.openChecks?.isUnfinished) return this.stageReturned(stage, value, overran)
      return this.wait(isAsync ? value : Promise.resolve(value)).then(
        (awaited) => this.stageReturned(stage, awaited, overran || (!this.ranConcurrently && this.isOverdue)),
        (thrown) => this.stageThrew(stage, thrown),
      )
    } catch (thrown) {
      return this.stageThrew(stage, thrown)
    }
  }

  /** Waits for checks that outlived the stage that began them, such as those of a fixture. */
  finishChecks(): unknown {
    if (!this.openChecks || this.openChecks.isEmpty || !this.canContinue) return undefined
    this.openChecks.includeSetUp()
    return this.perform({ phase: 'cleanup', label: 'a check that was not awaited' }, () => {})
  }

  /** Records an error that no stage threw, such as an uncaught one, and aborts set-up or the body. */
  abortWith(thrown: unknown, phase: Phase = this.stage.phase): void {
    if (this.ended) {
      const isNewError = skipReasonOf(thrown) === undefined && !this.hasRecorded(thrown)
      if (isNewError && this.errors.length < MAX_ERRORS)
        this.platform.lateError(this, this.addError(toError(thrown), 'uncaught'))
      return
    }
    if (this.errors.length < MAX_ERRORS) this.record(thrown, phase)
    if (!TEARDOWN_PHASES.has(this.stage.phase)) this.abort(toError(thrown))
  }

  /** Records a failure, and lets the hook or body that is running go on. */
  failSoftly(error: Error): void {
    if (this.ended) this.abortWith(error)
    else this.record(error, this.stage.phase)
  }

  /** Gives the current stage a new timeout, counted from now, as Mocha's `this.timeout()` does. */
  setStageTimeout(timeout: number): void {
    if (this.ended) return
    this.changedTimeout = timeout
    this.stageStartedAt = realTime().now()
    this.platform.stageStarted?.()
    this.restartTimer?.()
  }

  postponeDeadline(delay: number): void {
    this.stageStartedAt += delay
    this.postponedBy += delay
    if (delay < 0) this.restartTimer?.()
  }

  /** The deadline stands still until `pending` settles. */
  async withoutDeadline<T>(pending: Promise<T>): Promise<T> {
    if (this.uncharged++ === 0) this.unchargedSince = realTime().now()
    try {
      return await pending
    } finally {
      if (--this.uncharged === 0) {
        this.stageStartedAt += realTime().now() - Math.max(this.unchargedSince, this.stageStartedAt)
        this.restartTimer?.()
      }
    }
  }

  /** Asks the features in the process that owns the run. */
  async askFeatures(question: FeatureQuestion): Promise<boolean> {
    const answer = await this.platform.callParent(this, { kind: 'feature', question })
    return 'json' in answer && answer.json === 'true'
  }

  /** Records the error and aborts the current stage, even if that is a teardown. */
  abortStage(error: Error): void {
    this.record(error, this.stage.phase)
    this.abort(error)
  }

  /** Stops set-up or the body because the run is ending. Teardown goes on. */
  interrupt(reason: string): void {
    if (!TEARDOWN_PHASES.has(this.stage.phase))
      this.abortWith(plainError('InterruptedError', `Interrupted: ${reason}.`))
  }

  /** Starts work that outlives this attempt. Once it is set up, what it prints or throws is no longer this test's. */
  async share<T>(work: () => T): Promise<Awaited<T>> {
    const asyncContext: AsyncContext = { attempt: this }
    try {
      return await this.platform.storage.run(asyncContext, work)
    } finally {
      asyncContext.attempt = undefined
    }
  }

  async oncePerRun(name: string, build: () => unknown, { again = false } = {}): Promise<unknown> {
    const [startedAt, sharedBefore] = [realTime().now(), this.sharedTime]
    try {
      return await oncePerRun(this, (question) => this.platform.callParent(this, question), { name, build, again })
    } finally {
      if (!this.stage.isShared) this.sharedTime = sharedBefore + realTime().now() - startedAt
    }
  }

  onProcessEnd(label: string, run: () => unknown, timeout: number | undefined): void {
    this.processFinalizers ??= []
    this.processFinalizers.push({ phase: 'afterAll', label, timeout, run })
  }

  /** `in the body, in step "pay"` */
  describePosition(): string {
    const step = openStep(this.steps)
    return `in ${this.stage.label}${step ? `, in step "${step.title}"` : ''}`
  }

  private stageReturned(stage: Stage, value: unknown, overran: boolean): StageResult {
    if (isError(value)) return this.stageThrew(stage, value)
    if (overran && !this.stageFailed) this.timeOut()
    return this.stageEnded(stage, { ok: true, value })
  }

  private stageThrew(stage: Stage, thrown: unknown): StageResult {
    this.record(thrown, stage.phase)
    this.openChecks?.abandon()
    return this.stageEnded(stage, { ok: false, value: undefined })
  }

  private stageEnded(stage: Stage, result: StageResult): StageResult {
    if (stage.isShared) this.sharedTime += realTime().now() - this.stageStartedAt
    if (!stage.waitsForOther) stageTiming.listener?.(stage, this.definition, realTime().now() - this.stageStartedAt)
    return this.stageFailed ? { ok: false, value: this.errors[this.errorsBeforeStage] } : result
  }

  private get stageFailed(): boolean {
    return this.errors.length > this.errorsBeforeStage
  }

  private wait(pending: PromiseLike<unknown>): Promise<unknown> {
    return new Promise((resolve, reject) => {
      let cancel: () => void
      const startTimer = (): void => {
        const { postponedBy } = this
        const onDeadline = (): unknown =>
          this.postponedBy > postponedBy
            ? startTimer()
            : this.uncharged > 0 || this.platform.deadlinesDisabled() || this.timeOut()
        cancel = realTime().after(Math.max(1, Math.ceil(-this.overrun)), onDeadline)
      }
      startTimer()
      const restartTimer = (): void => {
        cancel()
        startTimer()
      }
      this.restartTimer = restartTimer
      const settle = (finish: (value: unknown) => void) => (value?: unknown) => {
        if (this.restartTimer === restartTimer) this.restartTimer = undefined
        cancel()
        finish(value)
      }
      this.stopWaiting = settle(resolve)
      const { stage } = this
      const onCheckFailed = (thrown: unknown): unknown => this.ended || this.record(thrown, stage.phase)
      const onReturn = (value: unknown): void => {
        if (this.stage !== stage || this.stageFailed || !this.openChecks?.isUnfinished) settle(resolve)(value)
        else this.openChecks.finish(onCheckFailed).then(() => settle(resolve)(value))
      }
      pending.then(onReturn, settle(reject))
      if (this.abortedBy && !TEARDOWN_PHASES.has(this.stage.phase)) this.stopWaiting()
    })
  }

  private timeOut(): void {
    const message = `${this.title} timed out after ${formatDuration(this.stageTimeout)} ${this.describePosition()}.`
    const setting = this.definition.style === 'function' ? '{ timeout }' : '@timeout'
    const suite = this.definition.style === 'function' ? 'describe' : 'class'
    const place = this.stage.isShared || this.purpose === 'teardown' ? ` on the ${suite},` : ''
    this.abortStage(plainError('TimeoutError', `${message} Raise it with ${setting}${place} or --timeout.`))
  }

  private abort(error: Error): void {
    this.abortedBy ??= error
    this.openChecks?.abandon()
    // The wait ends first, so that the errors which the abort causes in the body do not replace this one.
    this.stopWaiting?.()
    const { controller, abortedBy } = this
    if (controller) this.platform.storage.run({ attempt: this }, () => controller.abort(abortedBy))
  }

  private record(thrown: unknown, phase: Phase): void {
    const skipReason = skipReasonOf(thrown)
    if (skipReason !== undefined) this.skipReason ??= skipReason
    else if (!this.hasRecorded(thrown)) this.addError(toError(thrown), phase)
  }

  private addError(error: Error, phase: Phase): PhaseError {
    const phaseError = withPhase(error, phase)
    this.errors.push(phaseError)
    if (this.errors.length === 1) this.failedAt = realTime().now()
    return phaseError
  }

  /** Also true of an error that only wraps the reason for the abort, as those of `fetch` and timers do. */
  private hasRecorded(thrown: unknown): boolean {
    if (!isError(thrown)) return false
    const isAbortReason = this.abortedBy !== undefined && (thrown === this.abortedBy || thrown.cause === this.abortedBy)
    return (isAbortReason && this.failed) || this.errors.includes(thrown as PhaseError)
  }
}
