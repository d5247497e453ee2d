/**
 * The tests that wait to run, in order. One that is blocked is parked in a wait list named for what blocks it, and is
 * looked at again only when that changes, so taking the next test never scans the queue.
 */
import { Heap } from './heap'
import type { Entry } from './test-state'

export class Queue {
  /** Counts changes, so that a copy of the queue knows when it is stale. */
  version = 0
  private readonly entries = new Set<Entry>()
  private ready = new Heap<Entry>()
  private readonly waitLists = new Map<string, Heap<Entry>>()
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
   * Pops the first entry that is not parked, for the caller to `take`, `park` or `putBack`. It is popped before it is
   * evaluated, since evaluating it may wake an entry that belongs ahead of it.
   */
  popReady(): Entry | undefined {
    return this.ready.pop()
  }

  putBack(entry: Entry): void {
    this.ready.push(entry)
  }

  take(entry: Entry): void {
    this.wakeNext(entry, undefined)
    this.entries.delete(entry)
    this.version++
  }

  /** All entries of a wait list must have the same blocker, since waking stops at the first one that is still blocked. */
  park(entry: Entry, name: string): void {
    this.wakeNext(entry, name)
    const waitList = this.waitLists.get(name) ?? new Heap()
    waitList.push(entry)
    this.waitLists.set(name, waitList)
  }

  wake(name: string): void {
    // Most runs park nothing, and a look-up would hash the name.
    if (this.waitLists.size === 0) return
    const waitList = this.waitLists.get(name)
    const entry = waitList?.pop()
    if (!entry) return
    if (waitList?.size === 0) this.waitLists.delete(name)
    entry.wokenFrom = name
    this.ready.push(entry)
  }

  inOrder(): Entry[] {
    return [...this.entries].sort((a, b) => a.rank - b.rank)
  }

  /** Makes these the whole queue, with none parked. */
  replace(entries: readonly Entry[]): void {
    this.entries.clear()
    this.waitLists.clear()
    this.ready = new Heap()
    this.version++
    for (const entry of entries) this.add(entry, 'back')
  }

  private wakeNext(entry: Entry, nextWaitList: string | undefined): void {
    const { wokenFrom } = entry
    entry.wokenFrom = undefined
    if (wokenFrom !== undefined && wokenFrom !== nextWaitList) this.wake(wokenFrom)
  }
}
