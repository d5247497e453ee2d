/** Decides when a failed attempt runs again. */

import { realTime } from '../../base/globals/real-time'
import type { RetryPolicy } from '../../base/values/retry-policy'

/** The wait after this attempt. `random` is from 0 to 1. */
export function retryDelay(policy: RetryPolicy & { delay: number }, attempt: number, random: number): number {
  const { delay, backoff, maxDelay, jitter } = policy
  if (delay === 0) return 0
  return Math.min(delay * backoff ** (attempt - 1), maxDelay) * (1 - jitter * random)
}

/** One timer that can be moved, for the next retry that is due. */
export class RetryTimer {
  private at: number | undefined
  private cancel: (() => void) | undefined

  constructor(private readonly onDue: () => void) {}

  /** Undefined turns it off. */
  set(at: number | undefined): void {
    if (this.at === at) return
    this.cancel?.()
    this.at = at
    if (at === undefined) return
    this.cancel = realTime().after(Math.ceil(at - realTime().now()), () => {
      this.at = undefined
      this.onDue()
    })
  }
}
