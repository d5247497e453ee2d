/** Decides whether, and when, a failed attempt runs again. */
import type { RetryPolicy } from '../model/retry-policy'
import { isFailure } from '../model/run-record'
import type { Result } from '../model/test'

/** Whether the policy allows another attempt, leaving its `when` aside. */
export function hasRetryLeft(policy: RetryPolicy, result: Result): boolean {
  return isFailure(result.status) && result.attempt <= policy.count
}

/** The wait after this attempt. `random` is from 0 to 1. */
export function retryDelay({ delay, backoff, maxDelay, jitter }: RetryPolicy, attempt: number, random: number): number {
  if (delay === 0) return 0
  return Math.min(delay * backoff ** (attempt - 1), maxDelay) * (1 - jitter * random)
}
