/** Who may run together: serial groups, exclusive tests, locks and threads. */
import { innermostScope, serialGroupOf } from '../../base/model/definition'
import type { AttemptRequest } from '../../base/model/executor'
import { namesIn } from '../../base/values/properties'
import { Hosts, type Slot } from './hosts'
import { Locks } from './locks'
import { ModuleOwners, moduleClaims } from './module-owners'
import type { ConcurrencyRules } from './rules'
import type { Entry, Group, TestState } from './test-state'

/** All that a running attempt holds. */
export interface Reservation extends Slot {
  entry: Entry
  locks: readonly string[]
  step?: AttemptRequest['step']
}

/** No test behind this one may start: it is exclusive, and would otherwise wait for ever. */
export const BARRIER = Symbol('barrier')

export class ConcurrencyGate {
  readonly hosts: Hosts
  readonly modules = new ModuleOwners()
  running = 0
  private readonly locks: Locks
  /** A project's `threadCount` is a lock with that capacity, under a name that no test has. */
  private readonly projectLocks = new Map<string | undefined, [name: string, capacity: number]>()
  private exclusiveIsRunning = false

  constructor(
    private readonly rules: ConcurrencyRules,
    private readonly wake: (waitList: string) => void,
  ) {
    this.hosts = new Hosts(wake)
    for (const { name, threadCount } of rules.projects ?? [])
      if (threadCount) this.projectLocks.set(name, [`\0${name}`, threadCount])
    this.locks = new Locks({ ...rules.locks, ...Object.fromEntries(this.projectLocks.values()) }, wake)
  }

  get isOpen(): boolean {
    return !this.exclusiveIsRunning && this.hosts.hasFreeThread
  }

  serialGroup({ state, test }: Entry): Group | undefined {
    const key = serialGroupOf(state.planned.definition, test.testProperties, this.rules.serial)
    return key === undefined ? undefined : groupOf(state, key)
  }

  /** Claims the turn in the test's serial group, or returns the wait list to join. */
  claimTurn(entry: Entry): string | undefined {
    const group = this.serialGroup(entry)
    if (!group) return undefined
    group.turn ??= entry.state
    return group.turn === entry.state ? undefined : `turn:${group.key}`
  }

  /** A reservation, or the wait list to join. Call it once the test has its turn. */
  admit(entry: Entry): Reservation | string | typeof BARRIER {
    const { state, test } = entry
    const { exclusive, locks: wanted } = test.testProperties
    const isExclusive = exclusive === true || entry.solo
    const own = wanted === undefined ? NO_LOCKS : [...new Set(namesIn(wanted))]
    const ofProject = this.projectLocks.get(state.planned.definition.project)
    const locks = ofProject ? [...own, ofProject[0]] : own
    const waitList = this.enterGroups(state, exclusive === 'class') ?? this.locks.blocker(locks)
    if (waitList !== undefined || (isExclusive && this.running > 0)) {
      this.hosts.unreserve(state)
      return waitList ?? BARRIER
    }
    const serial = this.serialGroup(entry)
    const keepsInstance = state.planned.definition.style === 'factory'
    const pinned = serial?.host ?? state.scenario?.group.host ?? (keepsInstance ? state.host : undefined)
    const alone = state.planned.needsProcess || state.suspect
    const claims = moduleClaims(state, serial)
    const excluded = claims && this.modules.busyHosts(claims)
    const slot = this.hosts.acquire(state, { pinned, excluded, alone: alone && !isExclusive, urgent: isExclusive })
    if (typeof slot === 'string') return slot

    if (claims) this.modules.take(claims, slot.host.name)
    state.host = slot.host.name
    if (serial) serial.host = slot.host.name
    if (state.scenario) state.scenario.group.host = slot.host.name
    for (const group of state.groups) group.running++
    this.locks.take(locks)
    this.running++
    this.exclusiveIsRunning = isExclusive
    return { host: slot.host, threadID: slot.threadID, entry, locks }
  }

  /** With `keepTurn`, the test's serial group goes on waiting for it. */
  free(reservation: Reservation, keepTurn: boolean): void {
    const { state } = reservation.entry
    this.running--
    this.exclusiveIsRunning = false
    this.locks.free(reservation.locks)
    this.hosts.free(reservation, state)
    for (const group of state.groups) if (--group.running === 0 && group.alone) this.wake(`empty:${group.key}`)
    this.dropClaims(state, keepTurn)
  }

  dropClaims(state: TestState, keepTurn = false): void {
    this.hosts.unreserve(state)
    for (const group of state.groups) {
      if (group.alone === state) {
        group.alone = undefined
        this.wake(`alone:${group.key}`)
      }
      if (group.turn === state && !keepTurn) {
        group.turn = undefined
        this.wake(`turn:${group.key}`)
      }
    }
  }

  private enterGroups(state: TestState, wantsOwnGroup: boolean): string | undefined {
    for (const { alone, key } of state.groups) if (alone && alone !== state) return `alone:${key}`
    if (!wantsOwnGroup) return undefined
    const { definition } = state.planned
    const group = groupOf(state, definition.exclusiveSuite ?? innermostScope(definition))
    group.alone = state
    return group.running > 0 ? `empty:${group.key}` : undefined
  }
}

const NO_LOCKS: readonly string[] = []

function groupOf({ groups }: TestState, key: string): Group {
  return groups.find((group) => group.key === key) ?? (groups[0] as Group)
}
