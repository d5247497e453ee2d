/** The real clock and timers, saved before a test can fake them. */
import { sharedState } from './shared-state'

export interface RealTime {
  /** Milliseconds since the epoch, with a fraction. Never runs backwards. */
  now(): number
  /**
   * Calls back after `delay`, which may be `Infinity`. Returns a function that cancels the call.
   * A wait in the background does not keep the process alive.
   */
  after(delay: number, callback: () => void, where?: 'in the background'): () => void
  sleep(delay: number): Promise<void>
  /** Resolves once the event loop has turned. */
  nextTurn(): Promise<void>
  iso(time: number): string
}

/** A longer delay overflows `setTimeout` and fires at once. */
const LONGEST_TIMER = 2_147_483_647

function saveRealTime(): RealTime {
  const { setTimeout, clearTimeout, Date: RealDate } = globalThis
  // A page reports an unhandled rejection in a task that may be queued behind a timer which is set now.
  const afterTwoTimers = (callback: () => void): unknown => setTimeout(() => setTimeout(callback))
  const soon: (callback: () => void) => unknown = globalThis.setImmediate ?? afterTwoTimers
  const elapsed = performance.now.bind(performance)
  const origin = RealDate.now() - elapsed()
  const after: RealTime['after'] = (delay, callback, where) => {
    if (delay === Infinity) return () => {}
    const timer = setTimeout(callback, Math.min(delay, LONGEST_TIMER))
    if (where) timer.unref?.()
    return () => clearTimeout(timer)
  }
  return {
    now: () => origin + elapsed(),
    after,
    sleep: (delay) => new Promise((resolve) => after(delay, resolve)),
    nextTurn: () => new Promise((resolve) => soon(resolve)),
    iso: (time) => new RealDate(time).toISOString(),
  }
}

let saved: RealTime | undefined

/** The runner calls this before it loads any test, so later callers get the real ones too. */
export function realTime(): RealTime {
  saved ??= sharedState('realTime', saveRealTime)
  return saved
}
