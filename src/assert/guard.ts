/** Makes a guard and its assertion from one test. Neither ever shows the value. */
import { AssertionError, countAssertion, type FailureHandler, type Message, raise, startingAt } from './failure'
import { type Guard, KIND } from './mismatch'

/** TypeScript narrows through an assertion only if its variable is declared with this type. */
export type Assertion<T> = (value: unknown, message?: Message) => asserts value is T

// Arrow functions minify shorter, and these two are in the bundle of every `assertX`.
export const guard = <T>(kind: string, test: (value: unknown) => boolean): Guard<T> =>
  Object.assign(test, { [KIND]: kind }) as Guard<T>

export const typeName = (value: unknown): string =>
  value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value

export function assertionOf<T>(is: Guard<T>, onFailure: FailureHandler = raise): Assertion<T> {
  return function assertion(value, message) {
    countAssertion()
    if (is(value)) return
    const details = { expected: is[KIND], actual: typeName(value), showDiff: false }
    const text = `expected ${details.expected}, but found type ${details.actual}`
    onFailure(
      typeof message === 'function'
        ? message(text)
        : startingAt(assertion, new AssertionError(typeof message === 'string' ? message : text, details)),
    )
  }
}
