/** The hooks that only Mocha has. */
import { currentAttempt, currentTest } from '../../base/globals/current-attempt'
import { type AnyFunction, fieldOf } from '../../base/values/type-checks'
import { createHookFunction, type Dialect, parseHookArguments } from '../../libraries/suite/declare'
import { type DeclaredHook, emptyBlock, type HookName } from '../../libraries/suite/tree'

/** Mocha's `after()`, which a running test or hook may call too. Mocha then runs it once all tests have ended. */
export function createMochaAfter(dialect: Dialect): (...args: unknown[]) => void {
  const declare = createHookFunction('after', dialect)
  return (...args) => {
    const attempt = currentAttempt()
    if (!attempt || attempt.ended) return declare(...args)
    const { hook, timeout } = parseHookArguments('after', args)
    const block = emptyBlock({ title: '', sourceTitle: '', properties: {}, callSite: undefined })
    const createThis = (): unknown => dialect.createThis?.({ block, hook: { name: 'after', declared } })
    const declared: DeclaredHook = { ...dialect.toCallable(hook, 'after()', createThis), timeout, perFile: false }
    const label = `the after() that "${attempt.definition.name}" called`
    attempt.onProcessEnd(label, () => declared.call({}, currentTest()), timeout)
  }
}

/** Declares what a file exports for Mocha's `--require`: root hooks and global fixtures. */
export async function declareMochaHooks(
  exports: unknown,
  { before, after, beforeEach, afterEach }: Record<HookName, AnyFunction>,
): Promise<void> {
  const exported = (name: string): unknown => fieldOf(exports, name) ?? fieldOf(fieldOf(exports, 'default'), name)
  const given = exported('mochaHooks')
  const hooks: unknown = typeof given === 'function' ? await given() : given
  const pairs = [
    [before, exported('mochaGlobalSetup')],
    [before, fieldOf(hooks, 'beforeAll')],
    [beforeEach, fieldOf(hooks, 'beforeEach')],
    [afterEach, fieldOf(hooks, 'afterEach')],
    [after, fieldOf(hooks, 'afterAll')],
    [after, exported('mochaGlobalTeardown')],
  ] as const
  for (const [declare, functions] of pairs) for (const hook of [functions ?? []].flat()) declare(hook as never)
}
