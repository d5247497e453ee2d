/** Runs `beforeAll` once for all the tests of a suite, and closes scopes when their last test has ended. */
import type { Suite, SuiteHook } from '../model/definition'
import type { Attempt, Finalizer } from './attempt'
import { contextIn, type OpenScope } from './scopes'
import { Supply, type SupplySource } from './supply'

/** Leaves an error on the attempt if a hook fails, now or for an earlier test. A retry runs the hooks again. */
export async function enterSuite(attempt: Attempt, suite: Suite, source: SupplySource): Promise<void> {
  const scope = source.scopes.enter(suite.key, attempt)
  scope.suite = suite
  if (scope.setUp?.failure && !attempt.request.again) return attempt.breakWith(scope.setUp.failure.error, 'beforeAll')
  if (!scope.setUp || scope.setUp.failure) scope.setUp = { hooks: [] }
  const { setUp } = scope
  for (const [index, hook] of suite.beforeAll.entries()) {
    const supply = new Supply(attempt, source, suite)
    if (!setUp.hooks[index] && !(await supply.add(hook.asks))) return
    const isFirst = !setUp.hooks[index]
    const stage = {
      phase: 'beforeAll',
      label: `beforeAll of ${suite.name}`,
      timeout: hook.timeout,
      onlyWaits: !isFirst,
    } as const
    const { ok, value } = await attempt.perform(stage, () => {
      setUp.hooks[index] ??= attempt.share(() => hook.call(supply.provided(), contextIn(scope, attempt)))
      return setUp.hooks[index]
    })
    if (ok) continue
    if (isFirst && value !== undefined) setUp.failure = { error: value }
    return
  }
}

/** `closer` is an attempt that stands for no test: it lends its deadline and collects the errors. */
export async function closeScope(closer: Attempt, scope: OpenScope, source: SupplySource): Promise<void> {
  const { suite } = scope
  for (const hook of suite?.afterAll ?? []) await runAfterAll(closer, suite as Suite, hook, source)
  source.scopes.leave(scope.key)
  await runFinalizers(closer, closer.finalizers)
  await runFinalizers(closer, scope.finalizers)
}

async function runAfterAll(closer: Attempt, suite: Suite, hook: SuiteHook, source: SupplySource): Promise<void> {
  const supply = new Supply(closer, source, suite)
  if (!(await supply.add(hook.asks))) return
  const stage = { phase: 'afterAll', label: `afterAll of ${suite.name}`, timeout: hook.timeout } as const
  await closer.perform(stage, () => hook.call(supply.provided(), closer.context))
}

/** In reverse, whatever fails, and including those that are added on the way. */
export async function runFinalizers(attempt: Attempt, finalizers: Finalizer[]): Promise<void> {
  for (let finalizer = finalizers.pop(); finalizer; finalizer = finalizers.pop()) {
    const { run } = finalizer
    await attempt.perform(finalizer, run)
  }
}
