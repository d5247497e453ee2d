/** Runs `beforeAll` once for all the tests of a suite, and closes scopes when their last test has ended. */
import type { Suite, SuiteHook } from '../../base/model/definition'
import type { Attempt } from './attempt'
import { FixtureResolver, type FixtureSource } from './fixtures/resolver'
import { contextIn, type OpenScope, sharedTimeout } from './fixtures/scopes'
import { warnOfReturnedCleanup } from './mistakes'
import type { Finalizer } from './stage'

/** Leaves an error on the attempt if a hook fails, now or for an earlier test. A retry runs the hooks again. */
export async function enterSuite(attempt: Attempt, suite: Suite, source: FixtureSource): Promise<void> {
  const scope = source.scopes.enter(suite.key, 'class', attempt)
  scope.suite = suite
  if (scope.setUp?.failure && !attempt.request.again) return attempt.abortWith(scope.setUp.failure.error, 'beforeAll')
  if (!scope.setUp || scope.setUp.failure) scope.setUp = { hooks: [] }
  const { setUp } = scope
  for (const [index, hook] of suite.beforeAll.entries()) {
    const ok = await withResolver(attempt, source, suite, hook, async (resolver) => {
      const needsFixtures = !setUp.hooks[index] || resolver.changesProcess(hook.fixtureRequests)
      if (needsFixtures && !(await resolver.add(hook.fixtureRequests))) return false
      const isFirst = !setUp.hooks[index]
      const stage = {
        phase: 'beforeAll',
        label: `beforeAll of ${suite.name}`,
        timeout: hook.timeout ?? sharedTimeout('class', suite, source.timeout),
        isShared: true,
        waitsForOther: !isFirst,
      } as const
      const { ok, value } = await attempt.perform(stage, () => {
        setUp.hooks[index] ??= attempt.share(() => hook.call(resolver.provided(), contextIn(scope, attempt)))
        return setUp.hooks[index]
      })
      if (ok) warnOfReturnedCleanup(attempt, value, 'beforeAll', suite)
      if (!ok && isFirst && value !== undefined) setUp.failure = { error: value }
      return ok
    })
    if (!ok) return
  }
}

/** Gives `run` the resolver for one hook, and then tears down the test-scoped fixtures that were built for it. */
async function withResolver<Result>(
  attempt: Attempt,
  source: FixtureSource,
  suite: Suite,
  hook: SuiteHook,
  run: (resolver: FixtureResolver) => Promise<Result>,
): Promise<Result> {
  const resolver = new FixtureResolver(attempt, source, suite)
  if (!hook.takesTestFixtures) return run(resolver)
  const finalizers: Finalizer[] = []
  resolver.hookFinalizers = finalizers
  const result = await run(resolver)
  // A fixture that is ready only after its deadline is torn down with the attempt.
  resolver.hookFinalizers = undefined
  await runFinalizers(attempt, finalizers)
  return result
}

/** `teardown` is an attempt that belongs to no test. It gives each stage a deadline and collects the errors. */
export async function closeScope(teardown: Attempt, scope: OpenScope, source: FixtureSource): Promise<void> {
  const { suite } = scope
  for (const hook of suite?.afterAll ?? []) {
    const stage = { phase: 'afterAll', label: `afterAll of ${suite?.name}`, timeout: hook.timeout } as const
    await withResolver(teardown, source, suite as Suite, hook, async (resolver) => {
      if (await resolver.add(hook.fixtureRequests))
        await teardown.perform(stage, () => hook.call(resolver.provided(), teardown.context))
    })
  }
  source.scopes.leave(scope.key)
  await runFinalizers(teardown, teardown.finalizers)
  await runFinalizers(teardown, scope.finalizers)
  scope.isClosed = true
}

/** Runs all of them, the last first, even if some fail or more are added meanwhile. */
export async function runFinalizers(attempt: Attempt, finalizers: Finalizer[]): Promise<void> {
  for (let next = finalizers.pop(); next; next = finalizers.pop()) {
    const { run, isCleanup, name, label, phase } = next
    const { retryCleanup } = attempt
    // One that returned has removed what it made, even if it recorded a soft failure.
    let hasReturned = false
    const retried = async (): Promise<void> => {
      await retryCleanup?.(run)
      hasReturned = true
    }
    const { ok, value } = await attempt.perform(next, isCleanup && retryCleanup ? retried : run)
    const isListed = name || (retryCleanup && !hasReturned && (isCleanup || phase === 'teardown'))
    if (!ok && value !== undefined && isListed) attempt.leftBehind = [...(attempt.leftBehind ?? []), name || label]
  }
}
