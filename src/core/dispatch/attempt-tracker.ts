/** Runs one attempt on the executor, records its result, and keeps every test's last result. */

import { editError, runError } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import { qualifiedName, settingsFor } from '../../base/model/definition'
import type { AttemptRecord, PhaseErrorRecord } from '../../base/model/events'
import type { Evidence } from '../../base/model/evidence'
import type { AttemptEnding, EndedAttempt, Executor, PlannedTest } from '../../base/model/executor'
import { appended, isFailure } from '../../base/model/run-record'
import type { FeatureQuestion } from '../../base/model/run-values'
import type { PhaseError, Result, TestProperties } from '../../base/model/test'
import { detachTexts } from '../../base/values/detach'
import { timeoutOf } from '../../base/values/properties'
import type { Reservation } from './concurrency-gate'
import { Health } from './health'
import type { LoopRules } from './rules'
import type { RunControl } from './run-control'
import { type Entry, outcomeOfState, skipReasonOf, type TestState } from './test-state'

/** Without a limit, a test that itself brings the environment down would run again for ever. */
const MAX_EXCUSES = 5

/** After a test has been lost with its worker this many times, the run fails. */
const MAX_LOSSES = 20

/** A feature's part in each result, in the process that dispatches. */
export interface ResultPart {
  attemptStarted?(test: PlannedTest): void
  /** Before the result is recorded or any hook sees it. It may replace the result and the record. */
  review?(test: PlannedTest, ended: EndedAttempt): Promise<void> | undefined
  /** For `Attempt.askFeatures`. The answer is true if that of any part is. */
  answer?(question: FeatureQuestion): Promise<boolean | undefined>
  /** For an error that came after its attempt had ended. It may add to the record. */
  reviewLateError?(test: PlannedTest, error: PhaseErrorRecord): void
}

export class AttemptTracker {
  /** The last result of each test. It holds what bodies returned, so it is kept only for an `exit` hook. */
  readonly results = new Map<TestProperties, Result>()
  /** How many tests have run. */
  executed = 0
  /** Tests whose last failure was caused by an interruption, or by an outage that had not ended when the run did. */
  readonly interrupted = new Set<TestState>()
  /** For each running attempt: late errors and evidence that arrived before its result, and are applied after it. */
  private readonly runningAttempts = new Map<string, (() => void)[]>()
  private readonly testsWithResults = new Map<string, TestState>()
  private readonly uncounted = new Map<TestState, { excuses: number; losses: number }>()
  private readonly overMaxAttempts = new Set<TestState>()
  private readonly health: Health | undefined
  private hasExcused = false

  constructor(
    private readonly rules: LoopRules,
    private readonly control: RunControl,
    private readonly executor: Executor,
    private readonly parts: readonly ResultPart[],
  ) {
    this.health = rules.health && new Health(rules.health, control)
  }

  /** Resolves to `again` if the attempt does not count. */
  async run(reservation: Reservation, isAfterStop: boolean): Promise<Result | 'again'> {
    const { entry, threadID } = reservation
    const { state, test } = entry
    const { control } = this
    const { id } = state.planned
    const { report } = this.rules.hooks
    const reporter = report && (await control.callHook('report', () => report(threadID, test.testProperties)))
    if (reporter?.testStarted) await control.callHook('testStarted', () => reporter.testStarted?.(test.testProperties))
    // Every attempt starts below, so nothing gets round `forbid`. The dispatcher then skips the test, with the reason.
    if ((control.isStopped && !isAfterStop) || this.rules.forbid?.reasonToSkip(state.planned, test.testProperties))
      return 'again'

    const amendments: (() => void)[] = []
    const startedAt = realTime().now()
    const resultBefore = this.results.get(state.planned.test.testProperties)
    this.runningAttempts.set(id, amendments)
    for (const part of this.parts) part.attemptStarted?.(state.planned)
    const { starts } = state
    const { isSettled, excuse } = state.planned
    const ending = await this.start(reservation)
    for (const part of this.parts) {
      const reviewing = ending.kind === 'ended' && part.review?.(state.planned, ending)
      if (reviewing) await reviewing
    }
    this.runningAttempts.delete(id)
    if (state.starts === starts) return 'again'
    if (ending.kind === 'lost') this.recordLost(state, ending)
    else this.recordResult(entry, ending.result, ending.record)
    for (const amend of amendments) amend()
    if (ending.kind === 'lost') return 'again'

    const { result } = ending
    if (control.aborted && result.errors[0]?.name === 'InterruptedError') this.interrupted.add(state)
    if (reporter?.testFinished) await control.callHook('testFinished', () => reporter.testFinished?.(result))
    const mayBeExcused = isFailure(result.status) && (this.health || ending.excuse)
    const reason = mayBeExcused && (await this.excuseFor(state, startedAt, ending.excuse))
    if (!reason) return result
    this.hasExcused = true
    state.attempts.pop()
    // What a feature concluded from the attempt goes with it, or the test might never run again.
    Object.assign(state.planned, { isSettled, excuse })
    if (resultBefore) this.results.set(state.planned.test.testProperties, resultBefore)
    else this.results.delete(state.planned.test.testProperties)
    control.emit({ type: 'attemptExcused', id, reason })
    return 'again'
  }

