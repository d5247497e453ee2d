/** Turns whatever was thrown into an error, and errors into records: those of a test, and those of the run. */
import type { ErrorRecord, Json, Phase, RunErrorRecord } from '../model/events'
import type { PhaseError } from '../model/test'
import { maskedIfLonger, truncateMiddle } from '../values/plain-text'
import { showValue, toJson } from '../values/to-json'
import { fieldOf, isError } from '../values/type-checks'

/** Writes a value over many lines, for a diff. */
export type Inspect = (value: unknown) => string

const MAX_CAUSE_DEPTH = 5
const MAX_AGGREGATE_MEMBERS = 20
/** Of all the causes and members in one error, which may share them. */
const MAX_INNER_ERRORS = 60
const MAX_INNER_FIELDS_LENGTH = 65_536
const MAX_SHARED_START = 8000
const NOT_FIELDS = new Set(['name', 'message', 'stack', 'cause', 'errors', 'matcherResult'])
/** supertest throws plain errors, and cuts its own frames from their stacks. */
const SUPERTEST_MESSAGE =
  /^expected (\d{3} "[^"]*", got \d{3} "|(one of )?"[\d, -]+", got \d{3} "|"[^"]+" (header field$|(matching |of ").*, got ")|body .* to match \/|.* response body, got )/s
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

/** Sets `phase` on the error. One that is frozen, or has another phase, is wrapped in an object that inherits from it. */
export function withPhase(error: Error, phase: Phase): PhaseError {
  const known = fieldOf(error, 'phase')
  if (known === phase) return error as PhaseError
  const descriptor = { value: phase, configurable: true }
  if (known === undefined && Reflect.defineProperty(error, 'phase', descriptor)) return error as PhaseError
  const own = Object.getOwnPropertyDescriptors(error)
  const text = (key: string): PropertyDescriptor => ({ value: fieldOf(error, key) })
  return Object.create(error, {
    ...own,
    name: text('name'),
    message: text('message'),
    stack: text('stack'),
    phase: descriptor,
  })
}

/** Knows node:assert, Chai, staf/assert, sinon.assert, supertest, expect.js, and the `expect` of Jest and Playwright. */
export function isAssertionError(error: Error): boolean {
  const className = fieldOf(fieldOf(error, 'constructor'), 'name')
  return (
    fieldOf(error, 'name') === 'AssertionError' ||
    fieldOf(error, 'name') === 'AssertError' ||
    fieldOf(error, 'code') === 'ERR_ASSERTION' ||
    fieldOf(error, 'showDiff') === true ||
    (className === 'Error' && SUPERTEST_MESSAGE.test(textOf(error, 'message'))) ||
    fieldOf(error, 'matcherResult') !== undefined ||
    className === 'JestAssertionError' ||
    className === 'ExpectError'
  )
}

const CONNECTION_CODE =
  /^(ECONN[A-Z]+|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|EPIPE|E(SOCKET)?TIMEDOUT|UND_ERR_(SOCKET|\w+_TIMEOUT))$/
/** fetch, browsers and Playwright's `request` give no code. */
const CONNECTION_MESSAGE =
  /^fetch failed$|\bnet::ERR_|\bNS_ERROR_(CONNECTION|NET)_|^\w+\.\w+: (socket hang up|\w+ E(CONN|NOTFOUND|AI_AGAIN|TIMEDOUT))/

/** Whether the system under test gave no answer, by this error or its causes. That says nothing of what it would answer. */
export function isConnectionErrorOrTimeout(error: unknown, depth = 0): boolean {
  if (!isError(error) || isAssertionError(error) || depth > MAX_CAUSE_DEPTH) return false
  if (fieldOf(error, 'name') === 'TimeoutError' || CONNECTION_CODE.test(textOf(error, 'code'))) return true
  return (
    CONNECTION_MESSAGE.test(textOf(error, 'message')) || isConnectionErrorOrTimeout(fieldOf(error, 'cause'), depth + 1)
  )
}

export function recordError(
  thrown: unknown,
  inspect: Inspect = inspectAsJson,
  depth = 0,
  budget = { errors: MAX_INNER_ERRORS },
): ErrorRecord {
  const error = toError(thrown)
  const record: ErrorRecord = {
    name: textOf(error, 'name') || 'Error',
    message: textOf(error, 'message'),
    stack: textOf(error, 'stack'),
  }
  const [cause, members] = [fieldOf(error, 'cause'), membersOf(error)]
  const isAggregate = Array.isArray(members) && members.every(isError)
  const comparison = comparisonOf(error, inspect)
  const fields = fieldsOf(error, depth === 0 ? undefined : MAX_INNER_FIELDS_LENGTH)
  if (cause !== undefined && !isError(cause)) fields.cause = toJson(cause)
  if (members !== undefined && !isAggregate) fields.errors = toJson(members)
  const kept = depth < 2 && isAggregate ? members.slice(0, Math.min(MAX_AGGREGATE_MEMBERS, budget.errors)) : undefined
  budget.errors -= kept?.length ?? 0
  if (depth < MAX_CAUSE_DEPTH && isError(cause) && cause !== error && budget.errors > 0) {
    budget.errors--
    record.cause = recordError(cause, inspect, depth + 1, budget)
  }
  if (kept) record.errors = kept.map((member) => recordError(member, inspect, depth + 1, budget))
  if (Object.keys(fields).length > 0) record.fields = fields
  if (comparison) record.comparison = comparison
  return record
}

/** When both a block and the disposal of its `using` throw, a `SuppressedError` holds the two errors. */
function membersOf(error: Error): unknown {
  return isSuppressed(error) ? SUPPRESSED_KEYS.map((key) => fieldOf(error, key)) : fieldOf(error, 'errors')
}

/** One that was deserialized from its record has `errors` instead. */
function isSuppressed(error: Error): boolean {
  return fieldOf(error, 'name') === 'SuppressedError' && 'suppressed' in error
}

function textOf(error: Error, key: string): string {
  const value = fieldOf(error, key)
  if (value === undefined) return ''
  return typeof value === 'string' ? truncateMiddle(value) : showValue(value)
}

function fieldsOf(error: Error, maxLength: number | undefined): Record<string, Json> {
  const members = isSuppressed(error) ? SUPPRESSED_KEYS : []
  const keys = Object.keys(error).filter((key) => !NOT_FIELDS.has(key) && !members.includes(key))
  return toJson(Object.fromEntries(keys.map((key) => [key, fieldOf(error, key)])), maxLength) as Record<string, Json>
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
function aroundFirstDifference(...sides: [string, string]): ErrorRecord['comparison'] {
  const [expected, actual] = sides.map((text) => maskedIfLonger(text, MAX_SHARED_START)) as typeof sides
  let same = 0
  while (same < expected.length && expected[same] === actual[same]) same++
  const from = same > MAX_SHARED_START ? same - 1000 : 0
  const show = (text: string): string => truncateMiddle(from > 0 ? `…${text.slice(from)}` : text)
  return { expected: show(expected), actual: show(actual) }
}

function inspectAsJson(value: unknown): string {
  return JSON.stringify(toJson(value), null, 2)
}

/** Cuts the call log that ends Playwright's messages to its first entry. The rest lists each try, and differs between runs. */
export function withShortCallLog(message: string): string {
  return message.replace(/(^Call log:\n[^\n]*)[\s\S]*/im, '$1')
}

/** Holds what a plugin's hook threw, as its `cause`. */
export class PluginError extends Error {
  constructor(
    readonly plugin: string,
    cause: unknown,
  ) {
    super(`The plugin "${plugin}" threw.`, { cause })
  }
}

export function hookError(hook: string, thrown: unknown): RunErrorRecord {
  const isPlugin = thrown instanceof PluginError
  const record = recordError(isPlugin ? thrown.cause : thrown)
  const message = `The ${hook} hook${isPlugin ? ` of the plugin "${thrown.plugin}"` : ''} threw: ${record.message}`
  // Reporters find the frames of a stack by looking after its message.
  return { ...record, message, stack: record.stack.replace(record.message, () => message), file: '' }
}

/** For a queue or properties that were changed after planning, to something that staf cannot use. */
export function editError(hooks: { analyze?: unknown }, thrown: unknown, test = 'a test'): RunErrorRecord {
  if (hooks.analyze) return hookError('analyze', thrown)
  const { name, message } = recordError(thrown)
  return runError(
    name,
    `A test or a hook changed the properties of ${test} to a value that staf cannot use: ${message}`,
  )
}

/** An error of the run that staf raises itself. */
export function runError(name: string, message: string, file = ''): RunErrorRecord {
  return { name, message, stack: '', file }
}
