/** Mocha's `after()`, which a running test or hook may call too. Mocha then runs it once all tests have ended. */
import { currentAttempt, currentTest } from '../../base/globals/current-attempt'
import { createHookFunction, type Dialect, parseHookArguments } from '../../libraries/suite/declare'
import { type DeclaredHook, emptyBlock } from '../../libraries/suite/tree'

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
