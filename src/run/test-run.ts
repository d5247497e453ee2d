/** One run from start to end: plan, services, `setup`, the tests, `teardown`, the exit code and the reports. */
import type { ResolvedConfig } from '../../config/resolve'
import { RunLoop } from '../dispatch/run-loop'
import type { Blame } from '../executors/blame'
import { Leftovers } from '../executors/leftovers'
import type { ProcessGuard } from '../executors/process-guard'
import { type History, openHistory } from '../history/history'
import { runFolder } from '../history/runs'
import { declaredTests } from '../model/declared-tests'
import { formatDuration } from '../model/duration'
import { recordError } from '../model/errors'
import type { RunErrorRecord, RunInfo } from '../model/events'
import type { Executor, PlannedTest } from '../model/executor'
import { runError } from '../model/hook-error'
import { realTime } from '../model/real-time'
import type { Run, Test } from '../model/test'
import { UsageError } from '../model/usage-error'
import type { RunningServices } from '../supervise/services'
import { Announcer } from './announce'
import { type Request, readRequest } from './choose-tests'
import { openExecutor } from './executor-choice'
import { askExitHook, defaultExitCode } from './exit-code'
import type { PlanOptions, RunOptions } from './options'
import { makePlan, type Plan, PlanFailure } from './planning'
import { chooseReporters } from './reporter-choices'
import type { Resumable } from './resume'
import { describeRun, keepJournal } from './run-info'
import { RunLog } from './run-log'

const DECLARED_LATE =
  'describe() or it() was called after its file had loaded, so those tests did not run. To wait for data, use await at the top of the file.'

export class TestRun {
  readonly loop: RunLoop
  private readonly history: History
  private readonly announcer: Announcer
  private readonly interruption = new AbortController()
  private plan: Plan | undefined
  private services: RunningServices | undefined
  /** Set by a signal or a mistake in the config, which no hook overrules. */
  private fixedExitCode: number | undefined

  /** Throws a `UsageError` for what is wrong before any test file is loaded. */
  static async open(config: ResolvedConfig, options: RunOptions, guard: ProcessGuard): Promise<TestRun> {
    const info = describeRun(config, options)
    const earlier = options.resume ? (await import('./resume')).findResumable(info, options) : undefined
    const request = await readRequest(config, earlier?.planOptions ?? options)
    const choices = chooseReporters(config.reporters, options.reporters ?? [], config.root)
    const executor = await openExecutor({ config, guard, runFolder: runFolder(config.root, info.id) }, options)
    const log = await RunLog.open(info, { ...options, choices, terminal: guard.terminal, mask: config.mask })
    return new TestRun(config, options, guard, log, executor, { info, request, earlier })
  }

