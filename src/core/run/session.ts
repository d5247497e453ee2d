/** What the steps of a run share, and the ways in which a run ends: normally, by an interruption, or blocked. */
import type { ResolvedConfig } from '../../../config/resolve'
import { recordError } from '../../base/errors/error-record'
import { runError } from '../../base/errors/run-error'
import { UsageError } from '../../base/errors/usage-error'
import { realTime } from '../../base/globals/real-time'
import type { RunRecord } from '../../base/model/run-record'
import { formatDuration } from '../../base/values/duration'
import { maskDeeply } from '../../base/values/mask'
import { type History, openHistory } from '../../features/history/history'
import type { RunningServices } from '../../features/services/client/services'
import { RunControl } from '../dispatch/run-control'
import type { RunLoop } from '../dispatch/run-loop'
import { debugLog } from '../guard/debug-log'
import type { FaultAttribution } from '../guard/fault-attribution'
import type { LeakDetector } from '../guard/leak-detector'
import type { ProcessGuard } from '../guard/process-guard'
import { TIMINGS } from '../guard/timings'
import { runFolder } from '../journal/runs'
import type { RunEventBus } from './event-bus'
import { planFailureOf } from './planning'
import type { StoredIds } from './stored-ids'

/** The least time that an interrupted run gives to teardowns, and the time that it gives to custom reporters. */
const MIN_GRACE_MS = 4000
const GRACE_WITHOUT_TIMEOUT_MS = 6000
/** A block that began before `maxDuration` gets this long to end by itself. */
const BLOCKED_PAST_DEADLINE_MS = 1500

const STILL_WAITING = 'staf: the run was interrupted, and is waiting for its teardowns.\n'

export class RunSession {
  readonly control: RunControl
  readonly history: History
  readonly ids: StoredIds
  /** Set once the tests are planned. */
  loop: RunLoop | undefined
  /** Set by a signal or a mistake in the config. No hook overrules it. */
  fixedExitCode: number | undefined
  runningServices: RunningServices | undefined
  private services: Promise<RunningServices | undefined> | undefined
  /** When `maxDuration` is reached. */
  private readonly deadline: number
  private readonly cancelMaxDuration: () => void
  private cancelInterimReports: (() => void) | undefined
  private interimReports: Promise<void> | undefined
  private readonly interruption = new AbortController()
  /** Aborted by a signal, or at `maxDuration`. */
  readonly signal = this.interruption.signal

