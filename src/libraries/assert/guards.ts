/** The built-in guards, and the types that they narrow to. `that` offers every guard that this file exports. */
import * as checks from '../../base/values/type-checks'
import { guard } from './guard'
import type { Guard } from './mismatch'
import { isDate, isObjectLike } from './object-kind'

// A branded value still passes as the plain type, and a plain value does not pass as the branded one.
declare const brand: unique symbol

export type Branded<T, Name extends string> = T & { readonly [brand]: Record<Name, true> }

// Without a brand, a failed `isInteger(n)` would tell the compiler that `n` is no number.
export type NonEmptyString = Branded<string, 'NonEmptyString'>
export type Integer = Branded<number, 'Integer'>
export type SafeInteger = Branded<number, 'Integer' | 'SafeInteger'>
export type ValidDate = Branded<Date, 'ValidDate'>
export type NonEmptyArray<T = unknown> = [T, ...T[]]
export type Primitive = string | number | bigint | boolean | symbol | null | undefined

export type IntegerString = Branded<string, 'IntegerString'>
export type SafeIntegerString = Branded<string, 'IntegerString' | 'SafeIntegerString'>
export type IsoDateTime = Branded<string, 'IsoDateTime'>
export type Uuid = Branded<string, 'Uuid'>
export type Ean13 = Branded<string, 'Ean13'>
export type Port = Branded<number, 'Port'>
export type HttpMethod = Branded<string, 'HttpMethod'>

export const isString = /* @__PURE__ */ guard<string>('a string', (value) => typeof value === 'string')
export const isNonEmptyString = /* @__PURE__ */ guard<NonEmptyString>(
  'a non-empty string',
  (value) => typeof value === 'string' && value !== '',
)
export const isNumber = /* @__PURE__ */ guard<number>(
  'a number other than NaN',
  (value) => typeof value === 'number' && !Number.isNaN(value),
)
export const isInteger = /* @__PURE__ */ guard<Integer>('an integer', (value) => Number.isInteger(value))
export const isSafeInteger = /* @__PURE__ */ guard<SafeInteger>('a safe integer', (value) =>
  Number.isSafeInteger(value),
)
export const isBoolean = /* @__PURE__ */ guard<boolean>('a boolean', (value) => typeof value === 'boolean')
export const isBigInt = /* @__PURE__ */ guard<bigint>('a bigint', (value) => typeof value === 'bigint')
export const isSymbol = /* @__PURE__ */ guard<symbol>('a symbol', (value) => typeof value === 'symbol')
export const isFunction = /* @__PURE__ */ guard<checks.AnyFunction>(
  'a function',
  (value) => typeof value === 'function',
)
export const isArray = /* @__PURE__ */ guard<unknown[]>('an array', (value) => Array.isArray(value))
export const isNonEmptyArray = /* @__PURE__ */ guard(
  'a non-empty array',
  (value) => Array.isArray(value) && value.length > 0,
) as (<T>(value: readonly T[] | null | undefined) => value is NonEmptyArray<T>) & Guard<NonEmptyArray>
export const isObject = /* @__PURE__ */ guard<object>('an object', (value) => isObjectLike(value))
export const isPlainObject = /* @__PURE__ */ guard<Record<string, unknown>>('a plain object', (value) =>
  checks.isPlainObject(value),
)
export const isPrimitive = /* @__PURE__ */ guard<Primitive>('a primitive', (value) => Object(value) !== value)
export const isMap = /* @__PURE__ */ guard<Map<unknown, unknown>>('a Map', (value) => value instanceof Map)
export const isSet = /* @__PURE__ */ guard<Set<unknown>>('a Set', (value) => value instanceof Set)
export const isRegExp = /* @__PURE__ */ guard<RegExp>('a RegExp', (value) => value instanceof RegExp)
export const isError = /* @__PURE__ */ guard<Error>('an Error', (value) => checks.isError(value))
export const isValidDate = /* @__PURE__ */ guard<ValidDate>(
  'a valid Date',
  (value) => isDate(value) && !Number.isNaN(value.getTime()),
)
export const isPromise = /* @__PURE__ */ guard<PromiseLike<unknown>>('a promise', (value) => checks.isThenable(value))
export const isNull = /* @__PURE__ */ guard<null>('null', (value) => value === null)
export const isUndefined = /* @__PURE__ */ guard<undefined>('undefined', (value) => value === undefined)
export const isNullish = /* @__PURE__ */ guard<null | undefined>(
  'null or undefined',
  (value) => value === null || value === undefined,
)
export const isDefined = /* @__PURE__ */ guard<NonNullable<unknown>>(
  'a defined value',
  (value) => value !== null && value !== undefined,
)

const hasFormat = (value: unknown, format: RegExp): value is string => typeof value === 'string' && format.test(value)
const UUID = /^[\da-f]{8}-[\da-f]{4}-[1-8][\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/i
const uuidGuard = (version: string): Guard<Uuid> =>
  guard(`a version ${version} UUID`, (value) => hasFormat(value, UUID) && value[14] === version)

export const isIntegerString = /* @__PURE__ */ guard<IntegerString>('an integer string', (value) =>
  hasFormat(value, /^-?\d+$/),
)
export const isSafeIntegerString = /* @__PURE__ */ guard<SafeIntegerString>(
  'a safe integer string',
  (value) => hasFormat(value, /^-?\d+$/) && Number.isSafeInteger(Number(value)),
)
export const isIsoDateTime = /* @__PURE__ */ guard<IsoDateTime>(
  'an ISO 8601 date and time in UTC',
  (value) => hasFormat(value, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$/) && isRealDate(value),
)
export const isUuid = /* @__PURE__ */ guard<Uuid>('a UUID', (value) => hasFormat(value, UUID))
export const isUuidV1 = /* @__PURE__ */ uuidGuard('1')
export const isUuidV3 = /* @__PURE__ */ uuidGuard('3')
export const isUuidV4 = /* @__PURE__ */ uuidGuard('4')
export const isUuidV5 = /* @__PURE__ */ uuidGuard('5')
export const isUuidV7 = /* @__PURE__ */ uuidGuard('7')
export const isEan13 = /* @__PURE__ */ guard<Ean13>(
  'an EAN-13',
  (value) => hasFormat(value, /^\d{13}$/) && hasRightCheckDigit(value),
)
export const isPort = /* @__PURE__ */ guard<Port>(
  'a port from 1 to 65535',
  (value) => typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= 65_535,
)
export const isHttpMethod = /* @__PURE__ */ guard<HttpMethod>('an HTTP method', (value) =>
  hasFormat(value, /^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|CONNECT|TRACE)$/),
)

/** `Date` rolls 30 February over into March, so the text must survive the round trip. */
function isRealDate(text: string): boolean {
  return new Date(text).toJSON()?.slice(0, 19) === text.slice(0, 19)
}

function hasRightCheckDigit(digits: string): boolean {
  return [...digits].reduce((sum, digit, index) => sum + Number(digit) * (index % 2 ? 3 : 1), 0) % 10 === 0
}
