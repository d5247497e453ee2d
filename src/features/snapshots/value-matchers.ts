/** The matchers that compare a value with a snapshot. They fit the `expect.extend` of both Jest and Playwright. */
import { describeType, fieldOf, isPlainObject, isThenable } from '../../base/values/type-checks'
import { Baseline } from './baseline'
import { formatValue } from './format-value'
import { countInlineSnapshot, readJestBaseline } from './jest-baselines'

export interface MatcherState {
  isNot?: boolean | undefined
  promise?: string | undefined
}

export interface MatcherResult {
  pass: boolean
  message(): string
  expected?: unknown
  actual?: unknown
}

export const PASSED: MatcherResult = { pass: true, message: () => '' }

/** Each takes a name or an inline snapshot. The first two may take properties before it. */
export const VALUE_MATCHERS = {
  toMatchSnapshot: valueMatcher('toMatchSnapshot', compareWithBaseline),
  toMatchInlineSnapshot: valueMatcher('toMatchInlineSnapshot', compareInline),
  toThrowErrorMatchingSnapshot: valueMatcher('toThrowErrorMatchingSnapshot', compareWithBaseline),
  toThrowErrorMatchingInlineSnapshot: valueMatcher('toThrowErrorMatchingInlineSnapshot', compareInline),
}

export const { toMatchSnapshot } = VALUE_MATCHERS

function valueMatcher(matcher: string, compare: typeof compareInline) {
  return function (this: MatcherState, received: unknown, ...args: unknown[]): MatcherResult {
    const { value, text } = readArguments(matcher, this, received, args)
    if (matcher.startsWith('toMatch')) return compare(matcher, value, text)
    const compareError = (error: unknown): MatcherResult =>
      compare(matcher, fieldOf(error, 'message') ?? error, text, error)
    if (this.promise === 'rejects') return compareError(received)
    if (typeof received !== 'function')
      throw new TypeError(`${matcher} needs a function, but got ${describeType(received)}.`)
    try {
      received()
    } catch (error) {
      return compareError(error)
    }
    return mismatch(matcher, 'the function did not throw')
  }
}

/** Removes the indentation that a snapshot has from standing in the source. */
export function dedent(text: string): string {
  const [first = '', ...rest] = text.trimEnd().split('\n')
  if (first.trim() !== '') return `${text.trim()}\n`
  const indent = rest.reduce((least, line) => (line.trim() ? Math.min(least, line.search(/\S/)) : least), Infinity)
  return `${rest.map((line) => line.slice(indent)).join('\n')}\n`
}

function compareWithBaseline(
  matcher: string,
  value: unknown,
  name: string | undefined,
  thrown?: unknown,
): MatcherResult {
  const baseline = new Baseline({ matcher, name, extension: '.snap' })
  const actual = formatValue(value)
  const own = baseline.readText()
  // It counts the test's snapshots, so it is called even if its answer is not needed.
  const ofJest = readJestBaseline(baseline, name)
  const expected = own ?? ofJest
  // Jest's files hold every line end as a line feed.
  const isSame = expected === (own === undefined ? actual.replace(/␍\n?/g, '\n') : actual)
  if (expected === undefined) baseline.recordMissing(actual)
  else if (isSame || isWholeError(expected, thrown)) baseline.recordMatch()
  else {
    const advice = baseline.recordChange(actual)
    if (advice) return mismatch(matcher, `the value differs from its baseline\n\n${advice}`, expected, actual)
  }
  return PASSED
}

function compareInline(matcher: string, value: unknown, text: string | undefined, thrown?: unknown): MatcherResult {
  countInlineSnapshot()
  const actual = formatValue(value)
  if (text === undefined) {
    const literal = actual.trimEnd().replace(/[`\\]|\$\{/g, '\\$&')
    return mismatch(matcher, `staf does not edit source files. Pass this as the argument:\n\n\`${literal}\``)
  }
  const expected = dedent(text)
  if (expected === actual || isWholeError(expected, thrown)) return PASSED
  return mismatch(matcher, 'the value differs from the snapshot', expected, actual)
}

/** Of what is thrown, Jest keeps the message, and Vitest all: `[TypeError: message]`. */
function isWholeError(snapshot: string, thrown: unknown): boolean {
  return thrown !== undefined && snapshot === formatValue(thrown)
}

function mismatch(matcher: string, why: string, expected?: string, actual?: string): MatcherResult {
  return { pass: false, message: () => `expect(received).${matcher}() failed: ${why}`, expected, actual }
}

function readArguments(
  matcher: string,
  { isNot, promise }: MatcherState,
  received: unknown,
  args: unknown[],
): { value: unknown; text: string | undefined } {
  if (isNot) throw new TypeError(`${matcher} cannot be used with "not".`)
  if (isThenable(received)) throw new TypeError(`${matcher} got a promise. Await it, or use "resolves".`)
  const takesProperties = matcher.startsWith('toMatch') && typeof args[0] === 'object' && args[0] !== null
  // After `rejects`, Jest's `expect` adds a second argument to the matchers of what is thrown.
  const given = promise && matcher.startsWith('toThrow') ? args.slice(0, 1) : args
  const [text, ...others] = takesProperties ? given.slice(1) : given
  if ((text !== undefined && typeof text !== 'string') || others.length > 0) {
    throw new TypeError(`${matcher} takes one string, but got ${[text, ...others].map(describeType).join(' and ')}.`)
  }
  return { value: takesProperties ? withMatchers(received, args[0], 'received') : received, text }
}

/** Puts each asymmetric matcher, such as `expect.any(Date)`, in place of the part of `value` that it accepts. */
function withMatchers(value: unknown, properties: unknown, path: string): unknown {
  const isMatcher = typeof fieldOf(properties, 'asymmetricMatch') === 'function'
  const isNested = !isMatcher && (isPlainObject(properties) || Array.isArray(properties))
  if (isNested && typeof value === 'object' && value !== null) {
    const copy = Array.isArray(value) ? [...value] : { ...value }
    for (const [key, inner] of Object.entries(properties)) {
      Reflect.set(copy, key, withMatchers(fieldOf(value, key), inner, `${path}.${key}`))
    }
    return copy
  }
  const accepts = isMatcher
    ? (properties as { asymmetricMatch(value: unknown): boolean }).asymmetricMatch(value)
    : formatValue(value) === formatValue(properties)
  if (accepts) return properties
  const [expected, actual] = [properties, value].map((side) => formatValue(side).trimEnd())
  const error = new Error(
    `A snapshot's properties do not match: expected ${path} to be ${expected}, but it is ${actual}`,
  )
  throw Object.assign(error, { name: 'AssertionError' })
}