  private constructor(
    private readonly config: ResolvedConfig,
    private readonly options: RunOptions,
    private readonly guard: ProcessGuard,
    private readonly log: RunLog,
    private readonly executor: Executor,
    private readonly start: { info: RunInfo; request: Request; earlier: Resumable | undefined },
  ) {
    this.history = openHistory(config.root, config.env, (message) => log.warn(message))
    this.announcer = new Announcer(config, this.history, log)
    const run: Run = {
      env: config.env,
      vars: config.vars,
      retry: (test, { delay } = {}) => this.loop.retry(test, delay),
      stop: (reason = 'run.stop() was called') => this.loop.stop(String(reason)),
      history: (test) => this.history.of(config.mask(log.record.info.repeat ? test.id.replace(/#\d+$/, '') : test.id)),
    }
    this.loop = new RunLoop(config, {
      executor,
      run,
      identify: (test) => this.identify(test),
      emit: (event) => log.emit(event),
      flush: () => log.flush(),
      guard: (pending, what) => guard.guard(pending, what),
      catchUp: async () => this.services?.catchUp(),
    })
    guard.onOutput = (stream, text) => log.print(stream, text)
    guard.onError = (thrown) => this.report({ ...recordError(thrown), file: '' })
    for (const thrown of guard.strays.splice(0)) guard.onError(thrown)
  }

  /** Resolves to the exit code. */
  async execute(): Promise<number> {
    const leftovers = this.guard.ownsProcess ? new Leftovers(this.guard) : undefined
    const cancelDeadline = realTime().after(this.config.maxDuration, () => this.timeIsUp(), 'in the background')
    const queue = await this.unlessInterrupted(this.prepare())
    this.log.start()
    if (queue && queue.length > 0) await this.runTests(queue)
    cancelDeadline()
    if (queue && leftovers && !this.interruption.signal.aborted) await this.waitFor(leftovers)
    if (declaredTests().splice(0).length > 0) this.report(runError('Error', DECLARED_LATE))
    if (queue && queue.length > 0) await this.options.measuring?.report(this.log, this.interruption.signal.aborted)
    const exitCode = this.end(this.fixedExitCode ?? (await this.decideExitCode()))
    await this.guard.guard(this.log.settled(), 'A reporter')
    return exitCode || Number(this.log.lost)
  }

  /** Aborts the running tests. Teardowns still run, and the reports are written. */
  interrupt(reason: string, exitCode?: number): void {
    this.fixedExitCode ??= exitCode
    this.loop.abort(reason)
    this.interruption.abort()
  }

  /** Writes the reports and the history as the run stands. It is synchronous, so it serves a run that is stuck too. */
  end(exitCode: number): number {
    const { log, loop } = this
    const { stopReason } = loop
    const unfinished = stopReason !== undefined && loop.leftWork && log.record.tests.size > 0
    const at = Math.round(realTime().now())
    const end = { type: 'runEnded', at, exitCode: exitCode || Number(log.lost), stopReason } as const
    const event = unfinished ? { ...end, unfinished } : end
    log.start()
    // What the end of the run did to a test's only attempt says nothing of the test.
    const cutShort = [...loop.flights.cutShort].filter(({ attempts }) => attempts.length === 1)
    const tests = cutShort.length > 0 ? new Map(log.record.tests) : log.record.tests
    for (const { planned } of cutShort) tests.delete(this.config.mask(planned.id))
    this.history.record({ ...log.record, tests, end: event })
    log.emit(event)
    return event.exitCode
  }

  /** Ends a run whose event loop is blocked for good. */
  endStuck(blame: Blame, exitCode: number): number {
    const { log, loop } = this
    loop.aborted = true
    loop.stop('the event loop was blocked. With --workers 1, a run survives that')
    if (blame.on === 'run') this.report(blame.error)
    else if (blame.on === 'attempt') log.emit({ type: 'attemptEnded', id: blame.id, result: blame.record })
    else log.emit({ type: 'attemptAmended', id: blame.id, attempt: blame.attempt, error: blame.error })
    if (blame.on === 'attempt' && exitCode === 1) log.emit({ type: 'testEnded', id: blame.id })
    return this.end(this.fixedExitCode ?? exitCode)
  }

  /** Gives the tests to run, or nothing if the run cannot go on. */
  private async prepare(): Promise<PlannedTest[] | undefined> {
    const { config, log } = this
    const { info, earlier } = this.start
    const hasJournal = keepJournal(info, log)
    const plan = await this.makePlan(earlier?.planOptions ?? this.options)
    if (!plan || this.interruption.signal.aborted) return undefined
    this.plan = plan
    if (earlier)
      return earlier.takeUp(plan.queue, { config, log, hasJournal, loop: this.loop, announcer: this.announcer })
    log.start({ shard: plan.shard })
    if (this.options.resume) log.warn('There is no unfinished run to resume, so every test runs.')
    this.announcer.announce(plan.queue)
    const isNews = plan.emptiness && !config.passWithNoTests && log.record.errors.length === 0
    if (isNews) this.report(runError('NoTestsError', `${plan.emptiness} To allow that, use --pass-with-no-tests.`))
    return plan.queue
  }

  private async makePlan(options: PlanOptions): Promise<Plan | undefined> {
    const { config, guard, log } = this
    const context = {
      config,
      history: () => this.history,
      guard: guard.guard.bind(guard),
      error: (error: RunErrorRecord) => this.report(error),
      warn: (message: string) => log.warn(message),
    }
    try {
      return await makePlan(this.start.request, options, context, this.loop.parts.run)
    } catch (error) {
      if (error instanceof UsageError) this.fixedExitCode ??= 2
      else if (!(error instanceof PlanFailure)) throw error
      this.loop.fail(error instanceof PlanFailure ? error.record : runError(error.name, error.message))
      return undefined
    }
  }

  private async runTests(queue: readonly PlannedTest[]): Promise<void> {
    const { config, loop } = this
    const { setup, teardown } = config.hooks
    const { run } = loop.parts
    loop.queue(queue.map(({ test }) => test))
    this.log.flush()
    if (Object.keys(config.services).length > 0 && loop.stopReason === undefined) {
      this.services = await (await import('./run-services')).startRunServices(config, loop, this.interruption.signal)
    }
    if (loop.stopReason === undefined) {
      if (setup) await loop.callHook('setup', () => setup(run))
      await loop.drain()
      await this.executor.close()
      if (teardown) await loop.callHook('teardown', () => teardown(run))
    }
    await this.services?.stop()
    const { summary, errors, tests } = this.log.record
    if (summary.skipped === tests.size) this.log.warn('Every test was skipped.')
    else if (loop.flights.executed === 0 && errors.length === 0 && !loop.aborted && !config.passWithNoTests) {
      this.report(runError('NoTestsError', `No test ran${loop.stopReason ? `: ${loop.stopReason}` : ''}.`))
    }
  }

  private async waitFor(leftovers: Leftovers): Promise<void> {
    this.log.flush()
    const warning = await this.unlessInterrupted(leftovers.wait())
    if (warning) this.log.warn(warning)
  }

  /** An error of the run is never green, whatever `exit` returns. */
  private async decideExitCode(): Promise<number> {
    const { config, loop, plan, log } = this
    const { results, executed } = loop.flights
    const ask = (): Promise<number | undefined> | undefined =>
      plan && askExitHook(config, results, { ...plan.stat, executed })
    const asked = config.hooks.exit && (await loop.callHook('exit', ask))
    if (asked === undefined || (asked === 0 && log.record.errors.length > 0)) return defaultExitCode(log.record)
    return asked
  }

  private identify(test: Test): PlannedTest {
    if (!this.plan) throw new Error('run.retry() can only be called once the tests have started.')
    const planned = this.plan.roster.identify(test)
    this.announcer.announce([planned])
    return planned
  }

  private timeIsUp(): void {
    const reason = `The run reached its maxDuration of ${formatDuration(this.config.maxDuration)}`
    this.loop.fail(runError('TimeoutError', `${reason}.`))
    this.interrupt(reason.replace('The', 'the'))
  }

  private report(error: RunErrorRecord): void {
    this.log.emit({ type: 'runError', error })
  }

  private unlessInterrupted<T>(pending: Promise<T>): Promise<T | undefined> {
    const { signal } = this.interruption
    const interrupted = new Promise<undefined>((resolve) => signal.addEventListener('abort', () => resolve(undefined)))
    return Promise.race([pending, interrupted])
  }
}
