/** The processes that run attempts, and their threads. */
import type { TestState } from './test-state'

export interface Host {
  name: string
  threads: number[]
  /** Highest first, so that the lowest is taken. */
  free: number[]
  /** The files that it has loaded. */
  files: Set<string>
  /** The test that runs alone here, or waits for the host to drain. */
  reservedFor: TestState | undefined
  /** Those that wait for a change of this host. */
  waitLists: string[]
}

export interface Slot {
  host: Host
  threadID: number
}

export interface SlotRequest {
  /** The host that it must run on, unless that host has left. */
  pinned: string | undefined
  /** It needs the process to itself. */
  alone: boolean
  /** Nothing runs anywhere, and nothing else may start first. */
  urgent: boolean
  /** The hosts that it cannot use for now. */
  excluded?: readonly string[] | undefined
}

export class Hosts {
  private readonly hosts = new Map<string, Host>()
  private readonly threadIDs = new Set<number>()
  /** The wait lists of tests that cannot use every host. */
  private readonly restrictedLists = new Set<string>()

  constructor(private readonly wake: (waitList: string) => void) {}

  get hasFreeThread(): boolean {
    for (const { free } of this.hosts.values()) if (free.length > 0) return true
    return false
  }

  /** It takes the lowest thread ids that are unused, so a replacement gets those of the host that it replaces. */
  join(name: string, count: number): void {
    const threads: number[] = []
    for (let id = 0; threads.length < count; id++) if (!this.threadIDs.has(id)) threads.push(id)
    for (const id of threads) this.threadIDs.add(id)
    const waitLists = [`drain:${name}`, `process:${name}`, `thread:${name}`, 'process:', 'thread:']
    const host: Host = {
      name,
      threads,
      free: threads.toReversed(),
      files: new Set(),
      reservedFor: undefined,
      waitLists,
    }
    this.hosts.set(name, host)
    this.changed(host)
  }

  leave(name: string): void {
    const host = this.hosts.get(name)
    if (!host) return
    this.hosts.delete(name)
    for (const id of host.threads) this.threadIDs.delete(id)
    this.changed(host)
  }

  /** A slot, or the wait list to join. */
  acquire(state: TestState, { pinned, alone, urgent, excluded }: SlotRequest): Slot | string {
    const only = pinned === undefined ? undefined : this.hosts.get(pinned)
    const hosts = only ? [only] : this.hosts.values()
    const usable = excluded?.length ? [...hosts].filter(({ name }) => !excluded.includes(name)) : hosts
    const host = this.choose(state, usable, alone, urgent)
    if (!host) {
      const waitList = `${alone ? 'process' : 'thread'}:${only?.name ?? ''}`
      if (usable === hosts) return waitList
      const restricted = `${waitList}:${state.groups[0]?.key}`
      this.restrictedLists.add(restricted)
      return restricted
    }
    if (alone) {
      if (host.reservedFor !== state) this.unreserve(state)
      host.reservedFor = state
      if (host.free.length < host.threads.length) return `drain:${host.name}`
    }
    host.files.add(state.planned.definition.file)
    return { host, threadID: host.free.pop() as number }
  }

  free({ host, threadID }: Slot, state: TestState): void {
    const index = host.free.findIndex((id) => id < threadID)
    host.free.splice(index < 0 ? host.free.length : index, 0, threadID)
    if (host.reservedFor === state) host.reservedFor = undefined
    this.changed(host)
  }

  /** Releases the host that a waiting test had reserved. */
  unreserve(state: TestState): void {
    for (const host of this.hosts.values()) {
      if (host.reservedFor !== state) continue
      host.reservedFor = undefined
      this.changed(host)
    }
  }

  /** Call it when a host that was excluded may be usable again. */
  wakeRestricted(): void {
    if (this.restrictedLists.size === 0) return
    for (const waitList of this.restrictedLists) this.wake(waitList)
    this.restrictedLists.clear()
  }

  private choose(state: TestState, hosts: Iterable<Host>, alone: boolean, urgent: boolean): Host | undefined {
    let best: Host | undefined
    let bestScore = -Infinity
    for (const host of hosts) {
      if (host.reservedFor && host.reservedFor !== state && !urgent) continue
      if (host.free.length === 0 && !alone) continue
      const busy = host.threads.length - host.free.length
      const loaded = host.files.has(state.planned.definition.file) ? 0.5 : 0
      const score = host.reservedFor === state && busy > 0 ? -0.25 : loaded - busy
      if (score > bestScore) [best, bestScore] = [host, score]
    }
    return best
  }

  private changed({ waitLists }: Host): void {
    for (const waitList of waitLists) this.wake(waitList)
    this.wakeRestricted()
  }
}
