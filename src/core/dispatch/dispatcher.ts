/** Decides what runs next. It never waits: the time comes from its caller, so its rules can be tested without a clock. */
import { qualifiedName } from '../../base/model/definition'
import type { Outcome } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import type { Test } from '../../base/model/test'
import type { ForbidRule } from '../plan/forbid'
import { BARRIER, ConcurrencyGate, type Reservation } from './concurrency-gate'
import { Heap } from './heap'
import { type LiveArray, liveArray } from './live-array'
import { ProjectGate } from './project-gate'
import { Queue } from './queue'
import type { ConcurrencyRules } from './rules'
import { decideStep, pendingFor, startStep } from './scenario'
import {
  type Entry,
  endingOf,
  failureBehind,
  type Group,
  outcomeOfState,
  type Scenario,
  StateRegistry,
  skipReasonOf,
  type TestState,
  unmetReason,
} from './test-state'

export interface DispatcherOptions extends ConcurrencyRules {
  /** Finds a queued test in the plan, or adds it. Throws if it is no test. */
  identify(test: Test): PlannedTest
  /** The test has no further attempt planned. */
  onEnded(state: TestState): void
  forbid?: ForbidRule | undefined
}

export type Decision =
  | { kind: 'run'; reservation: Reservation }
  | { kind: 'skip'; entry: Entry; reason: string; blockedBy?: string | undefined }

/** The queued tests wait for each other. */
export class Deadlock extends Error {}

/** A retry that is not in the queue yet. `rank` is when it is due. */
interface DelayedRetry {
  rank: number
  entry: Entry
}

export class Dispatcher {
  readonly gate: ConcurrencyGate
  readonly projects: ProjectGate
  readonly live: LiveArray
  readonly states = new StateRegistry()
  private readonly queue = new Queue()
  /** Steps that have ended, but run again if a later step is retried. */
  private readonly endedSteps = new Set<TestState>()
  private readonly delayed = new Heap<DelayedRetry>()
  private readonly finalRetries: DelayedRetry[] = []
  private readonly awaitingRetry = new Set<TestState>()
  /** Tests that have a reservation. */
  private readonly reserved = new Set<TestState>()
  private readonly closedGroups = new Set<Group>()

  constructor(private readonly options: DispatcherOptions) {
    this.gate = new ConcurrencyGate(options, (waitList) => this.queue.wake(waitList))
    this.projects = new ProjectGate(options.projects ?? [], (waitList) => this.queue.wake(waitList))
    const add = (test: Test, end: 'front' | 'back'): void => this.queue.add(this.entryFor(test), end)
    this.live = liveArray(this.queue, add, (tests) => this.replaceQueue(tests))
  }

  /** Whether any test is queued or waits for a retry. */
  get hasWork(): boolean {
    return this.queue.size + this.delayed.size + this.finalRetries.length > 0
  }

  /** When the next delayed retry is due. */
  get nextDue(): number | undefined {
    return this.delayed.peek()?.rank
  }

  /** The tests that are queued or wait for a retry, and have no mark that would skip them. */
  waitingToRun(): Set<TestState> {
    const entries = [...this.queue.inOrder(), ...this.finalRetries.map(({ entry }) => entry)]
    const unmarked = entries.filter(({ test }) => skipReasonOf(test.testProperties) === undefined)
    return new Set([...unmarked.map(({ state }) => state), ...this.awaitingRetry])
  }

  /** Puts the test first in the queue once `due` has come; with `last`, not before all else has run. */
  retry(test: Test, due: number, last = false): void {
    const waiting = { rank: due, entry: this.entryFor(test) }
    waiting.entry.solo = last
    if (last) this.finalRetries.push(waiting)
    else this.delayed.push(waiting)
    this.awaitingRetry.add(waiting.entry.state)
  }

  /** Puts an attempt that did not count first in the queue, as it was. */
  runAgain({ test, solo }: Entry): void {
    const entry = Object.assign(this.entryFor(test), { solo })
    this.delayed.push({ rank: 0, entry })
    this.awaitingRetry.add(entry.state)
  }

  /** The caller ends each decision with `conclude`, and then releases its reservation with `free`. */
  next(now: number): Decision | undefined {
    this.live.commit()
    for (;;) {
      this.queueDueRetries(now)
      const decision = this.scan()
      const isIdle = this.gate.running === 0 && this.gate.isOpen && this.delayed.size === 0
      if (decision || !isIdle || this.projects.isStopped) return decision
      const held = this.finalRetries.shift()
      if (held) this.delayed.push(held)
      else if (this.queue.size === 0) return undefined
      else this.breakStall()
    }
  }

