/** The one loop that owns a run: it starts what the dispatcher allows, and turns what comes back into events. */
import { titleOf } from '../model/definition'
import { type Duration, toMilliseconds } from '../model/duration'
import { recordError } from '../model/errors'
import type { RunErrorRecord, RunEvent, Status } from '../model/events'
import type { Executor, ExecutorListener, PlannedTest } from '../model/executor'
import { hookError, runError } from '../model/hook-error'
import { realTime } from '../model/real-time'
import { isFailure } from '../model/run-record'
import type { Result, Run, Test } from '../model/test'
import type { AdmissionRules, Ticket } from './admission'
import { Aftermath, type RetryRules } from './aftermath'
import { Alarm } from './alarm'
import { Deadlock, Dispatcher } from './dispatcher'
import { type FlightRules, Flights } from './flights'
import { HookCalls } from './hook-calls'
import { outcomeOfState, type TestState } from './test-state'

export interface LoopRules extends AdmissionRules, RetryRules, FlightRules {
  /** Failed tests after which the run stops. */
  bail: number
}

export interface LoopParts {
  executor: Executor
  run: Run
  /** Finds a queued test in the plan, or adds it. Throws if it is no test. */
  identify(test: Test): PlannedTest
  emit(event: RunEvent): void
  /** Called before an attempt starts, and before the loop waits. */
  flush(): void
  /** Rejects a hook's promise that can never settle. */
  guard?<T>(pending: Promise<T>, what: string): Promise<T>
  /** Resolves once all that may explain a failure, such as a service's death, has been heard of. */
  catchUp?(): Promise<void>
}

export class RunLoop {
  readonly flights: Flights
  /** Why no more attempts start. */
  stopReason: string | undefined
  /** Running attempts were cut short, so their results are not final. */
  aborted = false
  private readonly dispatcher: Dispatcher
  private readonly aftermath: Aftermath
  private readonly hooks: HookCalls
  private readonly pauses = new Set<string>()
  private readonly failedTests = new Set<TestState>()
  private readonly alarm = new Alarm(() => this.pump())
  private busy = 0
  private isOver = false
  private isPumping = false
  private finish: (() => void) | undefined

  constructor(
    private readonly rules: LoopRules,
    readonly parts: LoopParts,
  ) {
    const { identify, run, emit, guard } = parts
    const warn = (message: string): void => emit({ type: 'warning', message })
    this.hooks = new HookCalls({ guard, warn, fail: (error) => this.fail(error) })
    this.dispatcher = new Dispatcher({ ...rules, identify, onEnded: (state) => this.testEnded(state) })
    this.flights = new Flights(rules, this)
    this.aftermath = new Aftermath(rules, this.dispatcher, {
      run,
      isStopping: () => this.stopReason !== undefined,
      isAborted: () => this.aborted,
      callHook: (name, call) => this.callHook(name, call),
      retry: (test, delay, last) => this.retry(test, delay, last),
      warn,
    })
  }

  /** Whether the run stopped with tests left that a resumed run could take. */
  get leftWork(): boolean {
    return this.aborted || this.dispatcher.hasWork || this.flights.cutShort.size > 0
  }

  /** Tells the loop what a test did before the run was resumed. */
  restore(planned: PlannedTest, attempts: readonly { status: Status }[], amended: boolean, last: Result): void {
    Object.assign(this.dispatcher.stateOf(planned), { attempts: [...attempts], starts: attempts.length, amended })
    this.flights.results.set(last.testProperties, last)
    if (last.status !== 'skipped') this.flights.executed++
  }

  queue(tests: readonly Test[]): void {
    for (const test of tests) this.dispatcher.live.tests.push(test)
  }

  /** Runs the queue. It resolves when no attempt is running and none will start. */
  async drain(): Promise<void> {
    const finished = new Promise<void>((resolve) => {
      this.finish = resolve
    })
    const start = async (): Promise<void> => this.parts.executor.start(this.listener())
    if (this.stopReason === undefined) await start().catch((thrown) => this.failInside(thrown))
    this.pump()
    await finished
  }

  retry(test: Test, delay: Duration = 0, last = false): void {
    const at = realTime().now() + toMilliseconds(delay, 'run.retry: delay')
    if (at === Infinity) throw new TypeError('run.retry: delay must be finite.')
    const { id, definition } = this.parts.identify(test)
    if (this.isOver) {
      const message = `run.retry() came after the last test had ended, so ${titleOf(definition)} did not run again. Call it from analyze, with a delay.`
      this.parts.emit({ type: 'warning', message })
      return
    }
    this.dispatcher.retry(test, at, last)
    this.parts.emit(last ? { type: 'retryScheduled', id } : { type: 'retryScheduled', id, at: Math.round(at) })
    this.pumpSoon()
  }

  /** Starts no more attempts. Those that are running finish. */
  stop(reason: string): void {
    this.stopReason ??= reason
    this.flights.stopWaiting()
    this.pumpSoon()
  }

  /** Stops the run, which fails. */
  fail(error: RunErrorRecord): void {
    this.parts.emit({ type: 'runError', error })
    this.stop(error.message)
  }

