/** The matchers that Vitest has and Jest lacks, and its stricter comparison of errors. */
import type { MatcherFunction, Tester } from 'expect'
import { showValue } from '../../base/values/to-json'
import { type AnyFunction, fieldOf, isError } from '../../base/values/type-checks'
import { followsVitest } from '../globals/file-state'

function simpleMatcher(
  wanted: string,
  holds: (actual: never, expected: never[], equals: (a: unknown, b: unknown) => boolean) => boolean,
): MatcherFunction<never[]> {
  return function (actual, ...expected) {
    const pass = holds(actual as never, expected, (a, b) =>
      this.equals(a, b, [...this.customTesters, this.utils.iterableEquality]),
    )
    const shown = expected.map((value) => ` ${showValue(value)}`).join(',')
    const received = fieldOf(fieldOf(actual, 'mock'), 'calls')
    const got = received ? `its calls are ${showValue(received)}` : `it is ${showValue(actual)}`
    return { pass, message: () => `Expected the value ${pass ? 'not ' : ''}${wanted}${shown}, but ${got}.` }
  }
}

function mockOf(value: unknown): { calls: unknown[][]; invocationCallOrder: number[] } {
  if (!fieldOf(value, '_isMockFunction'))
    throw new TypeError(`Expected a mock function or a spy, but got ${showValue(value)}.`)
  return fieldOf(value, 'mock') as never
}

function wasCalledBefore(first: unknown, second: unknown): boolean {
  return (mockOf(first).invocationCallOrder[0] ?? Infinity) < (mockOf(second).invocationCallOrder[0] ?? -Infinity)
}

/** Jest compares only the messages. A cause counts if one is expected. */
export const compareErrors: Tester = function (actual, expected, testers) {
  if (!isError(actual) || !isError(expected) || !followsVitest()) return undefined
  return (
    Object.getPrototypeOf(actual) === Object.getPrototypeOf(expected) &&
    actual.name === expected.name &&
    actual.message === expected.message &&
    (expected.cause === undefined || this.equals(actual.cause, expected.cause, testers)) &&
    this.equals({ ...actual }, { ...expected }, testers)
  )
}

export const VITEST_MATCHERS: Record<string, MatcherFunction<never[]>> = {
  toBeTypeOf: simpleMatcher('to have the type', (actual, [type]) => typeof actual === type),
  toBeOneOf: simpleMatcher('to be one of', (actual, [options], equals) =>
    [...(options ?? [])].some((each) => equals(actual, each)),
  ),
  toSatisfy: simpleMatcher('to satisfy', (actual, [holds]) => Boolean((holds as unknown as AnyFunction)(actual))),
  toHaveBeenCalledOnce: simpleMatcher('to have been called once', (actual) => mockOf(actual).calls.length === 1),
  toHaveBeenCalledExactlyOnceWith: simpleMatcher('to have been called once, with', (actual, args, equals) =>
    equals(mockOf(actual).calls, [args]),
  ),
  toHaveBeenCalledBefore: simpleMatcher('to have been called before', (actual, [other]) =>
    wasCalledBefore(actual, other),
  ),
  toHaveBeenCalledAfter: simpleMatcher('to have been called after', (actual, [other]) =>
    wasCalledBefore(other, actual),
  ),
}
