/** Turns whatever was thrown into an error, and errors into records. */
import type { ErrorRecord, Json, Phase } from './events'
import type { PhaseError } from './test'
import { shorten, showValue, toJson } from './to-json'
import { fieldOf, isError } from './values'

/** Writes a value over many lines, for a diff. */
export type Inspect = (value: unknown) => string

const LONGEST_CHAIN = 5
const MOST_MEMBERS = 20
const NOT_FIELDS = new Set(['name', 'message', 'stack', 'cause', 'errors', 'matcherResult'])
const SUPPRESSED_KEYS = ['suppressed', 'error']

export function toError(thrown: unknown): Error {
  if (isError(thrown)) return thrown
  return plainError('Error', `A value that is not an Error was thrown: ${showValue(thrown, 2000)}`, { cause: thrown })
}

/** An error that staf raises about a user's code. It has no frames, since they would all be ours. */
export function plainError(name: string, message: string, options?: ErrorOptions): Error {
  const error = new Error(message, options)
  Object.defineProperty(error, 'name', { value: name, writable: true, configurable: true })
  error.stack = `${name}: ${message}`
  return error
}

/** The error itself where it can take the mark; else a stand-in that inherits all of it. */
export function withPhase(error: Error, phase: Phase): PhaseError {
  const known = fieldOf(error, 'phase')
  if (known === phase) return error as PhaseError
  const mark = { value: phase, configurable: true }
  if (known === undefined && Reflect.defineProperty(error, 'phase', mark)) return error as PhaseError
  const own = Object.getOwnPropertyDescriptors(error)
  const text = (key: string): PropertyDescriptor => ({ value: fieldOf(error, key) })
  return Object.create(error, {
    ...own,
    name: text('name'),
    message: text('message'),
    stack: text('stack'),
    phase: mark,
  })
}

/** Knows node:assert, Chai, staf/assert, and the `expect` of Jest and Playwright. */
export function isAssertionError(error: Error): boolean {
  const className = fieldOf(fieldOf(error, 'constructor'), 'name')
  return (
    fieldOf(error, 'name') === 'AssertionError' ||
    fieldOf(error, 'code') === 'ERR_ASSERTION' ||
    fieldOf(error, 'matcherResult') !== undefined ||
    className === 'JestAssertionError' ||
    className === 'ExpectError'
  )
}

export function recordError(thrown: unknown, inspect: Inspect = inspectAsJson, depth = 0): ErrorRecord {
  const error = toError(thrown)
  const record: ErrorRecord = {
    name: textOf(error, 'name') || 'Error',
    message: textOf(error, 'message'),
    stack: textOf(error, 'stack'),
  }
  const [cause, members] = [fieldOf(error, 'cause'), membersOf(error)]
  const isAggregate = Array.isArray(members) && members.every(isError)
  const comparison = comparisonOf(error, inspect)
  const fields = fieldsOf(error)
  if (cause !== undefined && !isError(cause)) fields.cause = toJson(cause)
  if (members !== undefined && !isAggregate) fields.errors = toJson(members)
  if (depth < LONGEST_CHAIN && isError(cause) && cause !== error) record.cause = recordError(cause, inspect, depth + 1)
  if (depth < 2 && isAggregate) {
    record.errors = members.slice(0, MOST_MEMBERS).map((member) => recordError(member, inspect, depth + 1))
  }
  if (Object.keys(fields).length > 0) record.fields = fields
  if (comparison) record.comparison = comparison
  return record
}

/** When both a block and the disposal of its `using` throw, the error says nothing but holds the two. */
function membersOf(error: Error): unknown {
  return isSuppressed(error) ? SUPPRESSED_KEYS.map((key) => fieldOf(error, key)) : fieldOf(error, 'errors')
}

/** One that was made again from its record has `errors` instead. */
function isSuppressed(error: Error): boolean {
  return fieldOf(error, 'name') === 'SuppressedError' && 'suppressed' in error
}

function textOf(error: Error, key: string): string {
  const value = fieldOf(error, key)
  if (value === undefined) return ''
  return typeof value === 'string' ? shorten(value) : showValue(value)
}

function fieldsOf(error: Error): Record<string, Json> {
  const members = isSuppressed(error) ? SUPPRESSED_KEYS : []
  const keys = Object.keys(error).filter((key) => !NOT_FIELDS.has(key) && !members.includes(key))
  return toJson(Object.fromEntries(keys.map((key) => [key, fieldOf(error, key)]))) as Record<string, Json>
}

/** Operators of node:assert whose `expected` is no value to compare with. */
const NOT_COMPARISONS = /^(not|doesNot|fail$|match$|throws$|rejects$|ifError$|==$|!=$)/

function comparisonOf(error: Error, inspect: Inspect): ErrorRecord['comparison'] {
  if (!isAssertionError(error) || fieldOf(error, 'showDiff') === false) return undefined
  try {
    const sides = (fieldOf(error, 'matcherResult') ?? error) as Record<string, unknown>
    if (!('expected' in sides && 'actual' in sides) || NOT_COMPARISONS.test(String(sides.operator))) return undefined
    const bothText = typeof sides.expected === 'string' && typeof sides.actual === 'string'
    const show = bothText && `${sides.expected}${sides.actual}`.includes('\n') ? String : inspect
    const [expected, actual] = [show(sides.expected), show(sides.actual)]
    return expected === actual ? undefined : aroundFirstDifference(expected, actual)
  } catch {
    return undefined
  }
}

/** Drops the shared start of two huge texts, so that shortening them does not hide where they differ. */
function aroundFirstDifference(expected: string, actual: string): ErrorRecord['comparison'] {
  let same = 0
  while (same < expected.length && expected[same] === actual[same]) same++
  const from = same > 8000 ? same - 1000 : 0
  const show = (text: string): string => shorten(from > 0 ? `…${text.slice(from)}` : text)
  return { expected: show(expected), actual: show(actual) }
}

function inspectAsJson(value: unknown): string {
  return JSON.stringify(toJson(value), null, 2)
}