  /** Stops the run and cuts its running attempts short. Their teardowns still run. */
  abort(reason: string): void {
    this.aborted = true
    this.stop(reason)
    this.hooks.interrupt()
    this.parts.executor.abort(reason)
  }

  /** Nothing starts until every `key` that paused the run has resumed it. */
  pause(key: string, cause: 'outage' | 'service', reason: string, failed?: string[]): void {
    this.pauses.add(`${cause}:${key}`)
    this.parts.emit({ type: 'paused', cause, reason, at: Math.round(realTime().now()), ...(failed && { failed }) })
    this.parts.flush()
  }

  resume(key: string, cause: 'outage' | 'service'): void {
    this.pauses.delete(`${cause}:${key}`)
    if (![...this.pauses].some((other) => other.startsWith(`${cause}:`))) {
      this.parts.emit({ type: 'resumed', cause, at: Math.round(realTime().now()) })
    }
    this.pumpSoon()
  }

  /** Gives what the hook returned. If it throws, the run ends with its name and error. */
  callHook<T>(name: string, call: () => T): Promise<Awaited<T> | undefined> {
    return this.hooks.call(name, call)
  }

  /** Counts a test that has ended, or was amended since, towards `--bail`. */
  countFailure(state: TestState): void {
    if (!state.ended || !isFailure(outcomeOfState(state)) || state.planned.quarantine !== undefined) return
    const { size } = this.failedTests.add(state)
    if (size < this.rules.bail || this.isOver) return
    this.stop(`--bail ended the run after ${size} failed ${size === 1 ? 'test' : 'tests'}`)
  }

  /** A fault of staf's own must end the run too, and not hang it. */
  private failInside(thrown: unknown): void {
    this.fail({ ...recordError(thrown), file: '' })
  }

  private listener(): ExecutorListener {
    const { hosts } = this.dispatcher.admission
    const { emit } = this.parts
    return {
      hostJoined: (host, threads) => {
        hosts.join(host, threads)
        this.pumpSoon()
      },
      hostLeft: (host) => {
        hosts.leave(host)
        this.pumpSoon()
      },
      lateError: (id, attempt, error, record) => this.flights.amend(id, attempt, error, record),
      runError: (error) => emit({ type: 'runError', error }),
      fatal: (error) => this.fail(error),
      warning: (message) => emit({ type: 'warning', message }),
    }
  }

  private pumpSoon(): void {
    void Promise.resolve().then(() => this.pump())
  }

  private pump(): void {
    if (!this.finish || this.isPumping) return
    this.isPumping = true
    try {
      while (this.stopReason === undefined && this.pauses.size === 0 && this.step());
    } catch (thrown) {
      // Only an edit to the queue, or to a test's properties, can be at fault here.
      this.fail(thrown instanceof Deadlock ? runError('PlanError', thrown.message) : hookError('analyze', thrown))
    }
    this.isPumping = false
    const goesOn = this.stopReason === undefined && this.dispatcher.hasWork
    this.alarm.set(goesOn && this.pauses.size === 0 ? this.dispatcher.nextDue : undefined)
    this.parts.flush()
    if (this.busy > 0 || goesOn) return
    this.isOver = true
    this.finish()
    this.finish = undefined
  }

  /** Acts on one decision. False if there is none for now. */
  private step(): boolean {
    const closing = this.release()
    if (closing) {
      // This teardown has no thread of its own, so nothing starts beside it.
      this.pauses.add('teardown')
      void this.track(closing.then(() => void this.pauses.delete('teardown')))
      return false
    }
    const decision = this.dispatcher.next(realTime().now())
    if (decision?.kind === 'run') void this.track(this.serve(decision.ticket))
    else if (decision) {
      this.flights.skip(decision.entry, decision.reason)
      this.dispatcher.conclude(decision.entry.state)
    }
    return decision !== undefined
  }

  private async track(work: Promise<void>): Promise<void> {
    this.busy++
    try {
      await work
    } catch (thrown) {
      this.failInside(thrown)
    }
    this.busy--
    this.pump()
  }

  private async serve(ticket: Ticket): Promise<void> {
    const { entry } = ticket
    const { state } = entry
    if (state.attempts.length < this.rules.maxAttempts) {
      const result = await this.flights.fly(ticket)
      if (result === 'again') this.dispatcher.runAgain(entry)
      else {
        const following = this.aborted ? undefined : this.aftermath.follow(entry, result)
        if (following) await following
      }
    } else this.flights.refuseRunaway(state)
    try {
      this.dispatcher.conclude(state)
    } catch (thrown) {
      this.fail(hookError('analyze', thrown))
    }
    const closing = this.release()
    if (closing) await closing
    this.dispatcher.free(ticket)
  }

  private release(): Promise<void> | undefined {
    const scopes = this.dispatcher.takeClosedScopes()
    return scopes.length > 0 ? this.parts.executor.release(scopes) : undefined
  }

  private testEnded(state: TestState): void {
    if (state.attempts.length === 0 || this.flights.cutShort.has(state)) return
    this.parts.emit({ type: 'testEnded', id: state.planned.id })
    this.countFailure(state)
  }
}
