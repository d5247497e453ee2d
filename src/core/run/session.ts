/** What the steps of a run share, and the ways in which a run ends: normally, by an interruption, or blocked. */
import type { ResolvedConfig } from '../../../config/resolve'
import { runError } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import type { Flags } from '../../base/model/flags'
import type { RunRecord } from '../../base/model/run-record'
import { emptyHistory } from '../../base/model/test'
import { type Ending, exitCodeOf, imposedBy } from '../../base/model/verdict'
import { formatDuration } from '../../base/values/duration'
import { RunControl } from '../dispatch/run-control'
import type { RunLoop } from '../dispatch/run-loop'
import { debugLog } from '../guard/debug-log'
import type { FaultAttribution } from '../guard/fault-attribution'
import type { ProcessGuard } from '../guard/process-guard'
import { TIMINGS } from '../guard/timings'
import { runFolder } from '../journal/runs'
import { RunEventBus } from './event-bus'
import type { Feature, PlanOptions, RunContext, RunOptions, RunPart } from './feature'
import { describeRun } from './run-info'
import type { StoredIds } from './stored-ids'

/** The least time that an interrupted run gives to teardowns, and the time that it gives to custom reporters. */
const MIN_GRACE_MS = 4000
const GRACE_WITHOUT_TIMEOUT_MS = 6000
/** A block that began before `maxDuration` gets this long to end by itself. */
const BLOCKED_PAST_DEADLINE_MS = 1500

const STILL_WAITING = 'staf: the run was interrupted, and is waiting for its teardowns.\n'

export interface SessionSettings {
  config: ResolvedConfig
  options: RunOptions
  guard: ProcessGuard
  features: readonly Feature[]
  /** For a run that leaves nothing in the project: its folder, or none if no test will run. */
  scratch?: { folder?: string }
}

export class RunSession implements RunContext {
  readonly config: ResolvedConfig
  readonly flags: Flags
  choice: PlanOptions
  readonly guard: ProcessGuard
  readonly control: RunControl
  readonly events: RunEventBus
  readonly ids: StoredIds
  readonly runFolder: string | undefined
  readonly isStored: boolean
  readonly parts: RunPart[] = []
  readonly ending: Ending = {}
  hasJournal = false
  loop: RunLoop | undefined
  private starting: Promise<void> | undefined
  /** When `maxDuration` is reached. */
  private deadline = Infinity
  private cancelInterimReports: (() => void) | undefined
  private interimReports: Promise<void> | undefined
  private readonly interruption = new AbortController()
  readonly signal = this.interruption.signal

