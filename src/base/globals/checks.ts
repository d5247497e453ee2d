/** How libraries tell the running attempt of a check that has begun, so that it cannot end without the result. */
import { type AsyncContext, attemptStorageSlot, type OpenCheck } from './current-attempt'
import { sharedState } from './shared-state'

/**
 * Runs an asynchronous check. If the body or hook returns before it settles, the attempt waits for it, takes its result
 * and warns of the missing `await`. Call it synchronously from the function that the user called, for the line.
 */
export function runCheck<T>(name: string, work: () => PromiseLike<T>, more?: Partial<AsyncContext>): Promise<T> {
  const { storage } = attemptStorageSlot()
  const outer = storage?.getStore()
  const attempt = more?.attempt ?? outer?.attempt
  const check: OpenCheck = { name, site: new Error(), parent: outer?.check }
  if (!storage || !attempt) return addLooseCheck(check, work())
  // Inherits, so that it sees a shared fixture's context lose its attempt.
  const inner: AsyncContext = Object.assign(Object.create(outer ?? null), more, { check })
  const pending = storage.run(inner, work)
  return attempt.ended && !attempt.failed ? addLooseCheck(check, pending) : attempt.checks.add(check, pending)
}

/** For a check that is tried many times: what its tries add to their async context, and the call that begins each. */
export function prepareTries(): { inTry: Partial<AsyncContext>; beginTry(): void } {
  const outer = attemptStorageSlot().storage?.getStore()
  const undos: (() => void)[] = []
  const beforeNextTry = (undo: () => void): void => {
    undos.unshift(undo)
    outer?.beforeNextTry?.(undo)
  }
  const beginTry = (): void => {
    for (const undo of undos.splice(0)) undo()
  }
  return { inTry: { isPolling: true, beforeNextTry }, beginTry }
}

/**
 * Notes the start of an assertion that a later call must complete, as `.equalTo(1)` completes `that(x)`. Unless the
 * returned function is called before the body or hook ends, `problem` fails the test or is a strict warning.
 */
export function expectCompletion(problem: string, severity: 'failure' | 'warning'): (() => void) | undefined {
  const context = attemptStorageSlot().storage?.getStore()
  // In a try that fails, the arguments of the completing call may have thrown.
  if (severity === 'warning' && context?.isPolling) return undefined
  return context?.attempt?.checks.addIncomplete(problem, severity)
}

/**
 * The pending checks that no attempt waits for: those of the config's hooks, and those that a test starts after it has
 * ended. Each has a promise that resolves when it has settled.
 */
export function looseChecks(): Map<OpenCheck, Promise<unknown>> {
  return sharedState('looseChecks', () => new Map())
}

/** The promise that it returns is a new one, so a failure that nothing awaits is still an unhandled rejection. */
function addLooseCheck<T>(check: OpenCheck, work: PromiseLike<T>): Promise<T> {
  const result = Promise.resolve(work)
  const remove = (): unknown => looseChecks().delete(check)
  looseChecks().set(check, result.then(remove, remove))
  return result.then((value) => value)
}
