/** Checks that no attempt waits for: those of the config's hooks, and those that a test starts after it has ended. */
import type { OpenCheck } from './current-attempt'
import { sharedState } from './shared-state'

/** The pending ones, each with a promise that resolves when it has settled. */
export function looseChecks(): Map<OpenCheck, Promise<unknown>> {
  return sharedState('looseChecks', () => new Map())
}

/** The promise that it returns is a new one, so a failure that nothing awaits is still an unhandled rejection. */
export function addLooseCheck<T>(check: OpenCheck, work: PromiseLike<T>): Promise<T> {
  const result = Promise.resolve(work)
  const remove = (): unknown => looseChecks().delete(check)
  looseChecks().set(check, result.then(remove, remove))
  return result.then((value) => value)
}
