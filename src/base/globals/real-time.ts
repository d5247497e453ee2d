/** The real clock and timers, saved before a test can fake them. */
import { sharedState } from './shared-state'

export interface RealTime {
  /** Milliseconds since the epoch, with a fraction. Never runs backwards. */
  now(): number
  /**
   * Calls back after `delay`, which may be `Infinity`. Returns a function that cancels the call.
   * With `unref`, the timer does not keep the process alive.
   */
  after(delay: number, callback: () => void, mode?: 'unref'): () => void
  sleep(delay: number): Promise<void>
  /** Resolves once the event loop has turned. */
  nextTurn(): Promise<void>
  iso(time: number): string
}

/** A longer delay overflows `setTimeout` and fires at once. */
const MAX_TIMER_MS = 2_147_483_647

function saveRealTime(): RealTime {
  const { setTimeout, clearTimeout, Date: RealDate } = globalThis
  // A page reports an unhandled rejection in a task that may be queued behind a timer which is set now.
  const afterTwoTimers = (callback: () => void): unknown => setTimeout(() => setTimeout(callback))
  const onNextTurn: (callback: () => void) => unknown = globalThis.setImmediate ?? afterTwoTimers
  const elapsed = performance.now.bind(performance)
  const origin = RealDate.now() - elapsed()
  const after: RealTime['after'] = (delay, callback, mode) => {
    if (delay === Infinity) return () => {}
    const timer = setTimeout(callback, Math.min(delay, MAX_TIMER_MS))
    if (mode) timer.unref?.()
    return () => clearTimeout(timer)
  }
  return {
    now: () => origin + elapsed(),
    after,
    sleep: (delay) => new Promise((resolve) => after(delay, resolve)),
    nextTurn: () => new Promise((resolve) => onNextTurn(resolve)),
    iso: (time) => new RealDate(time).toISOString(),
  }
}

let saved: RealTime | undefined

/** The runner calls this before it loads any test, so later callers get the real ones too. */
export function realTime(): RealTime {
  saved ??= sharedState('realTime', saveRealTime)
  return saved
}

/** Resolves to undefined if `work` takes longer than `timeout`. */
export function waitAtMost<T>(timeout: number, work: Promise<T>, mode?: 'unref'): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = realTime().after(timeout, () => resolve(undefined), mode)
    void work.then(resolve, reject).then(cancel)
  })
}
