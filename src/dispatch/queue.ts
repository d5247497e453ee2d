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

  /** The first entry that is not parked. */
  peek(): Entry | undefined {
    return this.ready.peek()
  }

  /** Takes out the entry that `peek` gave. */
  take(): void {
    this.entries.delete(this.pop(undefined))
    this.version++
  }

  /** Parks the entry that `peek` gave. All in a lane must be blocked alike: waking stops at the first that still is. */
  park(name: string): void {
    const entry = this.pop(name)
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

  private pop(boundFor: string | undefined): Entry {
    const entry = this.ready.pop() as Entry
    const { wokenFrom } = entry
    entry.wokenFrom = undefined
    if (wokenFrom !== undefined && wokenFrom !== boundFor) this.wake(wokenFrom)
    return entry
  }
}
