/**
 * The tests that wait to run, in order. One that is blocked is parked in a lane named for what blocks it, and is
 * looked at again only when that changes, so taking the next test never scans the queue.
 */
import { Heap } from './heap'
import type { Entry } from './test-state'

export class Queue {
  /** Counts changes, so that a copy of the queue knows when it is stale. */
  version = 0
  private readonly entries = new Set<Entry>()
  private ready = new Heap<Entry>()
  private readonly lanes = new Map<string, Heap<Entry>>()
  private front = 0
  private back = 0

  get size(): number {
    return this.entries.size
  }

  add(entry: Entry, end: 'front' | 'back'): void {
    entry.rank = end === 'front' ? --this.front : this.back++
    entry.wokenFrom = undefined
    this.entries.add(entry)
    this.ready.push(entry)
    this.version++
  }

  /**
   * Draws the first entry that is not parked, for the caller to `take`, `park` or `putBack`. It is drawn before it is
   * judged, since judging it may wake one that belongs ahead of it.
   */
  draw(): Entry | undefined {
    return this.ready.pop()
  }

  putBack(entry: Entry): void {
    this.ready.push(entry)
  }

  take(entry: Entry): void {
    this.passOnWake(entry, undefined)
    this.entries.delete(entry)
    this.version++
  }

  /** All in a lane must be blocked alike: waking stops at the first that still is. */
  park(entry: Entry, name: string): void {
    this.passOnWake(entry, name)
    const lane = this.lanes.get(name) ?? new Heap()
    lane.push(entry)
    this.lanes.set(name, lane)
  }

  wake(name: string): void {
    const lane = this.lanes.get(name)
    const entry = lane?.pop()
    if (!entry) return
    if (lane?.size === 0) this.lanes.delete(name)
    entry.wokenFrom = name
    this.ready.push(entry)
  }

  inOrder(): Entry[] {
    return [...this.entries].sort((a, b) => a.rank - b.rank)
  }

  /** Makes these the whole queue, with none parked. */
  replace(entries: readonly Entry[]): void {
    this.entries.clear()
    this.lanes.clear()
    this.ready = new Heap()
    this.version++
    for (const entry of entries) this.add(entry, 'back')
  }

  private passOnWake(entry: Entry, boundFor: string | undefined): void {
    const { wokenFrom } = entry
    entry.wokenFrom = undefined
    if (wokenFrom !== undefined && wokenFrom !== boundFor) this.wake(wokenFrom)
  }
}
