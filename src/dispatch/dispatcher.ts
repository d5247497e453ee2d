/** Decides what runs next. It never waits: the time comes from its caller, so its rules can be tested without a clock. */
import { fileScope, titleOf } from '../model/definition'
import type { Outcome } from '../model/events'
import type { PlannedTest } from '../model/executor'
import { reasonOf } from '../model/properties'
import type { Test } from '../model/test'
import type { TestProperties } from '../model/test-context'
import { Admission, type AdmissionRules, BARRIER, type Ticket } from './admission'
import { Heap } from './heap'
import { type LiveArray, liveArray } from './live-array'
import { Queue } from './queue'
import { type Entry, type Group, outcomeOfState, type TestState } from './test-state'

export interface DispatcherOptions extends AdmissionRules {
  /** Finds a queued test in the plan, or adds it. Throws if it is no test. */
  identify(test: Test): PlannedTest
  /** The test has no further attempt planned. */
  onEnded(state: TestState): void
}

export type Decision = { kind: 'run'; ticket: Ticket } | { kind: 'skip'; entry: Entry; reason: string }

/** The queued tests wait for each other. */
export class Deadlock extends Error {}

/** A retry that is not in the queue yet. `rank` is when it is due. */
interface Waiting {
  rank: number
  entry: Entry
}

export class Dispatcher {
  readonly admission: Admission
  readonly live: LiveArray
  private readonly queue = new Queue()
  private readonly states = new Map<PlannedTest, TestState>()
  private readonly groups = new Map<string, Group>()
  private readonly delayed = new Heap<Waiting>()
  private readonly heldToLast: Waiting[] = []
  private readonly awaitingRetry = new Set<TestState>()
  /** Tests that have a ticket. */
  private readonly holding = new Set<TestState>()
  private readonly closedGroups = new Set<Group>()
  private lastGroups: { suites: unknown; file: string; groups: readonly Group[] } | undefined

  constructor(private readonly options: DispatcherOptions) {
    this.admission = new Admission(options, (lane) => this.queue.wake(lane))
    this.live = liveArray({
      version: () => this.queue.version,
      size: () => this.queue.size,
      list: () => this.queue.inOrder().map(({ test }) => test),
      add: (test, end) => this.queue.add(this.entryFor(test), end),
      replace: (tests) => this.replaceQueue(tests),
    })
  }

  /** Whether any test is queued or waits for a retry. */
  get hasWork(): boolean {
    return this.queue.size + this.delayed.size + this.heldToLast.length > 0
  }

  /** When the next delayed retry is due. */
  get nextDue(): number | undefined {
    return this.delayed.peek()?.rank
  }

  stateOf(planned: PlannedTest): TestState {
    let state = this.states.get(planned)
    if (state) return state
    state = {
      planned,
      groups: this.groupsOf(planned),
      attempts: [],
      starts: 0,
      pending: 0,
      running: false,
      ended: true,
      amended: false,
      suspect: false,
      givesWay: false,
      host: undefined,
    }
    this.states.set(planned, state)
    return state
  }

  /** Puts the test first in the queue once `due` has come; with `last`, not before all else has run. */
  retry(test: Test, due: number, last = false): void {
    const waiting = { rank: due, entry: this.entryFor(test) }
    waiting.entry.solo = last
    if (last) return void this.heldToLast.push(waiting)
    this.delayed.push(waiting)
    this.awaitingRetry.add(waiting.entry.state)
  }

  /** Puts an attempt that did not count first in the queue, as it was. */
  runAgain({ test, solo }: Entry): void {
    const entry = Object.assign(this.entryFor(test), { solo })
    this.delayed.push({ rank: 0, entry })
    this.awaitingRetry.add(entry.state)
  }

