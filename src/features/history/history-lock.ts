/** Lets one process at a time change a history file. */
import { closeSync, openSync, rmSync, statSync } from 'node:fs'
import { realTime } from '../../base/globals/real-time'
import { retryWhileBusy } from '../../base/os/busy-files'

/** A holder needs well under a second, so a lock of this age belongs to a process that died. */
const STALE_AFTER_MS = 10_000
const LOCK_TIMEOUT_MS = 30_000
const POLL_INTERVAL_MS = 5

export function withLock<T>(file: string, change: () => T): T {
  const lock = `${file}.lock`
  const deadline = realTime().now() + LOCK_TIMEOUT_MS
  while (!tryCreate(lock)) {
    if (realTime().now() > deadline) throw new Error(`${lock} is held by another run`)
    if (isStale(lock)) removeStaleLock(lock)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_INTERVAL_MS)
  }
  try {
    return change()
  } finally {
    retryWhileBusy(() => rmSync(lock, { force: true }))
  }
}

function tryCreate(lock: string): boolean {
  try {
    // Windows refuses the name of a file that is still being removed.
    closeSync(retryWhileBusy(() => openSync(lock, 'wx')))
    return true
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false
    throw error
  }
}

/** A lock dated in the future is stale too: it was restored from a CI cache, written by a machine with another clock. */
function isStale(lock: string): boolean {
  const stats = statSync(lock, { throwIfNoEntry: false })
  return stats !== undefined && Math.abs(realTime().now() - stats.mtimeMs) > STALE_AFTER_MS
}

/** Takes a second lock, so that one waiter cannot remove the lock that another has just acquired. */
function removeStaleLock(lock: string): void {
  const guard = `${lock}.break`
  if (tryCreate(guard)) {
    if (isStale(lock)) rmSync(lock, { force: true })
    rmSync(guard, { force: true })
  } else if (isStale(guard)) rmSync(guard, { force: true })
}
