/** Sees each attempt through, from its start to a result that counts, and keeps every test's last result. */
import { titleOf } from '../model/definition'
import type { AttemptRecord, IncidentRecord, PhaseErrorRecord } from '../model/events'
import type { AttemptEnding } from '../model/executor'
import { hookError, runError } from '../model/hook-error'
import { timeoutOf } from '../model/properties'
import { realTime } from '../model/real-time'
import { appended, isFailure } from '../model/run-record'
import type { LoopHooks, PhaseError, Result, Run } from '../model/test'
import type { TestProperties } from '../model/test-context'
import type { Ticket } from './admission'
import { Health } from './health'
import type { RunLoop } from './run-loop'
import { type Entry, outcomeOfState, type TestState } from './test-state'

export interface FlightRules {
  hooks: LoopHooks
  timeout: number
  maxAttempts: number
  health?: { check(run: Run): unknown; interval: number; timeout: number } | undefined
}

/** A test that brings the environment down itself would otherwise be excused for ever. */
const MOST_EXCUSES = 5

/** Starts that leave no result, after which the run gives up on its workers. */
const MOST_LOSSES = 20

interface Flight {
  incidents: IncidentRecord[]
  /** Errors that came in behind the result, and wait for it to be reported. */
  amendments: (() => void)[]
}

export class Flights {
  /** The last result of each test. It holds what bodies returned, so it is kept only for an `exit` hook. */
  readonly results = new Map<TestProperties, Result>()
  /** How many tests have run. */
  executed = 0
  /** Tests whose last failure is the work of an interruption, or of an outage that outlasted the run. */
  readonly cutShort = new Set<TestState>()
  private readonly flying = new Map<string, Flight>()
  private readonly landed = new Map<string, TestState>()
  private readonly uncounted = new Map<TestState, { excuses: number; losses: number }>()
  /** The ids of the tests whose failure waits for the health check. */
  private readonly unjudged = new Set<string>()
  private readonly runaways = new Set<TestState>()
  private readonly health: Health | undefined

  constructor(
    private readonly rules: FlightRules,
    private readonly loop: RunLoop,
  ) {
    const { health } = rules
    this.health =
      health &&
      new Health(
        { ...health, check: () => health.check(loop.parts.run) },
        {
          down: (reason) => loop.pause('', 'outage', reason, [...this.unjudged]),
          up: () => loop.resume('', 'outage'),
          gaveUp: (message) => loop.fail(runError('OutageError', message)),
        },
      )
  }

  /** Resolves to `again` if the attempt does not count. */
  async fly({ entry, host, threadID }: Ticket): Promise<Result | 'again'> {
    const { state, test } = entry
    const { loop } = this
    const { emit, catchUp } = loop.parts
    const { id } = state.planned
    const { report } = this.rules.hooks
    const watcher = report && (await loop.callHook('report', () => report(threadID, test.testProperties)))
    if (watcher?.testStarted) await loop.callHook('testStarted', () => watcher.testStarted?.(test.testProperties))
    if (loop.stopReason !== undefined) return 'again'

    const flight: Flight = { incidents: [], amendments: [] }
    const startedAt = realTime().now()
    const resultBefore = this.health && this.results.get(state.planned.test.testProperties)
    this.flying.set(id, flight)
    const ending = await this.launch(entry, host.name, threadID, startedAt)
    if (catchUp && ending.kind === 'ended' && isFailure(ending.result.status)) await catchUp()
    this.flying.delete(id)
    if (ending.kind === 'lost') this.lose(state, ending)
    else {
      const { result, record } = ending
      this.land(entry, result, flight.incidents.length > 0 ? { ...record, incidents: flight.incidents } : record)
    }
    for (const amend of flight.amendments) amend()
    if (ending.kind === 'lost') return 'again'

    const { result } = ending
    if (loop.aborted && result.errors[0]?.name === 'InterruptedError') this.cutShort.add(state)
    if (watcher?.testFinished) await loop.callHook('testFinished', () => watcher.testFinished?.(result))
    if (!this.health || !isFailure(result.status) || !(await this.excuses(state, startedAt))) return result
    state.attempts.pop()
    if (resultBefore) this.results.set(state.planned.test.testProperties, resultBefore)
    else this.results.delete(state.planned.test.testProperties)
    emit({ type: 'attemptExcused', id, reason: 'the environment was down' })
    return 'again'
  }

