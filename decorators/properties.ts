/** The decorators that are shorthand for setting a property. */

import { unknownName } from '../src/base/errors/usage-error'
import type { PropertyValue, PropertyValues, TagName } from '../src/base/model/declared-properties'
import type { Duration } from '../src/base/values/duration'
import { type KnownIssue, knownIssueProblem } from '../src/base/values/known-issue'
import { checkNames, checkProperties, type Properties } from '../src/base/values/properties'
import type { RetryOptions } from '../src/base/values/retry-policy'
import { describeType, isPlainObject } from '../src/base/values/type-checks'
import {
  type ClassDecorator,
  optionalCall,
  type Place,
  requiredCall,
  type TestDecorator,
  testDecorator,
} from './define'
import { addProperties, type SkipCondition } from './metadata'

type OptionalCall<Args extends unknown[], Decorator = TestDecorator> = Decorator & ((...args: Args) => Decorator)

const KNOWN_ISSUE_KEYS = ['error', 'when', 'until']

function setting(name: string, properties: Properties, allowed?: Place[]): TestDecorator {
  checkProperties(properties, `@${name}`)
  return testDecorator(name, (annotations) => addProperties(annotations, properties), allowed)
}

/** Sets its property to the reason, or to true. A condition would be dropped, and the mark would hide a failure. */
function mark(name: 'only' | 'todo' | 'failing' | 'quarantine'): OptionalCall<unknown[]> {
  return optionalCall((...args: unknown[]) => {
    const [reason] = args
    if (args.some((given) => given === false || typeof given === 'function') || args[1] === true) {
      throw new TypeError(`@${name} takes no condition. Write @property('${name}', condition), with true or false.`)
    }
    return setting(name, { [name]: (name !== 'only' && reason) || true })
  })
}

/** Sets any property. */
export const property: {
  <Name extends string>(key: Name, value: PropertyValue<Name>): TestDecorator
  (properties: PropertyValues): TestDecorator
} = requiredCall('property', (key: string | Properties, value?: unknown, ...further: unknown[]) => {
  if (further.length > 0) throw new TypeError('@property takes a key and one value. Put several values in an array.')
  if (typeof key === 'string') return setting('property', { [key]: value })
  if (isPlainObject(key)) return setting('property', key)
  throw new TypeError(`@property takes a key and a value, or an object, but got ${describeType(key)}.`)
})

/** Adds to `tags`. */
export const tag: (...names: TagName[]) => TestDecorator = requiredCall('tag', (...names: string[]) => {
  checkNames(names, '@tag')
  return setting('tag', { tags: names })
})

/** The deadline of the body, and of each hook and fixture. */
export const timeout: (duration: Duration) => TestDecorator = requiredCall('timeout', (duration: Duration) =>
  setting('timeout', { timeout: duration ?? null }),
)

/** How often, and when, a failed test runs again. */
export const retries: (policy: number | RetryOptions) => TestDecorator = requiredCall(
  'retries',
  (policy: number | RetryOptions) => setting('retries', { retries: policy ?? null }),
)

/** Skips the test, always or only `when` a condition holds. */
export const skip: OptionalCall<[reason?: string, when?: SkipCondition]> = optionalCall(
  (reason?: string, when?: SkipCondition) => {
    if ((reason !== undefined && typeof reason !== 'string') || (when !== undefined && typeof when !== 'function')) {
      throw new TypeError("@skip takes a reason and then a function: @skip('why', ({ env }) => env === 'production').")
    }
    return testDecorator('skip', (annotations) => {
      annotations.skips.push({ reason: reason || true, when })
    })
  },
)

/** Runs only the tests that have it. */
export const only: OptionalCall<[]> = mark('only')

/** A test that is not written yet. */
export const todo: OptionalCall<[reason?: string]> = mark('todo')

/** A test that is expected to fail, so that a pass fails. */
export const failing: OptionalCall<[reason?: string]> = mark('failing')

/** A test that runs and is reported, but cannot fail the run. */
export const quarantine: OptionalCall<[reason?: string]> = mark('quarantine')

/** A failure whose every error matches `error` is reported with the ticket, and does not fail the run. */
export const knownIssue: (
  ticket: string,
  options: Omit<KnownIssue, 'ticket'> & { when?: SkipCondition },
) => TestDecorator = requiredCall(
  'knownIssue',
  (ticket: string, options: Omit<KnownIssue, 'ticket'> & { when?: SkipCondition }) => {
    const issue = { ...options, ticket }
    const unknown = Object.keys(isPlainObject(options) ? options : {}).find((key) => !KNOWN_ISSUE_KEYS.includes(key))
    const problem =
      (unknown && unknownName('key', unknown, KNOWN_ISSUE_KEYS)) ||
      (issue.when !== undefined && typeof issue.when !== 'function'
        ? 'when: expected a function.'
        : knownIssueProblem(issue))
    if (problem) throw new TypeError(`@knownIssue(ticket, { error }): ${problem}`)
    return testDecorator('knownIssue', (annotations) => {
      annotations.knownIssues = [issue, ...(annotations.knownIssues ?? [])]
    })
  },
)

/** Runs a class's tests in order, one at a time. `@serial(false)` opts out of the config's `serial`. */
export const serial: OptionalCall<[on?: boolean], ClassDecorator> = optionalCall((on: boolean = true) =>
  setting('serial', { serial: on }, ['class']),
)

/** Runs a test alone in the run, or alone in its class. */
export const exclusive: OptionalCall<[within?: 'class']> = optionalCall((within?: 'class') =>
  setting('exclusive', { exclusive: within ?? true }),
)

/** Holds named resources while the test runs. */
export const lock: (...names: string[]) => TestDecorator = requiredCall('lock', (...names: string[]) =>
  setting('lock', { locks: names }),
)

/** Waits for other tests, named `'method'` or `'Class.method'`, and is skipped unless they pass. */
export const dependsOn: (...names: string[]) => TestDecorator = requiredCall('dependsOn', (...names: string[]) =>
  setting('dependsOn', { dependsOn: names }),
)
