/** Ties a mock to the attempt that made it. */
import { attemptStorageSlot, type CurrentAttempt } from '../../base/globals/current-attempt'

/**
 * Calls `end` when the running attempt ends, and returns a getter for that attempt. A mock made outside a test, in
 * `beforeAll` or in a shared fixture belongs to no attempt, and outlives it.
 */
export function tieToAttempt(end: () => unknown): () => CurrentAttempt | undefined {
  const asyncContext = attemptStorageSlot().storage?.getStore()
  asyncContext?.attempt?.context.onCleanup(() => asyncContext.attempt && end())
  return () => asyncContext?.attempt
}
