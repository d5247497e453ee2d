/** How library code finds the attempt that it runs in, without importing the runner. */
import type { StepRecord } from './events'
import { sharedState } from './shared-state'
import type { TestContext } from './test-context'

export interface CurrentAttempt {
  readonly context: TestContext
  /** Whether anything has failed so far. */
  readonly failed: boolean
  /** Assertions made so far, which `t.plan` checks. */
  assertions: number
  plannedAssertions: number | 'some' | undefined
}

/** What follows a piece of code through its awaits and callbacks. */
export interface Ownership {
  /** Cleared when work that an attempt started for many tests, such as a shared fixture, is set up. */
  attempt: CurrentAttempt | undefined
  step?: StepRecord
  /** Inside a try of `eventually` or `consistently`, whose assertions `t.plan` does not count. */
  isPolling?: boolean
}

/** The part of `AsyncLocalStorage` that staf uses. */
export interface AttemptStorage {
  run<T>(ownership: Ownership | undefined, callback: () => T): T
  getStore(): Ownership | undefined
}

/** Holds the storage once a runner has made one. */
export function attemptStorageSlot(): { storage?: AttemptStorage } {
  return sharedState('attemptStorage', () => ({}))
}

export function currentAttempt(): CurrentAttempt | undefined {
  return attemptStorageSlot().storage?.getStore()?.attempt
}

/** The `t` of the test that is running, from any code that the test calls. */
export function currentTest(): TestContext {
  const attempt = currentAttempt()
  if (!attempt) throw new Error('currentTest() was called outside a running test.')
  return attempt.context
}
