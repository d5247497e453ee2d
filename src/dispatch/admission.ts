/** Who may run together: serial groups, exclusive tests, locks and threads. */
import { innermostScope, serialGroupOf } from '../model/definition'
import { namesIn } from '../model/properties'
import { Hosts, type Seat } from './hosts'
import { Locks } from './locks'
import type { Entry, Group, TestState } from './test-state'

export interface AdmissionRules {
  locks: Record<string, number>
  serial: boolean
}

/** All that a running attempt holds. */
export interface Ticket extends Seat {
  entry: Entry
  locks: readonly string[]
}

/** Nothing behind this test may start: it is exclusive, and would starve. */
export const BARRIER = Symbol('barrier')

export class Admission {
  readonly hosts: Hosts
  running = 0
  private readonly locks: Locks
  private exclusiveIsRunning = false

  constructor(
    private readonly rules: AdmissionRules,
    private readonly wake: (lane: string) => void,
  ) {
    this.hosts = new Hosts(wake)
    this.locks = new Locks(rules.locks, wake)
  }

  get isOpen(): boolean {
    return !this.exclusiveIsRunning && this.hosts.hasFreeThread
  }

  serialGroup({ state, test }: Entry): Group | undefined {
    const key = serialGroupOf(state.planned.definition, test.testProperties, this.rules.serial)
    return key === undefined ? undefined : groupOf(state, key)
  }

  /** Claims the turn in the test's serial group, or gives the lane to wait in. */
  takeTurn(entry: Entry): string | undefined {
    const group = this.serialGroup(entry)
    if (!group) return undefined
    group.turn ??= entry.state
    return group.turn === entry.state ? undefined : `turn:${group.key}`
  }

  /** A ticket, or what to wait for. Call it once the test has its turn. */
  admit(entry: Entry): Ticket | string | typeof BARRIER {
    const { state, test } = entry
    const { exclusive, locks: wanted } = test.testProperties
    const isExclusive = exclusive === true || entry.solo
    const locks = wanted === undefined ? NO_LOCKS : [...new Set(namesIn(wanted))]
    const lane = this.enterGroups(state, exclusive === 'class') ?? this.locks.blocker(locks)
    if (lane !== undefined || (isExclusive && this.running > 0)) {
      this.hosts.letGo(state)
      return lane ?? BARRIER
    }
    const serial = this.serialGroup(entry)
    const keepsInstance = state.planned.definition.style === 'factory'
    const pinned = serial?.host ?? (keepsInstance ? state.host : undefined)
    const alone = state.planned.needsProcess || state.suspect
    const seat = this.hosts.seat(state, { pinned, alone: alone && !isExclusive, urgent: isExclusive })
    if (typeof seat === 'string') return seat

    state.host = seat.host.name
    if (serial) serial.host = seat.host.name
    for (const group of state.groups) group.running++
    this.locks.take(locks)
    this.running++
    this.exclusiveIsRunning = isExclusive
    return { host: seat.host, threadID: seat.threadID, entry, locks }
  }

  /** With `keepTurn`, the test's serial group goes on waiting for it. */
  free(ticket: Ticket, keepTurn: boolean): void {
    const { state } = ticket.entry
    this.running--
    this.exclusiveIsRunning = false
    this.locks.free(ticket.locks)
    this.hosts.free(ticket, state)
    for (const group of state.groups) if (--group.running === 0 && group.alone) this.wake(`empty:${group.key}`)
    this.dropClaims(state, keepTurn)
  }

  dropClaims(state: TestState, keepTurn = false): void {
    this.hosts.letGo(state)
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
