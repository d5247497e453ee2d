/** How library code finds the attempt that it runs in, without importing the runner. */
import { sharedState } from './shared-state'
import type { TestContext } from './test-context'

export interface CurrentAttempt {
  readonly context: TestContext
  /** Assertions made so far, which `t.plan` checks. */
  assertions: number
}

/** The part of `AsyncLocalStorage` that staf uses. */
export interface AttemptStorage {
  run<T>(attempt: CurrentAttempt | undefined, callback: () => T): T
  getStore(): CurrentAttempt | undefined
}

/** Holds the storage once a runner has made one. */
export function attemptStorageSlot(): { storage?: AttemptStorage } {
  return sharedState('attemptStorage', () => ({}))
}

export function currentAttempt(): CurrentAttempt | undefined {
  return attemptStorageSlot().storage?.getStore()
}