  skip(entry: Entry, reason: string): void {
    const { testProperties } = entry.test
    const common = { status: 'skipped', attempt: entry.state.attempts.length + 1, duration: 0 } as const
    const hookResults = { beforeEachResult: undefined, testResult: undefined, afterEachResult: undefined }
    const startedAt = realTime().iso(realTime().now())
    const traces = { stdout: '', stderr: '', errors: [], steps: [], attachments: [] }
    const record: AttemptRecord = { ...common, threadID: 0, startedAt, ...traces }
    if (reason) record.skipReason = reason
    this.land(entry, Object.freeze({ testProperties, ...hookResults, ...common, errors: [] }), record)
  }

  /** An attempt that had ended raised an error. */
  amend(id: string, attempt: number, error: PhaseError, record: PhaseErrorRecord): void {
    const state = this.landed.get(id)
    const flight = this.flying.get(id)
    if (flight && attempt > (state?.attempts.length ?? 0)) {
      flight.amendments.push(() => this.amend(id, attempt, error, record))
      return
    }
    this.loop.parts.emit({ type: 'attemptAmended', id, attempt, error: record })
    if (!state?.attempts.length) return
    const { testProperties } = state.planned.test
    const result = this.results.get(testProperties)
    if (result) this.results.set(testProperties, brokenBy(result, error))
    state.amended = true
    this.loop.countFailure(state)
  }

  /** Notes it on every attempt that is running. */
  noteIncident(incident: IncidentRecord): void {
    for (const { incidents } of this.flying.values()) incidents.push(incident)
  }

  /** A test that keeps failing is red as it is. One that keeps passing must not hide the runaway. */
  refuseRunaway(state: TestState): void {
    if (this.runaways.has(state)) return
    this.runaways.add(state)
    const title = titleOf(state.planned.definition)
    const message = `${title} was queued again after ${this.rules.maxAttempts} attempts, which is maxAttempts. Make analyze stop retrying it, or raise maxAttempts.`
    const isRed = isFailure(outcomeOfState(state))
    this.loop.parts.emit(isRed ? { type: 'warning', message } : { type: 'runError', error: runError('Error', message) })
  }

  stopWaiting(): void {
    this.health?.cancel()
  }

  private launch({ state, test }: Entry, host: string, threadID: number, at: number): Promise<AttemptEnding> {
    const { emit, flush, executor } = this.loop.parts
    const { planned } = state
    const { id } = planned
    let timeout = this.rules.timeout
    try {
      timeout = timeoutOf(test.testProperties, timeout)
    } catch (thrown) {
      this.loop.fail(hookError('analyze', thrown))
    }
    const attempt = state.attempts.length + 1
    if (state.starts++ === 0) this.executed++
    // A `beforeAll` that failed in an outage must not break the tests that start after it.
    const again = state.starts > 1 || this.health?.hasRecovered === true
    emit({ type: 'attemptStarted', id, attempt, threadID, at: Math.round(at) })
    flush()
    const request = { id, attempt, again, host, threadID, timeout }
    return executor.run(test === planned.test ? planned : { ...planned, test }, request)
  }

  private land({ state }: Entry, result: Result, record: AttemptRecord): void {
    if (this.rules.hooks.exit) this.keep(result, state)
    state.attempts = appended(state.attempts, record)
    state.suspect = false
    this.landed.set(state.planned.id, state)
    this.loop.parts.emit({ type: 'attemptEnded', id: state.planned.id, result: record })
  }

  /** As in the outcome, neither a skip nor a pass wipes out an error that surfaced late. */
  private keep(result: Result, { planned, amended }: TestState): void {
    const { testProperties } = planned.test
    const earlier = this.results.get(testProperties)
    const lateError = amended ? earlier?.errors.at(-1) : undefined
    const hidesFailure = result.status === 'skipped' && earlier !== undefined
    if (!hidesFailure) this.results.set(testProperties, lateError ? brokenBy(result, lateError) : result)
  }

  private lose(state: TestState, { reason, suspect }: Extract<AttemptEnding, { kind: 'lost' }>): void {
    state.suspect ||= suspect
    this.loop.parts.emit({ type: 'attemptLost', id: state.planned.id, reason })
    if (++this.uncountedOf(state).losses < MOST_LOSSES) return
    const title = titleOf(state.planned.definition)
    this.loop.fail(runError('WorkerError', `${title} was lost with its worker ${MOST_LOSSES} times. Last: ${reason}`))
  }

  private async excuses(state: TestState, startedAt: number): Promise<boolean> {
    const { id } = state.planned
    this.unjudged.add(id)
    const excused = await this.health?.excuses(startedAt)
    this.unjudged.delete(id)
    // A late error breaks its test for good, so the attempt that holds it must stay in the report.
    if (state.amended) return false
    if (!excused && this.health?.isDown) this.cutShort.add(state)
    return excused === true && ++this.uncountedOf(state).excuses <= MOST_EXCUSES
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