  async answer(question: FeatureQuestion): Promise<boolean> {
    const askedAt = realTime().now()
    const answers = await Promise.all(this.parts.map((part) => part.answer?.(question)))
    if (answers.includes(true)) return true
    return question.kind === 'recover' && (await this.health?.wasOutage(askedAt - question.elapsed)) === true
  }

  skip(entry: Entry, reason: string, blockedBy: string | undefined): void {
    const { testProperties } = entry.test
    const common = { status: 'skipped', attempt: entry.state.attempts.length + 1, duration: 0 } as const
    const hookResults = { beforeEachResult: undefined, testResult: undefined, afterEachResult: undefined }
    const startedAt = realTime().iso(realTime().now())
    const traces = { stdout: '', stderr: '', errors: [], steps: [], attachments: [] }
    const record: AttemptRecord = { ...common, threadID: 0, startedAt, ...traces }
    if (reason) record.skipReason = reason
    if (blockedBy !== undefined) record.blockedBy = blockedBy
    if (skipReasonOf(testProperties) === undefined) record.unmetDependency = true
    const result = Object.freeze({ testProperties, ...hookResults, ...common, errors: [], requests: [] })
    this.recordResult(entry, result, record)
  }

  /** An attempt that had ended raised an error. Returns its test, if that is broken from now on. */
  amend(id: string, attempt: number, error: PhaseError, record: PhaseErrorRecord): TestState | undefined {
    const state = this.testsWithResults.get(id)
    const running = this.runningAttempts.get(id)
    if (running && attempt > (state?.attempts.length ?? 0)) {
      running.push(() => this.amend(id, attempt, error, record))
      return undefined
    }
    if (state) for (const part of this.parts) part.reviewLateError?.(state.planned, record)
    this.control.emit({ type: 'attemptAmended', id, attempt, error: record })
    if (!state?.attempts.length) return undefined
    const { testProperties } = state.planned.test
    const result = this.results.get(testProperties)
    if (result) this.results.set(testProperties, brokenBy(result, error))
    state.amended = true
    return state
  }

  addEvidence(id: string, attempt: number, evidence: Evidence): void {
    const state = this.testsWithResults.get(id)
    const running = this.runningAttempts.get(id)
    if (running && attempt > (state?.attempts.length ?? 0)) running.push(() => this.addEvidence(id, attempt, evidence))
    else if (state) this.control.emit({ type: 'evidenceAdded', id, attempt, ...evidence })
  }

  /** At maxAttempts: warns if the test already fails, and otherwise fails the run. */
  reportMaxAttempts(state: TestState): undefined {
    if (this.overMaxAttempts.has(state)) return
    this.overMaxAttempts.add(state)
    const title = qualifiedName(state.planned.definition)
    const message = `${title} was queued again after ${this.rules.maxAttempts} attempts, which is maxAttempts. Make analyze stop retrying it, or raise maxAttempts.`
    if (isFailure(outcomeOfState(state))) this.control.warn(message)
    else this.control.reportError(runError('Error', message))
  }

