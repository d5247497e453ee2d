/**
 * The queue as `analyze` sees it: an array. Taking the first item of a plain array costs time in line with its length,
 * so this one is filled only when it is read, and `push`, `unshift` and `length` go straight to the queue.
 */
import type { Test } from '../../base/model/test'
import type { Queue } from './queue'

export interface LiveArray {
  tests: Test[]
  /** Applies edits to the queue. */
  commit(): void
}

const EDITS = new Set<PropertyKey>(['splice', 'sort', 'reverse', 'shift', 'pop', 'fill', 'copyWithin'])

/** `add` and `replace` change the queue. */
export function liveArray(
  queue: Queue,
  add: (test: Test, end: 'front' | 'back') => void,
  replace: (tests: readonly Test[]) => void,
): LiveArray {
  const copy: Test[] = []
  let copiedVersion = -1
  let edited = false

  function fresh(): Test[] {
    if (edited || copiedVersion === queue.version) return copy
    copiedVersion = queue.version
    copy.length = 0
    for (const { test } of queue.inOrder()) copy.push(test)
    return copy
  }

  function editing(): Test[] {
    fresh()
    edited = true
    return copy
  }

  function commit(): void {
    if (!edited) return
    edited = false
    copiedVersion = -1
    // `filter` drops the holes that `delete` leaves.
    replace(copy.filter(() => true))
  }

  const adding =
    (end: 'front' | 'back') =>
    (...added: Test[]): number => {
      // A test that is taken out and put back must not count as dropped in between.
      if (edited) return end === 'front' ? copy.unshift(...added) : copy.push(...added)
      for (const test of end === 'front' ? added.reverse() : added) add(test, end)
      return queue.size
    }
  const push = adding('back')
  const unshift = adding('front')

  const tests: Test[] = new Proxy(copy, {
    get(_copy, key) {
      if (key === 'push') return push
      if (key === 'unshift') return unshift
      if (key === 'length') return edited ? copy.length : queue.size
      const method: unknown = key === 'constructor' ? undefined : Reflect.get(Array.prototype, key)
      if (typeof method !== 'function') return Reflect.get(fresh(), key)
      return (...args: unknown[]): unknown => {
        // A callback may edit the array that it is handed, and a loop must see what is pushed while it runs.
        const staysLive = key === Symbol.iterator || (typeof args[0] === 'function' && args[0].length > 2)
        const value = Reflect.apply(method, EDITS.has(key) ? editing() : staysLive ? tests : fresh(), args)
        return value === copy ? tests : value
      }
    },
    set: (_copy, key, value) => Reflect.set(editing(), key, value),
    deleteProperty: (_copy, key) => Reflect.deleteProperty(editing(), key),
    defineProperty: (_copy, key, descriptor) => Reflect.defineProperty(editing(), key, descriptor),
    has: (_copy, key) => Reflect.has(fresh(), key),
    ownKeys: () => Reflect.ownKeys(fresh()),
    getOwnPropertyDescriptor: (_copy, key) => Reflect.getOwnPropertyDescriptor(fresh(), key),
  })
  // Node's `inspect` looks through a proxy, and would show a stale copy.
  Object.defineProperty(copy, Symbol.for('nodejs.util.inspect.custom'), { value: () => [...fresh()] })
  return { tests, commit }
}
