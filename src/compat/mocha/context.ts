/** Mocha's `this` in hooks and bodies: values that are inherited inward, and controls of the running test. */
import { type CurrentAttempt, currentAttempt } from '../../base/globals/current-attempt'
import { toMilliseconds } from '../../base/values/duration'
import type { Dialect } from '../../libraries/suite/declare'
import { blocksByPath, type DeclaredIn, isBlock } from '../../libraries/suite/tree'
import { MochaRunnable, type MochaSettings, MochaSuite, suiteOf } from './handles'

export interface MochaContext extends MochaSettings {
  skip(reason?: string): never
  /** The test or hook that is running. */
  test: MochaRunnable
  /** In a hook, the test that it runs for. */
  currentTest: MochaRunnable | undefined
  // biome-ignore lint/suspicious/noExplicitAny: a suite keeps any value here, as under Mocha's own types
  [key: string]: any
}

type Values = Record<PropertyKey, unknown>

/** What each attempt has written, by the block's values that it wrote to. */
const writes = new WeakMap<CurrentAttempt, Map<object, Values>>()

/** Timeouts that a hook has set with `this.currentTest.timeout()`. */
const bodyTimeouts = new WeakMap<CurrentAttempt, number>()

export const MOCHA_OBJECTS: Pick<Dialect, 'createThis' | 'handleOf'> = {
  createThis: createMochaContext,
  handleOf: (declaration) => (isBlock(declaration) ? suiteOf(declaration) : new MochaSuite(declaration)),
}

function createMochaContext(owner: DeclaredIn): object {
  const attempt = currentAttempt()
  const { values } = owner.block
  if (!attempt) return values
  const bodyTimeout = owner.hook ? undefined : bodyTimeouts.get(attempt)
  if (bodyTimeout !== undefined) attempt.setStageTimeout(bodyTimeout)
  // `before` and `after` serve many attempts.
  const isPerAttempt = owner.hook?.name !== 'before' && owner.hook?.name !== 'after'
  return new Proxy(values, {
    get(_values, key, self) {
      // Tests that run at once share the values of their `describe`, so each prefers what it wrote itself.
      const own = isPerAttempt && attempt.ranConcurrently && !attempt.ended ? writes.get(attempt) : undefined
      for (let level = values; own && level !== null; level = Object.getPrototypeOf(level)) {
        const written = own.get(level)
        if (written && key in written) return written[key]
        if (Object.hasOwn(level, key)) break
      }
      return key in values ? Reflect.get(values, key, self) : builtIn(key, self, owner, attempt)
    },
    set(_values, key, value) {
      if (isPerAttempt) writesOf(attempt, values)[key] = value
      return Reflect.set(values, key, value)
    },
    deleteProperty(_values, key) {
      delete writesOf(attempt, values)[key]
      return Reflect.deleteProperty(values, key)
    },
  })
}

function writesOf(attempt: CurrentAttempt, values: object): Values {
  const byBlock = writes.get(attempt) ?? new Map<object, Values>()
  const written: Values = byBlock.get(values) ?? Object.create(null)
  writes.set(attempt, byBlock.set(values, written))
  return written
}

function builtIn(key: PropertyKey, self: MochaContext, owner: DeclaredIn, attempt: CurrentAttempt): unknown {
  switch (key) {
    case 'test':
      return runningFunction(owner, attempt)
    case 'currentTest':
      return owner.hook && testOfHook(owner, attempt)
    case 'runnable':
      return () => runningFunction(owner, attempt)
    case 'skip':
      return (reason?: string) => attempt.context.skip(reason)
    case 'timeout':
    case 'retries':
    case 'slow':
      return (value?: number) => {
        // In Mocha, `this.retries()` in a hook is about the hook, and hooks are never retried.
        if (key === 'retries' && owner.hook && value !== undefined) return self
        const result = runningFunction(owner, attempt)[key](value as number)
        return value === undefined ? result : self
      }
    default:
      return undefined
  }
}

function runningFunction({ block, hook }: DeclaredIn, attempt: CurrentAttempt): MochaRunnable {
  const timeouts = {
    get: () => attempt.stageTimeout,
    set(duration: unknown): void {
      const timeout = millisecondsOf(duration)
      // Other attempts wait for the same call of `before`, each under the hook's timeout.
      if (hook?.name === 'before') hook.declared.timeout = timeout
      attempt.setStageTimeout(timeout)
    },
  }
  if (!hook) return new MochaRunnable('test', attempt.definition.name, block, attempt, timeouts, false)
  const title = `"${hook.name.replace(/^(before|after)$/, '$1 all').replace('Each', ' each')}" hook`
  return new MochaRunnable('hook', title, block, attempt, timeouts, false)
}

function testOfHook({ block, hook }: DeclaredIn, attempt: CurrentAttempt): MochaRunnable {
  const { file, className, name } = attempt.definition
  const timeouts = {
    get: () => bodyTimeouts.get(attempt) ?? attempt.request.timeout,
    set: (duration: unknown) => void bodyTimeouts.set(attempt, millisecondsOf(duration)),
  }
  const parent = blocksByPath.get(`${file}::${className}`) ?? block
  return new MochaRunnable('test', name, parent, attempt, timeouts, Boolean(hook?.name.startsWith('after')))
}

function millisecondsOf(duration: unknown): number {
  return toMilliseconds(duration, 'this.timeout()') || Infinity
}
