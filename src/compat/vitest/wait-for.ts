/** Vitest's `vi.waitFor` and `vi.waitUntil`. They wait in real time, and move a fake clock on as far. */
import { realTime } from '../../base/globals/real-time'
import { fakeClock } from '../jest/timers'

export type WaitOptions = number | { timeout?: number; interval?: number }

/** Calls `step` until it gives a value. It is told when it is called for the last time. */
async function poll<T>(options: WaitOptions, step: (isLast: boolean) => Promise<{ value: T } | undefined>): Promise<T> {
  const { timeout = 1000, interval = 50 } = typeof options === 'number' ? { timeout: options } : options
  const deadline = realTime().now() + timeout
  for (;;) {
    const done = await step(realTime().now() >= deadline)
    if (done) return done.value
    await new Promise<void>((resolve) => realTime().after(interval, resolve))
    fakeClock()?.tick(interval)
  }
}

/** Calls `check` until it does not throw. */
export function waitFor<T>(check: () => T | Promise<T>, options: WaitOptions = {}): Promise<T> {
  return poll(options, async (isLast) => {
    try {
      return { value: await check() }
    } catch (error) {
      if (isLast) throw error
      return undefined
    }
  })
}

/** Calls `check` until it gives a truthy value. */
export function waitUntil<T>(check: () => T | Promise<T>, options: WaitOptions = {}): Promise<NonNullable<T>> {
  return poll(options, async (isLast) => {
    const value = await check()
    if (!value && isLast) throw new Error('waitUntil timed out: its function never gave a truthy value.')
    return value ? { value } : undefined
  })
}