  conclude(state: TestState): void {
    this.live.commit()
    state.running = false
    this.endIfDone(state)
  }

  free(reservation: Reservation): void {
    const { state } = reservation.entry
    this.gate.free(reservation, this.awaitingRetry.has(state))
    this.reserved.delete(state)
    this.projects.settle(state)
    if (state.pending > 0) this.queue.wake(`running:${state.planned.id}`)
  }

  /** The keys of the suites and files whose last test has ended since the last call, narrowest first. */
  takeClosedScopes(): string[] {
    if (this.closedGroups.size === 0) return []
    const keys = [...this.closedGroups].filter(({ open }) => open === 0).map(({ key }) => key)
    this.closedGroups.clear()
    return keys
  }

  private scan(): Decision | undefined {
    while (this.gate.isOpen) {
      const entry = this.queue.popReady()
      if (!entry) break
      const decision = this.evaluate(entry)
      if (decision === BARRIER) {
        this.queue.putBack(entry)
        break
      }
      if (typeof decision === 'string') {
        this.queue.park(entry, decision)
        continue
      }
      this.queue.take(entry)
      entry.state.pending--
      entry.state.running = true
      if (entry.state.scenario) this.takeStep(entry.state, entry.state.scenario, decision)
      if (decision.kind === 'run') this.reserved.add(entry.state)
      else this.gate.dropClaims(entry.state)
      return decision
    }
    return undefined
  }

  /** A decision, or the wait list to join. */
  private evaluate(entry: Entry): Decision | string | typeof BARRIER {
    const { state } = entry
    if (this.reserved.has(state)) return `running:${state.planned.id}`
    const forbidden = this.forbidReason(state, entry.test)
    if (forbidden) return { kind: 'skip', entry, reason: forbidden }
    const held = this.evaluateProject(entry) ?? (state.scenario && this.evaluateStep(entry, state.scenario))
    if (held) return held
    const reason = skipReasonOf(entry.test.testProperties)
    if (reason !== undefined) return { kind: 'skip', entry, reason }
    const prerequisites = state.planned.prerequisites.map((planned) => this.states.of(planned))
    const pending = prerequisites.map((each) => pendingFor(state, each, this.states))
    const awaited = pending.find(Boolean) ?? this.states.pendingOuterTest(state)
    const unmet = prerequisites.find((each, at) => !pending[at] && !PASSES.includes(outcomeOfState(each)))
    if (unmet) return { kind: 'skip', entry, reason: unmetReason(unmet), blockedBy: failureBehind(unmet) }
    if (awaited) {
      const group = this.gate.serialGroup(entry)
      const yieldsTurn = state.yieldsTurn || (group !== undefined && awaited.groups.includes(group))
      if (yieldsTurn) this.gate.dropClaims(state)
      return (yieldsTurn ? undefined : this.gate.claimTurn(entry)) ?? `ended:${awaited.planned.id}`
    }
    const reservation = this.gate.claimTurn(entry) ?? this.gate.admit(entry)
    return typeof reservation === 'object' ? { kind: 'run', reservation } : reservation
  }

  private forbidReason(state: TestState, test = state.planned.test): string | undefined {
    const before = state.scenario?.steps.slice(0, state.scenario.steps.indexOf(state)).map((step) => step.planned)
    return this.options.forbid?.reasonToSkip(state.planned, test.testProperties, before)
  }

  /** Undefined if the projects before its own let the test go on. */
  private evaluateProject(entry: Entry): Decision | string | undefined {
    const waitList = this.projects.blocker(entry.state)
    const unmet = waitList === undefined && this.projects.unmet(entry.state, (test) => this.forbidReason(test))
    if (!unmet) return waitList
    const marked = skipReasonOf(entry.test.testProperties)
    if (marked !== undefined) return { kind: 'skip', entry, reason: marked }
    const forbidden = this.options.forbid?.reasonToSkip(entry.state.planned, entry.test.testProperties, [unmet.planned])
    return { kind: 'skip', entry, reason: forbidden ?? unmetReason(unmet), blockedBy: failureBehind(unmet) }
  }

