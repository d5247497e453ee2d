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
  keptFor: TestState | undefined
}

export interface Seat {
  host: Host
  threadID: number
}

export interface SeatWish {
  /** The host that it must run on, while that one lives. */
  pinned: string | undefined
  /** It needs the process to itself. */
  alone: boolean
  /** Nothing runs anywhere, and nothing else may start first. */
  urgent: boolean
}

export class Hosts {
  private readonly hosts = new Map<string, Host>()
  private readonly threadIDs = new Set<number>()

  constructor(private readonly wake: (lane: string) => void) {}

  get hasFreeThread(): boolean {
    for (const { free } of this.hosts.values()) if (free.length > 0) return true
    return false
  }

  /** It takes the lowest thread ids that are unused, so a replacement gets those of the host that it replaces. */
  join(name: string, count: number): void {
    const threads: number[] = []
    for (let id = 0; threads.length < count; id++) if (!this.threadIDs.has(id)) threads.push(id)
    for (const id of threads) this.threadIDs.add(id)
    const host = { name, threads, free: threads.toReversed(), files: new Set<string>(), keptFor: undefined }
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

  /** A seat, or the lane to wait in. */
  seat(state: TestState, { pinned, alone, urgent }: SeatWish): Seat | string {
    const only = pinned === undefined ? undefined : this.hosts.get(pinned)
    const host = this.choose(state, only ? [only] : this.hosts.values(), alone, urgent)
    if (!host) return `${alone ? 'process' : 'thread'}:${only?.name ?? ''}`
    if (alone) {
      if (host.keptFor !== state) this.letGo(state)
      host.keptFor = state
      if (host.free.length < host.threads.length) return `drain:${host.name}`
    }
    host.files.add(state.planned.definition.file)
    return { host, threadID: host.free.pop() as number }
  }

  free({ host, threadID }: Seat, state: TestState): void {
    const index = host.free.findIndex((id) => id < threadID)
    host.free.splice(index < 0 ? host.free.length : index, 0, threadID)
    if (host.keptFor === state) host.keptFor = undefined
    this.changed(host)
  }

  /** Gives up the host that a waiting test was keeping. */
  letGo(state: TestState): void {
    for (const host of this.hosts.values()) {
      if (host.keptFor !== state) continue
      host.keptFor = undefined
      this.changed(host)
    }
  }

  private choose(state: TestState, hosts: Iterable<Host>, alone: boolean, urgent: boolean): Host | undefined {
    let best: Host | undefined
    let bestScore = -Infinity
    for (const host of hosts) {
      if (host.keptFor && host.keptFor !== state && !urgent) continue
      if (host.free.length === 0 && !alone) continue
      const busy = host.threads.length - host.free.length
      const loaded = host.files.has(state.planned.definition.file) ? 0.5 : 0
      const score = host.keptFor === state && busy > 0 ? -0.25 : loaded - busy
      if (score > bestScore) [best, bestScore] = [host, score]
    }
    return best
  }

  private changed({ name }: Host): void {
    this.wake(`drain:${name}`)
    this.wake(`process:${name}`)
    this.wake(`thread:${name}`)
    this.wake('process:')
    this.wake('thread:')
  }
}
