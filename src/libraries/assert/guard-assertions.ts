/** The `assertX` of each built-in guard. */

import type { AnyFunction } from '../../base/values/type-checks'
import { AssertionError, type Message, type MessageArguments, trimStack } from './failure'
import { type Assertion, assertionOf, typeName, typeText } from './guard'
import * as guards from './guards'

/** Keeps the type of the items, where it is known. */
interface NonEmptyAssertion {
  <T>(value: readonly T[] | null | undefined, ...message: MessageArguments): asserts value is guards.NonEmptyArray<T>
  (value: unknown, ...message: MessageArguments): asserts value is guards.NonEmptyArray
}

export const assertString: Assertion<string> = /* @__PURE__ */ assertionOf(guards.isString)
export const assertNonEmptyString: Assertion<guards.NonEmptyString> = /* @__PURE__ */ assertionOf(
  guards.isNonEmptyString,
)
export const assertNumber: Assertion<number> = /* @__PURE__ */ assertionOf(guards.isNumber)
export const assertInteger: Assertion<guards.Integer> = /* @__PURE__ */ assertionOf(guards.isInteger)
export const assertSafeInteger: Assertion<guards.SafeInteger> = /* @__PURE__ */ assertionOf(guards.isSafeInteger)
export const assertBoolean: Assertion<boolean> = /* @__PURE__ */ assertionOf(guards.isBoolean)
export const assertBigInt: Assertion<bigint> = /* @__PURE__ */ assertionOf(guards.isBigInt)
export const assertSymbol: Assertion<symbol> = /* @__PURE__ */ assertionOf(guards.isSymbol)
export const assertFunction: Assertion<AnyFunction> = /* @__PURE__ */ assertionOf(guards.isFunction)
export const assertArray: Assertion<unknown[]> = /* @__PURE__ */ assertionOf(guards.isArray)
export const assertNonEmptyArray: NonEmptyAssertion = /* @__PURE__ */ assertionOf(guards.isNonEmptyArray)
export const assertObject: Assertion<object> = /* @__PURE__ */ assertionOf(guards.isObject)
export const assertPlainObject: Assertion<Record<string, unknown>> = /* @__PURE__ */ assertionOf(guards.isPlainObject)
export const assertPrimitive: Assertion<guards.Primitive> = /* @__PURE__ */ assertionOf(guards.isPrimitive)
export const assertMap: Assertion<Map<unknown, unknown>> = /* @__PURE__ */ assertionOf(guards.isMap)
export const assertSet: Assertion<Set<unknown>> = /* @__PURE__ */ assertionOf(guards.isSet)
export const assertRegExp: Assertion<RegExp> = /* @__PURE__ */ assertionOf(guards.isRegExp)
export const assertError: Assertion<Error> = /* @__PURE__ */ assertionOf(guards.isError)
export const assertValidDate: Assertion<guards.ValidDate> = /* @__PURE__ */ assertionOf(guards.isValidDate)
export const assertPromise: Assertion<PromiseLike<unknown>> = /* @__PURE__ */ assertionOf(guards.isPromise)
export const assertNull: Assertion<null> = /* @__PURE__ */ assertionOf(guards.isNull)
export const assertUndefined: Assertion<undefined> = /* @__PURE__ */ assertionOf(guards.isUndefined)
export const assertNullish: Assertion<null | undefined> = /* @__PURE__ */ assertionOf(guards.isNullish)
export const assertDefined: Assertion<NonNullable<unknown>> = /* @__PURE__ */ assertionOf(guards.isDefined)
export const assertIntegerString: Assertion<guards.IntegerString> = /* @__PURE__ */ assertionOf(guards.isIntegerString)
export const assertSafeIntegerString: Assertion<guards.SafeIntegerString> = /* @__PURE__ */ assertionOf(
  guards.isSafeIntegerString,
)
export const assertIsoDateTime: Assertion<guards.IsoDateTime> = /* @__PURE__ */ assertionOf(guards.isIsoDateTime)
export const assertUuid: Assertion<guards.Uuid> = /* @__PURE__ */ assertionOf(guards.isUuid)
export const assertUuidV1: Assertion<guards.Uuid> = /* @__PURE__ */ assertionOf(guards.isUuidV1)
export const assertUuidV3: Assertion<guards.Uuid> = /* @__PURE__ */ assertionOf(guards.isUuidV3)
export const assertUuidV4: Assertion<guards.Uuid> = /* @__PURE__ */ assertionOf(guards.isUuidV4)
export const assertUuidV5: Assertion<guards.Uuid> = /* @__PURE__ */ assertionOf(guards.isUuidV5)
export const assertUuidV7: Assertion<guards.Uuid> = /* @__PURE__ */ assertionOf(guards.isUuidV7)
export const assertEan13: Assertion<guards.Ean13> = /* @__PURE__ */ assertionOf(guards.isEan13)
export const assertPort: Assertion<guards.Port> = /* @__PURE__ */ assertionOf(guards.isPort)
export const assertHttpMethod: Assertion<guards.HttpMethod> = /* @__PURE__ */ assertionOf(guards.isHttpMethod)

/** For the `default` of a switch: it compiles only if every case is handled. */
export function assertNever(value: never, message?: Message): never {
  const details = { expected: 'no value', actual: typeName(value), showDiff: false }
  const text = `expected every case to be handled, but found one more, of type ${typeText(value)}`
  if (typeof message === 'function') throw message(text)
  throw trimStack(assertNever, new AssertionError(message ?? text, details))
}

/** A UUID's version, from 1 to 8, or undefined if `value` is not one. */
export function uuidVersion(value: unknown): number | undefined {
  return guards.isUuid(value) ? Number(value[14]) : undefined
}
