/** Starts the attempts that the dispatcher allows, and hands each result to the hooks, until none is left. */
import { editError, recordError, runError } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import { qualifiedName } from '../../base/model/definition'
import type { Executor, ExecutorListener, PlannedTest } from '../../base/model/executor'
import { isFailure } from '../../base/model/run-record'
import type { Result, Test } from '../../base/model/test'
import { type Duration, toMilliseconds } from '../../base/values/duration'
import { AttemptTracker, type ResultPart } from './attempt-tracker'
import type { Reservation } from './concurrency-gate'
import { Deadlock, Dispatcher } from './dispatcher'
import { ResultHooks } from './result-hooks'
import { RetryTimer } from './retry'
import type { LoopRules } from './rules'
import type { RunControl } from './run-control'
import { outcomeOfState, type TestState } from './test-state'

export interface LoopParts {
  control: RunControl
  executor: Executor
  /** Finds a queued test in the plan, or adds it. Throws if it is no test. */
  registry: { identify(test: Test): PlannedTest }
  queue: readonly PlannedTest[]
  restored?: readonly RestoredTest[]
  /** Called once for each test that `analyze` queues from outside the plan. */
  onUnplanned?(test: PlannedTest): void
  resultParts?: readonly ResultPart[]
}

/** What a test did before its run was resumed. */
export interface RestoredTest {
  /** Missing if the test no longer exists. */
  planned?: PlannedTest
  attempts: Readonly<TestState['attempts']>
  amended: boolean
  last: Result
}

export class RunLoop {
  private readonly control: RunControl
  private readonly dispatcher: Dispatcher
  readonly attempts: AttemptTracker
  readonly resultHooks: ResultHooks
  private readonly known: Set<PlannedTest>
  private readonly failedTests = new Set<TestState>()
  private readonly retryTimer = new RetryTimer(() => this.advance())
  private pendingTasks = 0
  private isTearingDown = false
  private isAdvancing = false
  private isOver = false
  private isExecutorLost = false
  private finish: (() => void) | undefined

  constructor(
    private readonly rules: LoopRules,
    private readonly parts: LoopParts,
  ) {
    const { control, executor, queue, restored = [], resultParts = [] } = parts
    this.known = new Set([...queue, ...restored.flatMap(({ planned }) => planned ?? [])])
    this.control = control
    this.dispatcher = new Dispatcher({ ...rules, identify: this.identify, onEnded: (state) => this.testEnded(state) })
    const reviewers = resultParts.filter((part) => part.review || part.attemptStarted || part.answer)
    this.attempts = new AttemptTracker(rules, control, executor, reviewers)
    this.resultHooks = new ResultHooks(rules, this.dispatcher, control, (...args) => this.retry(...args))
    control.listen({
      changed: () => {
        if (control.isStopped) this.attempts.cancelHealthCheck()
        this.advanceSoon()
      },
      aborted: (reason) => executor.abort(reason),
      retry: (test, delay) => this.retry(test, delay),
    })
    for (const test of restored) this.restore(test)
    for (const { test } of queue) this.dispatcher.live.tests.push(test)
  }

  /** Whether tests are left that a resumed run would take. */
  get hasUnfinishedTests(): boolean {
    return this.dispatcher.hasWork || this.attempts.interrupted.size > 0
  }

  /** The tests whose only attempt failed because the run ended, which says nothing about them. */
  get interruptedTests(): PlannedTest[] {
    return [...this.attempts.interrupted].flatMap(({ attempts, planned }) => (attempts.length === 1 ? planned : []))
  }

  private restore({ planned, attempts, amended, last }: RestoredTest): void {
    if (planned) {
      const state = this.dispatcher.states.of(planned)
      this.dispatcher.projects.add(Object.assign(state, { attempts: [...attempts], starts: attempts.length, amended }))
    }
    this.attempts.results.set(last.testProperties, last)
    if (last.status !== 'skipped') this.attempts.executed++
  }

  private readonly identify = (test: Test): PlannedTest => {
    const planned = this.parts.registry.identify(test)
    if (!this.known.has(planned)) this.parts.onUnplanned?.(planned)
    this.known.add(planned)
    return planned
  }

  /** Runs the queue. It resolves when no attempt is running and none will start. */
  async drain(): Promise<void> {
    const finished = new Promise<void>((resolve) => {
      this.finish = resolve
    })
    const start = async (): Promise<void> => this.parts.executor.start(this.executorListener())
    if (!this.control.isStopped) await start().catch((thrown) => this.failInternally(thrown))
    this.advance()
    await finished
  }

  private retry(test: Test, delay: Duration = 0, last = false): void {
    const at = realTime().now() + toMilliseconds(delay, 'run.retry: delay')
    if (at === Infinity) throw new TypeError('run.retry: delay must be finite.')
    const { id, definition, isSettled } = this.identify(test)
    if (isSettled) return
    if (this.isOver) {
      const message = `run.retry() came after the last test had ended, so ${qualifiedName(definition)} did not run again. Call it from analyze, with a delay.`
      return void this.control.warn(message)
    }
    this.dispatcher.retry(test, at, last)
    this.control.emit(last ? { type: 'retryScheduled', id } : { type: 'retryScheduled', id, at: Math.round(at) })
    this.advanceSoon()
  }

