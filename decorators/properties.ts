/** The decorators that are sugar for a property. */
import type { Duration } from '../src/model/duration'
import { checkNames, checkProperties, type Properties } from '../src/model/properties'
import type { RetryOptions } from '../src/model/retry-policy'
import type { Vars } from '../src/model/test'
import { isPlainObject, kindOf } from '../src/model/values'
import { bareOrCalled, type ClassDecorator, calledOnly, type Place, type TestDecorator, testDecorator } from './define'
import { addProperties } from './metadata'

export type SkipCondition = (run: { env: string; vars: Vars }) => unknown

type BareOrCalled<Args extends unknown[], Decorator = TestDecorator> = Decorator & ((...args: Args) => Decorator)

function sets(name: string, properties: Properties, allowed?: Place[]): TestDecorator {
  checkProperties(properties, `@${name}`)
  return testDecorator(name, (marks) => addProperties(marks, properties), allowed)
}

/** Sets any property. */
export const property: {
  (key: string, value: unknown): TestDecorator
  (properties: Record<string, unknown>): TestDecorator
} = calledOnly('property', (key: string | Properties, value?: unknown) => {
  if (typeof key === 'string') return sets('property', { [key]: value })
  if (isPlainObject(key)) return sets('property', key)
  throw new TypeError(`@property takes a key and a value, or an object, but got ${kindOf(key)}.`)
})

/** Adds to `tags`. */
export const tag: (...names: string[]) => TestDecorator = calledOnly('tag', (...names: string[]) => {
  checkNames(names, '@tag')
  return sets('tag', { tags: names })
})

/** The deadline of the body, and of each hook and fixture. */
export const timeout: (duration: Duration) => TestDecorator = calledOnly('timeout', (duration: Duration) =>
  sets('timeout', { timeout: duration ?? null }),
)

/** How often, and when, a failed test runs again. */
export const retries: (policy: number | RetryOptions) => TestDecorator = calledOnly(
  'retries',
  (policy: number | RetryOptions) => sets('retries', { retries: policy ?? null }),
)

/** Skips the test, always or only `when` a condition holds. */
export const skip: BareOrCalled<[reason?: string, when?: SkipCondition]> = bareOrCalled(
  (reason?: string, when?: SkipCondition) => {
    if ((reason !== undefined && typeof reason !== 'string') || (when !== undefined && typeof when !== 'function')) {
      throw new TypeError("@skip takes a reason and then a function: @skip('why', ({ env }) => env === 'production').")
    }
    return testDecorator('skip', (marks) => {
      marks.skips.push({ reason: reason || true, when })
    })
  },
)

/** Runs only the tests that have it. */
export const only: BareOrCalled<[]> = bareOrCalled(() => sets('only', { only: true }))

/** A test that is not written yet. */
export const todo: BareOrCalled<[reason?: string]> = bareOrCalled((reason?: string) =>
  sets('todo', { todo: reason || true }),
)

/** A test that is expected to fail, so that a pass fails. */
export const failing: BareOrCalled<[reason?: string]> = bareOrCalled((reason?: string) =>
  sets('failing', { failing: reason || true }),
)

/** A test that runs and is reported, but cannot fail the run. */
export const quarantine: BareOrCalled<[reason?: string]> = bareOrCalled((reason?: string) =>
  sets('quarantine', { quarantine: reason || true }),
)

/** Runs a class's tests in order, one at a time. `@serial(false)` opts out of the config's `serial`. */
export const serial: BareOrCalled<[on?: boolean], ClassDecorator> = bareOrCalled((on: boolean = true) =>
  sets('serial', { serial: on }, ['class']),
)

/** Runs a test alone in the run, or alone in its class. */
export const exclusive: BareOrCalled<[within?: 'class']> = bareOrCalled((within?: 'class') =>
  sets('exclusive', { exclusive: within ?? true }),
)

/** Holds named resources while the test runs. */
export const lock: (...names: string[]) => TestDecorator = calledOnly('lock', (...names: string[]) =>
  sets('lock', { locks: names }),
)

/** Waits for other tests, named `'method'` or `'Class.method'`, and is skipped unless they pass. */
export const dependsOn: (...names: string[]) => TestDecorator = calledOnly('dependsOn', (...names: string[]) =>
  sets('dependsOn', { dependsOn: names }),
)
