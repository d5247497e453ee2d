/** Makes a guard and its assertion from one test. Neither ever shows the value. */
// biome-ignore-all lint/suspicious/noSelfCompare: the shortest test for NaN
import { currentAttempt } from '../../base/globals/current-attempt'
import { AssertionError, type FailureHandler, type MessageArguments, raise, trimStack } from './failure'
import { GUARD_NAME, type Guard } from './mismatch'

/** TypeScript narrows through an assertion only if its variable is declared with this type. */
export type Assertion<T> = (value: unknown, ...message: MessageArguments) => asserts value is T

// Arrow functions minify shorter, and these are in the bundle of every `assertX`.
export const guard = <T>(kind: string, test: ((value: unknown) => boolean) & { [GUARD_NAME]?: string }): Guard<T> => {
  test[GUARD_NAME] = kind
  return test as Guard<T>
}

export const typeName = (value: unknown): string =>
  value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value

/** `string`, `number (NaN)`, `object (invalid Date)` */
export const typeText = (value: unknown, type = typeName(value)): string => {
  const name = type === 'object' ? (value as object).constructor?.name : value !== value && 'NaN'
  return name && name !== 'Object'
    ? `${type} (${name === 'Date' && +(value as Date) !== +(value as Date) ? 'invalid ' : ''}${name})`
    : type
}

export const assertionOf = <T>(is: Guard<T>, onFailure: FailureHandler = raise): Assertion<T> => {
  const assertion = (value: unknown, ...messages: MessageArguments): void => {
    const passed = is(value)
    const [message] = messages
    const expected = is[GUARD_NAME]
    currentAttempt()?.checks.guardRan(expected, passed, value, messages)
    if (passed) return
    const text = `expected ${expected}, but found type ${typeText(value)}`
    onFailure(
      typeof message === 'function'
        ? message(text)
        : trimStack(
            assertion,
            new AssertionError(typeof message === 'string' ? messages.join(' ') : text, {
              expected,
              actual: typeName(value),
              showDiff: false,
            }),
          ),
    )
  }
  assertion.asserts = is
  return assertion
}
