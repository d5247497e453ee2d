/** Lets one process at a time change a history file. */
import { closeSync, openSync, rmSync, statSync } from 'node:fs'
import { realTime } from '../model/real-time'

/** A holder needs well under a second, so a lock of this age belongs to a process that died. */
const STALE_AFTER = 10_000
const GIVE_UP_AFTER = 30_000
const POLL = 5

export function withLock<T>(file: string, change: () => T): T {
  const lock = `${file}.lock`
  const deadline = realTime().now() + GIVE_UP_AFTER
  while (!create(lock)) {
    if (realTime().now() > deadline) throw new Error(`${lock} is held by another run`)
    if (isStale(lock)) breakLock(lock)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL)
  }
  try {
    return change()
  } finally {
    rmSync(lock, { force: true })
  }
}

function create(lock: string): boolean {
  try {
    closeSync(openSync(lock, 'wx'))
    return true
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false
    throw error
  }
}

/** A lock from the future came out of a cache that a machine with another clock wrote. */
function isStale(lock: string): boolean {
  const stats = statSync(lock, { throwIfNoEntry: false })
  return stats !== undefined && Math.abs(realTime().now() - stats.mtimeMs) > STALE_AFTER
}

/** Under a lock of its own: of two waiters, the slower must not remove the lock that the faster has just taken. */
function breakLock(lock: string): void {
  const guard = `${lock}.break`
  if (create(guard)) {
    if (isStale(lock)) rmSync(lock, { force: true })
    rmSync(guard, { force: true })
  } else if (isStale(guard)) rmSync(guard, { force: true })
}
