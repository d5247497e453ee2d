/** The parts from which the checks of config keys are built. */
import * as v from 'valibot'
import { DURATION_HINT, readDuration } from '../src/base/values/duration'
import { describeType, isGeneratorFunction } from '../src/base/values/type-checks'

export const isText = (value: unknown): boolean => typeof value === 'string' && value !== ''
export const isObject = (value: unknown): value is Record<string, unknown> => describeType(value) === 'an object'
export const isInteger = (value: unknown, min: number): boolean => Number.isInteger(value) && (value as number) >= min

export const required = (isValid: (value: unknown) => boolean, expected: string): v.GenericSchema =>
  v.custom(isValid, `expected ${expected}`)
export const optional = (isValid: (value: unknown) => boolean, expected: string): v.GenericSchema =>
  v.optional(required(isValid, expected))

/** The keys of each object, by its path, for suggestions. */
export const knownKeys = new Map<string, string[]>()

export function object(path: string, entries: v.ObjectEntries): v.GenericSchema {
  knownKeys.set(path, Object.keys(entries))
  return v.pipe(required(isObject, 'an object'), v.strictObject(entries, 'expected a value') as v.GenericSchema)
}

/** `v.record` alone would take an array. */
export function record(value: v.GenericSchema, expected: string): v.GenericSchema {
  return v.pipe(required(isObject, expected), v.record(v.string(), value) as v.GenericSchema)
}

export const func = v.pipe(
  required((value) => typeof value === 'function', 'a function'),
  required((value) => !isGeneratorFunction(value), 'a plain or async function, since only a fixture can yield'),
)
export const hook = v.optional(func)
export const flag = optional((value) => typeof value === 'boolean', 'true or false')
export const duration = optional((value) => readDuration(value) !== undefined, DURATION_HINT)
export const finiteDuration = optional(
  (value) => Number.isFinite(readDuration(value)),
  "milliseconds, or text such as '250ms', '30s' or '2m'",
)
export const backoff = optional((value) => Number.isFinite(value) && (value as number) >= 1, 'a number from 1')
export const positiveInteger = required((value) => isInteger(value, 1), 'a whole number, 1 or more')
export const stringOrStrings = (what: string): v.GenericSchema =>
  optional((value) => [value].flat().every(isText), what)