  constructor(readonly settings: SessionSettings) {
    const { config, options, guard, scratch } = settings
    const info = describeRun(config, options)
    debugLog?.(config.mask(`config ${info.configFile ?? 'none'}, root ${info.root}, environment ${info.env}`))
    const events = new RunEventBus(info, config.mask)
    this.config = config
    this.flags = options.flags ?? {}
    this.choice = options
    this.guard = guard
    this.events = events
    this.ids = events.ids
    this.runFolder = scratch ? scratch.folder : runFolder(config.root, info.id)
    this.isStored = !scratch
    this.control = new RunControl({
      env: config.env,
      vars: config.vars,
      strict: config.strict,
      history: ({ id }) => {
        const storedId = this.ids.of(events.record.info.repeat ? id.replace(/#\d+$/, '') : id)
        return this.parts.find((part) => part.historyOf)?.historyOf?.(storedId) ?? emptyHistory()
      },
      emit: (event) => events.emit(event),
      flush: () => events.flush(),
      guard: (pending, what) => guard.rejectOnStall(pending, what),
    })
  }

  async joinFeatures(): Promise<void> {
    for (const feature of this.settings.features) {
      const part = await feature.join?.(this)
      if (part) this.parts.push(part)
    }
  }

  startFeatures(projects: ReadonlySet<string | undefined>): Promise<void> {
    const earlier = this.starting
    this.starting = (async () => {
      if (earlier) await earlier
      else for (const part of this.parts) if (!this.control.isStopped) await part.start?.()
      for (const part of this.parts) if (!this.control.isStopped) await part.prepareFor?.(projects)
    })()
    return this.starting
  }

  async stopFeatures(): Promise<void> {
    await this.starting
    for (const part of this.parts.toReversed()) await part.stop?.()
  }

  /** Interrupts the run at `maxDuration`. The returned function cancels that. */
  limitDuration(): () => void {
    const { maxDuration } = this.config
    this.deadline = realTime().now() + maxDuration
    return realTime().after(maxDuration, () => this.interrupt(this.failAtMaxDuration()), 'unref')
  }

  /** It is final once the reports are written. */
  get exitCode(): number {
    return exitCodeOf(this.events.record, { ...this.ending, isIncomplete: this.isIncomplete })
  }

  private get isIncomplete(): boolean {
    return this.events.lost || this.guard.terminal.lost || this.signal.aborted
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

  /** Resolves to nothing once the run is interrupted. */
  unlessInterrupted<T>(pending: Promise<T>): Promise<T | undefined> {
    const interrupted = new Promise<undefined>((resolve) => {
      this.signal.addEventListener('abort', () => resolve(undefined))
    })
    return Promise.race([interrupted, pending])
  }

  /** Aborts the running tests. Teardowns still run, and the reports are written. */
  interrupt(reason: string, exitCode?: number): void {
    this.ending.forcedExitCode ??= exitCode
    this.control.abort(reason)
    this.interruption.abort()
    this.cancelInterimReports ??= realTime().after(TIMINGS.interimReports, () => this.reportInterim(), 'unref')
  }

  /** Writes the reports, and waits for custom reporters. */
  async finish(): Promise<void> {
    this.cancelInterimReports?.()
    if (this.interimReports) await this.interimReports
    this.writeReports()
    const settled = this.guard
      .rejectOnStall(Promise.resolve(this.events.reporters?.settled()), 'A reporter')
      .catch(({ message }) => {
        this.control.reportError(runError('Error', message))
      })
    await this.control.withGrace('a custom reporter', settled, MIN_GRACE_MS)
    await this.events.correctEnd(this.exitCode)
  }

  /** Ends an interrupted run without waiting for its teardowns. It returns the exit code. */
  finishAtOnce(exitCode: number): number {
    if (!this.events.record.end) this.events.warn('The run got a second signal, so its teardowns did not finish.')
    this.ending.forcedExitCode = exitCode
    return this.writeReports()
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
    this.ending.forcedExitCode ??= exitCode
    return this.writeReports()
  }

  /** Returns the reason for the interruption. */
  private failAtMaxDuration(): string {
    const reason = `run reached its maxDuration of ${formatDuration(this.config.maxDuration)}`
    this.control.fail(runError('TimeoutError', `The ${reason}.`))
    return `the ${reason}`
  }

  /** Returns the exit code. It is synchronous, so that it also works while the event loop is blocked. */
  private writeReports(): number {
    const { events, loop } = this
    if (events.record.end) return this.exitCode
    events.start()
    const event = this.endEvent()
    this.guard.output.flush()
    const interrupted = loop?.interruptedTests ?? []
    const tests = interrupted.length > 0 ? new Map(events.record.tests) : events.record.tests
    for (const { id } of interrupted) {
      const test = tests.get(this.ids.of(id))
      if (test) tests.set(test.id, { ...test, outcome: 'notRun', attempts: [] })
    }
    if (this.isStored) for (const part of this.parts) part.store?.({ ...events.record, tests, end: event })
    events.emit(event)
    return event.exitCode
  }

  private reportInterim(): void {
    if (this.events.record.end) return
    const { events } = this
    this.interimReports = events
      .writeInterim(this.endEvent())
      .catch((error) => debugLog?.(`no interim reports: ${error}`))
      .then(() => events.print('stderr', STILL_WAITING))
  }

  /** As it would be if the run ended now. */
  endEvent(): NonNullable<RunRecord['end']> {
    const { events, loop } = this
    const { stopReason, aborted } = this.control
    const unfinished = stopReason !== undefined && (aborted || loop?.hasUnfinishedTests) && events.record.tests.size > 0
    const at = Math.round(realTime().now())
    const gate = this.parts.find((part) => part.gate)?.gate?.(events.record)
    this.ending.gate = gate
    const end = { type: 'runEnded', at, exitCode: this.exitCode, stopReason, ...(gate && { gate }) } as const
    const imposedExitCode = imposedBy({ ...this.ending, isIncomplete: this.isIncomplete })
    return { ...end, ...(unfinished && { unfinished }), ...(imposedExitCode > 0 && { imposedExitCode }) }
  }
}