  /** The caller ends each decision with `conclude`, and then gives back its ticket with `free`. */
  next(now: number): Decision | undefined {
    this.live.commit()
    for (;;) {
      this.queueDueRetries(now)
      const decision = this.scan()
      const isIdle = this.admission.running === 0 && this.admission.isOpen && this.delayed.size === 0
      if (decision || !isIdle) return decision
      const held = this.heldToLast.shift()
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

  free(ticket: Ticket): void {
    const { state } = ticket.entry
    this.admission.free(ticket, this.awaitingRetry.has(state))
    this.holding.delete(state)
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
    while (this.admission.isOpen) {
      const entry = this.queue.draw()
      if (!entry) break
      const verdict = this.judge(entry)
      if (verdict === BARRIER) {
        this.queue.putBack(entry)
        break
      }
      if (typeof verdict === 'string') {
        this.queue.park(entry, verdict)
        continue
      }
      this.queue.take(entry)
      entry.state.pending--
      entry.state.running = true
      if (verdict.kind === 'run') this.holding.add(entry.state)
      else this.admission.dropClaims(entry.state)
      return verdict
    }
    return undefined
  }

  /** A decision, or what to wait for. */
  private judge(entry: Entry): Decision | string | typeof BARRIER {
    const { state } = entry
    if (this.holding.has(state)) return `running:${state.planned.id}`
    const reason = skipReasonOf(entry.test.testProperties)
    if (reason !== undefined) return { kind: 'skip', entry, reason }
    const prerequisites = state.planned.prerequisites.map((planned) => this.stateOf(planned))
    const awaited = prerequisites.find(({ ended }) => !ended)
    const unmet = prerequisites.find((each) => each.ended && !PASSES.includes(outcomeOfState(each)))
    if (unmet) return { kind: 'skip', entry, reason: unmetReason(unmet) }
    if (awaited) {
      const group = this.admission.serialGroup(entry)
      const givesWay = state.givesWay || (group !== undefined && awaited.groups.includes(group))
      if (givesWay) this.admission.dropClaims(state)
      return (givesWay ? undefined : this.admission.takeTurn(entry)) ?? `ended:${awaited.planned.id}`
    }
    const ticket = this.admission.takeTurn(entry) ?? this.admission.admit(entry)
    return typeof ticket === 'object' ? { kind: 'run', ticket } : ticket
  }

  /** Serial order and dependencies can wait on each other across classes. Then the order gives way. */
  private breakStall(): void {
    const entries = this.queue.inOrder()
    const blocker = entries.find(({ state }) => !state.givesWay && state.groups.some(({ turn }) => turn === state))
    if (!blocker) {
      const names = entries.slice(0, 10).map(({ state }) => titleOf(state.planned.definition))
      throw new Deadlock(`No test can start, since dependsOn forms a cycle among these: ${names.join(', ')}.`)
    }
    blocker.state.givesWay = true
    this.replaceQueue(entries.map(({ test }) => test))
  }

  private queueDueRetries(now: number): void {
    if (this.delayed.size === 0) return
    const due: Entry[] = []
    while ((this.delayed.peek()?.rank ?? Infinity) <= now) due.push((this.delayed.pop() as Waiting).entry)
    for (const entry of due.reverse()) {
      this.awaitingRetry.delete(entry.state)
      this.queue.add(entry, 'front')
    }
  }

  private entryFor(test: Test): Entry {
    const state = this.stateOf(this.options.identify(test))
    state.pending++
    if (state.ended) for (const group of state.groups) group.open++
    state.ended = false
    return { rank: 0, test, state, solo: false, wokenFrom: undefined }
  }

  private replaceQueue(tests: readonly Test[]): void {
    for (const test of tests) this.options.identify(test)
    const before = this.queue.inOrder()
    const solo = new Set(before.filter((entry) => entry.solo).map(({ test }) => test))
    this.queue.replace(tests.map((test) => Object.assign(this.entryFor(test), { solo: solo.has(test) })))
    for (const { state } of before) {
      state.pending--
      if (!this.holding.has(state)) this.admission.dropClaims(state, this.awaitingRetry.has(state))
      this.endIfDone(state)
    }
  }

  private endIfDone(state: TestState): void {
    if (state.ended || state.running || state.pending > 0) return
    state.ended = true
    for (const group of state.groups) if (--group.open === 0) this.closedGroups.add(group)
    this.queue.wake(`ended:${state.planned.id}`)
    this.options.onEnded(state)
  }

  /** The tests of a class share one list of suites, and so one of groups. */
  private groupsOf({ definition: { suites, file } }: PlannedTest): readonly Group[] {
    const { lastGroups } = this
    if (lastGroups?.suites === suites && lastGroups.file === file) return lastGroups.groups
    const groups = [...suites.map(({ key }) => key).reverse(), fileScope(file)].map((key) => this.group(key))
    this.lastGroups = { suites, file, groups }
    return groups
  }

  private group(key: string): Group {
    const group = this.groups.get(key) ?? { key, open: 0, running: 0 }
    this.groups.set(key, group)
    return group
  }
}

const PASSES: readonly Outcome[] = ['passed', 'flaky']

function skipReasonOf({ skip, todo, only }: TestProperties): string | undefined {
  if (todo) return typeof todo === 'string' ? `todo: ${todo}` : 'todo'
  return only === true ? undefined : reasonOf(skip)
}

function unmetReason(prerequisite: TestState): string {
  const outcome = outcomeOfState(prerequisite)
  const fate = { notRun: 'did not run', skipped: 'was skipped', broken: 'broke' }[outcome as string] ?? outcome
  return `it depends on ${titleOf(prerequisite.planned.definition)}, which ${fate}`
}