  constructor(
    readonly config: ResolvedConfig,
    readonly guard: ProcessGuard,
    readonly events: RunEventBus,
    /** Given for an experiment of `staf diagnose`, which stays out of history. */
    private readonly experimentFolder?: string,
  ) {
    const { root, env, vars } = config
    this.ids = events.ids
    this.history = openHistory(root, env, (message) => events.warn(message))
    this.control = new RunControl({
      env,
      vars,
      strict: config.strict,
      history: ({ id }) => this.history.of(this.ids.of(events.record.info.repeat ? id.replace(/#\d+$/, '') : id)),
      emit: (event) => events.emit(event),
      flush: () => events.flush(),
      guard: (pending, what) => guard.rejectOnStall(pending, what),
    })
    this.deadline = realTime().now() + config.maxDuration
    this.cancelMaxDuration = realTime().after(
      config.maxDuration,
      () => this.interrupt(this.failAtMaxDuration()),
      'unref',
    )
    guard.subscribe({
      output: (stream, text) => events.print(stream, text),
      error: (thrown) => this.control.reportError({ ...recordError(thrown), file: '' }),
    })
  }

  /** How long an interrupted run waits for teardowns. It is above `timeout`, so that their own deadlines come first. */
  get teardownGrace(): number {
    const { timeout } = this.config
    return timeout === Infinity ? GRACE_WITHOUT_TIMEOUT_MS : Math.max(MIN_GRACE_MS, 2 * timeout)
  }

  /** How long the event loop may stay blocked before the run ends without it. `blockedFor` is how long it has been. */
  maxBlock(blockedFor: number): number {
    if (this.signal.aborted) return this.teardownGrace
    if (this.deadline === Infinity) return Infinity
    return Math.max(0, this.deadline - realTime().now() + blockedFor) + BLOCKED_PAST_DEADLINE_MS
  }

  get runFolder(): string {
    return this.experimentFolder ?? runFolder(this.config.root, this.events.record.info.id)
  }

  /** Starts the config's services unless that has been done. If they do not start, it stops the run. */
  async startServices(): Promise<void> {
    if (Object.keys(this.config.services).length === 0) return
    this.services ??= import('../../features/services/run-services').then(({ startRunServices }) =>
      startRunServices(this),
    )
    this.runningServices = await this.services
  }

  async stopServices(): Promise<void> {
    await (await this.services)?.stop()
  }

  /** Returns nothing if planning fails or is interrupted. The run has then stopped. */
  async planning<T>(step: () => Promise<T>): Promise<T | undefined> {
    const planned = step().catch((error) => {
      if (error instanceof UsageError) this.fixedExitCode ??= 2
      this.control.fail(error instanceof UsageError ? runError(error.name, error.message) : planFailureOf(error))
      return undefined
    })
    return this.unlessInterrupted(planned)
  }

  async waitForLeaks(leaks: LeakDetector): Promise<void> {
    if (this.signal.aborted) return
    this.events.flush()
    const warning = await this.unlessInterrupted(leaks.wait())
    if (warning) this.events.warn(warning)
  }

  /** Aborts the running tests. Teardowns still run, and the reports are written. */
  interrupt(reason: string, exitCode?: number): void {
    this.fixedExitCode ??= exitCode
    this.control.abort(reason)
    this.interruption.abort()
    this.cancelInterimReports ??= realTime().after(TIMINGS.interimReports, () => this.reportInterim(), 'unref')
  }

  /** Writes the reports, waits for custom reporters, and resolves to the exit code. */
  async finish(exitCode: number): Promise<number> {
    this.cancelInterimReports?.()
    if (this.interimReports) await this.interimReports
    const reported = this.writeReports(this.fixedExitCode ?? exitCode)
    const settled = this.guard.rejectOnStall(this.events.settled(), 'A reporter').catch(({ message }) => {
      this.control.reportError(runError('Error', message))
    })
    await this.control.withGrace('a custom reporter', settled, MIN_GRACE_MS)
    this.cancelMaxDuration()
    this.control.close()
    return this.fixedExitCode ?? (reported || Number(this.events.lost || this.signal.aborted))
  }

  /** Ends an interrupted run without waiting for its teardowns. It returns the exit code. */
  finishAtOnce(exitCode: number): number {
    if (!this.events.record.end) this.events.warn('The run got a second signal, so its teardowns did not finish.')
    return this.writeReports(exitCode)
  }

  /** Ends a run whose event loop will never be free again. It returns the exit code. */
  finishBlocked(fault: FaultAttribution, exitCode: number): number {
    const { events, control } = this
    if (!this.signal.aborted && realTime().now() > this.deadline) this.failAtMaxDuration()
    control.aborted = true
    control.stop('the event loop was blocked. With --workers 1, a run survives that')
    if (fault.on === 'run') control.reportError(fault.error)
    else if (fault.on === 'attempt') events.emit({ type: 'attemptEnded', id: fault.id, result: fault.record })
    else events.emit({ type: 'attemptAmended', id: fault.id, attempt: fault.attempt, error: fault.error })
    if (fault.on === 'attempt' && fault.record.errors[0]?.name !== 'InterruptedError')
      events.emit({ type: 'testEnded', id: fault.id })
    return this.writeReports(this.fixedExitCode ?? exitCode)
  }

  /** Returns the reason for the interruption. */
  private failAtMaxDuration(): string {
    const reason = `run reached its maxDuration of ${formatDuration(this.config.maxDuration)}`
    this.control.fail(runError('TimeoutError', `The ${reason}.`))
    return `the ${reason}`
  }

  /** Writes the history too. It is synchronous, so that it also works while the event loop is blocked. */
  private writeReports(exitCode: number): number {
    const { events, loop } = this
    if (events.record.end) return exitCode
    const event = this.endEvent(exitCode)
    events.start()
    this.guard.output.flush()
    const interrupted = loop?.interruptedTests ?? []
    const tests = interrupted.length > 0 ? new Map(events.record.tests) : events.record.tests
    for (const { id } of interrupted) {
      const test = tests.get(this.ids.of(id))
      if (test) tests.set(test.id, { ...test, outcome: 'notRun', attempts: [] })
    }
    if (this.experimentFolder === undefined) this.history.record({ ...events.record, tests, end: event })
    events.emit(event)
    return event.exitCode
  }

  private reportInterim(): void {
    if (this.events.record.end) return
    const { events } = this
    const end = maskDeeply(this.endEvent(this.fixedExitCode ?? 1), this.config.mask)
    this.interimReports = import('../../report/interim-reports')
      .then(({ writeInterimReports }) => writeInterimReports(events, end))
      .catch((error) => debugLog?.(`no interim reports: ${error}`))
      .then(() => events.print('stderr', STILL_WAITING))
  }

  private endEvent(exitCode: number): NonNullable<RunRecord['end']> {
    const { events, loop } = this
    const { stopReason, aborted } = this.control
    const unfinished = stopReason !== undefined && (aborted || loop?.hasUnfinishedTests) && events.record.tests.size > 0
    const at = Math.round(realTime().now())
    const end = { type: 'runEnded', at, exitCode: exitCode || Number(events.lost), stopReason } as const
    return unfinished ? { ...end, unfinished } : end
  }

  private unlessInterrupted<T>(pending: Promise<T>): Promise<T | undefined> {
    const interrupted = new Promise<undefined>((resolve) => {
      this.signal.addEventListener('abort', () => resolve(undefined))
    })
    return Promise.race([interrupted, pending])
  }
}