  private executorListener(): ExecutorListener {
    const { hosts } = this.dispatcher.gate
    const { control } = this
    return {
      hostJoined: (host, threads) => {
        hosts.join(host, threads)
        this.advanceSoon()
      },
      hostLeft: (host) => {
        hosts.leave(host)
        this.advanceSoon()
      },
      lateError: (id, attempt, error, record) => this.countTowardsBail(this.attempts.amend(id, attempt, error, record)),
      evidence: (id, attempt, evidence) => this.attempts.addEvidence(id, attempt, evidence),
      runError: (error) => control.reportError(error),
      fatal: (error) => {
        this.isExecutorLost = true
        control.fail(error)
      },
      warning: (message) => control.warn(message),
      askFeatures: async (question) => ({ json: String(await this.attempts.answer(question)) }),
    }
  }

  private advanceSoon(): void {
    void Promise.resolve().then(() => this.advance())
  }

  /** Starts all that may start now, and ends the loop if nothing is left. */
  private advance(): void {
    const { control, dispatcher } = this
    if (!this.finish || this.isAdvancing) return
    this.isAdvancing = true
    const pauseEnd = control.resumeIfDue()
    try {
      while (this.mayStart() && this.step());
    } catch (thrown) {
      // Only an edit to the queue, or to a test's properties, can be at fault here.
      control.fail(
        thrown instanceof Deadlock ? runError('PlanError', thrown.message) : editError(this.rules.hooks, thrown),
      )
    }
    this.isAdvancing = false
    const waitsToStart = !control.isStopped && dispatcher.hasWork
    this.retryTimer.set(this.mayStart() ? dispatcher.nextDue : waitsToStart ? pauseEnd : undefined)
    control.flush()
    if (this.pendingTasks > 0 || waitsToStart) return
    const mayTearDown = control.isStopped && !control.aborted && !this.isExecutorLost && !dispatcher.projects.isStopped
    if (mayTearDown && dispatcher.projects.stop()) return void this.advance()
    this.isOver = true
    this.finish()
    this.finish = undefined
  }

  private mayStart(): boolean {
    const { isStopped, aborted, isPaused, maxRunning } = this.control
    // Once a stopped run's attempts have ended, its teardown projects still run.
    const isOpen = !isStopped || (this.dispatcher.projects.isStopped && !aborted && !this.isExecutorLost)
    return isOpen && !isPaused && !this.isTearingDown && this.dispatcher.gate.running < maxRunning
  }

  /** Acts on one decision. False if there is none for now. */
  private step(): boolean {
    const closing = this.releaseClosedScopes()
    if (closing) {
      // This teardown has no thread of its own, so nothing starts beside it.
      this.isTearingDown = true
      this.track(
        closing.then(() => {
          this.isTearingDown = false
        }),
      )
      return false
    }
    const decision = this.dispatcher.next(realTime().now())
    if (decision?.kind === 'run') this.track(this.runOnThread(decision.reservation), decision.reservation.entry.state)
    else if (decision) {
      this.attempts.skip(decision.entry, decision.reason, decision.blockedBy)
      this.dispatcher.conclude(decision.entry.state)
    }
    return decision !== undefined
  }

  private track(task: Promise<void>, of?: TestState): void {
    const { executor } = this.parts
    const handled = of && executor.handled && ((): void => executor.handled?.(of.planned.id))
    if (handled) task.then(handled, handled)
    this.pendingTasks++
    task.then(this.taskEnded, this.taskFailed)
  }

  private readonly taskEnded = (): void => {
    this.pendingTasks--
    this.advance()
  }

  private readonly taskFailed = (thrown: unknown): void => {
    this.failInternally(thrown)
    this.taskEnded()
  }

  private async runOnThread(reservation: Reservation): Promise<void> {
    const { entry } = reservation
    const { state } = entry
    const mayRun = state.attempts.length < this.rules.maxAttempts
    // A scenario that starts again needs all its steps.
    const isWanted = !state.planned.isSettled || state.scenario
    const result =
      isWanted &&
      (mayRun
        ? await this.attempts.run(reservation, this.dispatcher.projects.isStopped)
        : this.attempts.reportMaxAttempts(state))
    if (result === 'again') this.dispatcher.runAgain(entry)
    else if (result) {
      const handling = this.control.aborted ? undefined : this.resultHooks.handle(entry, result)
      if (handling) await handling
    }
    try {
      this.dispatcher.conclude(state)
    } catch (thrown) {
      this.control.fail(editError(this.rules.hooks, thrown))
    }
    const closing = this.releaseClosedScopes()
    if (closing) await closing
    this.dispatcher.free(reservation)
  }

  private releaseClosedScopes(): Promise<void> | undefined {
    const scopes = this.dispatcher.takeClosedScopes()
    return scopes.length > 0 ? this.parts.executor.release(scopes) : undefined
  }

  private testEnded(state: TestState): void {
    // Only `analyze` can take a test off the queue. Any other way is a bug in staf, which must not pass.
    if (state.attempts.length === 0 && !this.rules.hooks.analyze && !this.control.isStopped)
      this.failInternally(new Error(`${qualifiedName(state.planned.definition)} left the queue with no result.`))
    if (state.attempts.length === 0 || this.attempts.interrupted.has(state)) return
    this.control.emit({ type: 'testEnded', id: state.planned.id })
    this.countTowardsBail(state)
  }

  private countTowardsBail(state: TestState | undefined): void {
    if (!state?.ended || !isFailure(outcomeOfState(state)) || state.planned.excuse !== undefined) return
    const { size } = this.failedTests.add(state)
    if (size < this.rules.bail || this.isOver) return
    this.control.stop(`--bail ended the run after ${size} failed ${size === 1 ? 'test' : 'tests'}`)
  }

  /** A bug in staf must end the run too, and not hang it. */
  private failInternally(thrown: unknown): void {
    this.control.fail({ ...recordError(thrown), file: '' })
  }
}