  /** Undefined if the scenario lets the step go on. */
  private evaluateStep(entry: Entry, scenario: Scenario): Decision | string | undefined {
    const { state } = entry
    const decision = decideStep(state, scenario)
    if (decision.kind === 'run') return undefined
    if (decision.kind === 'skip') {
      const marked = skipReasonOf(entry.test.testProperties)
      if (marked !== undefined) return { kind: 'skip', entry, reason: marked }
      const { step } = decision
      const reason = `it follows ${qualifiedName(step.planned.definition)} in a scenario, which ${endingOf(step)}`
      return { kind: 'skip', entry, reason, blockedBy: failureBehind(step) }
    }
    // A retry holds its turn in a serial group, which the earlier steps now need.
    this.gate.dropClaims(state)
    if (decision.kind === 'wait') return `ended:${decision.step.planned.id}`
    for (const { planned } of [...decision.earlier, ...decision.later].reverse()) {
      this.queue.add(Object.assign(this.entryFor(planned.test), { solo: entry.solo }), 'front')
    }
    return this.evaluateStep(entry, scenario)
  }

  private takeStep(state: TestState, scenario: Scenario, decision: Decision): void {
    const index = scenario.steps.indexOf(state)
    if (scenario.next === index) scenario.next++
    if (decision.kind !== 'run') return
    const willRun = ({ planned }: TestState): boolean => skipReasonOf(planned.test.testProperties) === undefined
    decision.reservation.step = startStep(state, scenario, willRun)
  }

  /** Serial order and dependencies can wait on each other across classes. Then one test yields its turn. */
  private breakStall(): void {
    const entries = this.queue.inOrder()
    const blocker = entries.find(({ state }) => !state.yieldsTurn && state.groups.some(({ turn }) => turn === state))
    // Two projects' copies of two classes that depend on each other can each hold the process that the other needs.
    if (!blocker && this.gate.modules.clear()) return void this.gate.hosts.wakeRestricted()
    if (!blocker) {
      const names = entries.slice(0, 10).map(({ state }) => qualifiedName(state.planned.definition))
      const rule = entries.some(({ state }) => this.states.pendingOuterTest(state))
        ? 'dependsOn with testsFirst'
        : 'dependsOn'
      throw new Deadlock(`No test can start, since ${rule} forms a cycle among these: ${names.join(', ')}.`)
    }
    blocker.state.yieldsTurn = true
    this.replaceQueue(entries.map(({ test }) => test))
  }

  private queueDueRetries(now: number): void {
    if (this.delayed.size === 0) return
    const due: Entry[] = []
    while ((this.delayed.peek()?.rank ?? Infinity) <= now) due.push((this.delayed.pop() as DelayedRetry).entry)
    for (const entry of due.reverse()) {
      this.awaitingRetry.delete(entry.state)
      this.queue.add(entry, 'front')
    }
  }

  private entryFor(test: Test): Entry {
    const state = this.states.of(this.options.identify(test))
    this.options.forbid?.has(state.planned, test.testProperties)
    state.pending++
    if (state.ended) for (const group of state.groups) group.open++
    state.ended = false
    this.projects.add(state)
    return { rank: 0, test, state, solo: false, wokenFrom: undefined }
  }

  private replaceQueue(tests: readonly Test[]): void {
    for (const test of tests) this.options.identify(test)
    const before = this.queue.inOrder()
    const solo = new Set(before.filter((entry) => entry.solo).map(({ test }) => test))
    this.queue.replace(tests.map((test) => Object.assign(this.entryFor(test), { solo: solo.has(test) })))
    for (const { state } of before) {
      state.pending--
      if (!this.reserved.has(state)) this.gate.dropClaims(state, this.awaitingRetry.has(state))
      this.endIfDone(state)
    }
  }

  private endIfDone(state: TestState): void {
    if (state.ended || state.running || state.pending > 0) return
    state.ended = true
    if (!this.reserved.has(state)) this.projects.settle(state)
    for (const group of state.groups) if (--group.open === 0) this.closedGroups.add(group)
    if (this.closedGroups.size > 0) this.gate.hosts.wakeRestricted()
    this.queue.wake(`ended:${state.planned.id}`)
    if (!state.scenario) return void this.options.onEnded(state)
    this.endedSteps.add(state)
    if (state.scenario.group.open > 0) return
    for (const step of state.scenario.steps) if (this.endedSteps.delete(step)) this.options.onEnded(step)
  }
}

const PASSES: readonly Outcome[] = ['passed', 'flaky']