  cancelHealthCheck(): void {
    this.health?.cancel()
  }

  private start({ entry, host, threadID, step }: Reservation): Promise<AttemptEnding> {
    const { state, test } = entry
    const { planned } = state
    let { timeout } = settingsFor(this.rules, planned.definition)
    try {
      timeout = timeoutOf(test.testProperties, timeout)
    } catch (thrown) {
      this.control.fail(editError(this.rules.hooks, thrown, qualifiedName(planned.definition)))
    }
    const request = {
      id: planned.id,
      attempt: state.attempts.length + 1,
      // A `beforeAll` that failed in an outage must not break the tests that start after it.
      again: state.starts > 0 || this.hasExcused || this.health?.hasRecovered === true,
      host: host.name,
      threadID,
      timeout,
      step,
      lookalike: planned.definition.lookalike,
      recordsAssertions: this.rules.recordsAssertions,
    }
    const announce = (threadID: number): void => {
      if (state.starts++ === 0) this.executed++
      const at = Math.round(realTime().now())
      this.control.emit({ type: 'attemptStarted', id: planned.id, attempt: request.attempt, threadID, at })
      this.control.flush()
    }
    if (!this.executor.handled) announce(threadID)
    return this.executor.run(test === planned.test ? planned : { ...planned, test }, request, announce)
  }

  private recordResult({ state }: Entry, result: Result, record: AttemptRecord): void {
    if (this.rules.hooks.exit) this.keepForExitHook(result, state)
    state.attempts = appended(state.attempts, record)
    state.suspect = false
    this.testsWithResults.set(state.planned.id, state)
    this.control.emit({ type: 'attemptEnded', id: state.planned.id, result: record })
  }

  /** As in the outcome, neither a skip nor a pass hides a late error. */
  private keepForExitHook(result: Result, { planned, amended }: TestState): void {
    const { testProperties } = planned.test
    const earlier = this.results.get(testProperties)
    const lateError = amended ? earlier?.errors.at(-1) : undefined
    const hidesFailure = result.status === 'skipped' && earlier !== undefined
    detachTexts(result)
    if (!hidesFailure) this.results.set(testProperties, lateError ? brokenBy(result, lateError) : result)
  }

  private recordLost(state: TestState, { reason, suspect }: Extract<AttemptEnding, { kind: 'lost' }>): void {
    state.suspect ||= suspect
    this.control.emit({ type: 'attemptLost', id: state.planned.id, reason })
    if (++this.uncountedOf(state).losses < MAX_LOSSES) return
    const title = qualifiedName(state.planned.definition)
    this.control.fail(runError('WorkerError', `${title} was lost with its worker ${MAX_LOSSES} times. Last: ${reason}`))
  }

  /** Why a failed attempt does not count. `given` is a feature's reason, which spares the health check. */
  private async excuseFor(
    state: TestState,
    startedAt: number,
    given: EndedAttempt['excuse'],
  ): Promise<string | undefined> {
    const { id } = state.planned
    this.health?.waitingTests.add(id)
    const reason = given?.reason ?? ((await this.health?.wasOutage(startedAt)) ? 'the environment was down' : undefined)
    this.health?.waitingTests.delete(id)
    // A late error breaks its test whatever other attempts do, so the attempt that holds it must stay in the report.
    if (state.amended) return undefined
    if (!reason && this.health?.isDown) this.interrupted.add(state)
    return given?.isFree || (reason && ++this.uncountedOf(state).excuses <= MAX_EXCUSES) ? reason : undefined
  }

  private uncountedOf(state: TestState): { excuses: number; losses: number } {
    const counts = this.uncounted.get(state) ?? { excuses: 0, losses: 0 }
    this.uncounted.set(state, counts)
    return counts
  }
}

function brokenBy(result: Result, error: PhaseError): Result {
  return Object.freeze({ ...result, status: 'broken', testResult: error, errors: [...result.errors, error] })
}
