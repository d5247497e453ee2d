/** Runs a user's function as a check: a predicate, which returns a truthy value, or a function that asserts. */

import { isAssertionError } from '../../base/errors/error-record'
import { shorten } from '../../base/values/plain-text'
import { hasTokensAt, sourceOf, tokensOf } from '../../base/values/source-tokens'
import { isClass, isError, isThenable } from '../../base/values/type-checks'
import { isMatcher, type Mismatch, type Predicate } from './mismatch'

/** The name of an assertion function, such as `assert.equal`, or `import_strict.ok` as esbuild writes an imported one. */
const ASSERTION_NAME =
  /^((import_\w+\.)?(assert(\.\w+)*|(assert|expect)[A-Z]\w*|expect|that)|import_(\w*assert|strict)\d*(\.(?!is[A-Z])\w+)+|ok|equal|strictEqual|deepEqual|deepStrictEqual)$/

/** `String`, `Date` and their like can be called, and would pass nearly any value as a predicate. */
export function isConstructor(value: unknown): value is abstract new (...args: never[]) => unknown {
  if (typeof value !== 'function' || !value.prototype) return false
  return isNative(value) || isClass(value) || value === Date || value.prototype instanceof Error
}

function isNative(fn: unknown): boolean {
  return sourceOf(fn).includes('[native code]') && hasTokensAt(tokensOf(fn).slice(-5), 0, '[', 'native', 'code', ']')
}

export function predicateLabel(predicate: Predicate<unknown>): string {
  const { name } = predicate
  // An arrow function in an object literal is named after its key, which says nothing about what it tests.
  if (name && (predicate.prototype || /^(is|has)[A-Z]/.test(name))) return name
  return shorten(String(predicate).replace(/\s+/g, ' '), 100)
}

/** Undefined if `actual` satisfies the function. Otherwise, what there is to add to the mismatch. */
export function runPredicate(predicate: Predicate<unknown>, actual: unknown): Partial<Mismatch> | undefined {
  let answer: unknown
  try {
    answer = predicate(actual)
  } catch (thrown) {
    if (!isError(thrown) || !isAssertionError(thrown)) throw thrown
    return { cause: thrown, reason: () => shorten(thrown.message.replace(/\s+/g, ' ').trim(), 200) }
  }
  if (answer === undefined) return readUndefined(predicate)
  if (isMatcher(answer) || typeof answer === 'function') {
    const { name } = predicate
    throw new TypeError(`${name || predicateLabel(predicate)} makes a matcher, so it must be called: ${name}(…).`)
  }
  if (isError(answer)) return { cause: answer, reason: () => 'it returned an error' }
  if (!isThenable(answer)) return answer ? undefined : {}
  answer.then(undefined, () => {})
  const fix = 'Await the value first, or use eventually()'
  throw new TypeError(`The predicate ${predicateLabel(predicate)} returned a promise. ${fix}.`)
}

/** Only its source tells `(order) => order.paidAt`, which said no, from a function whose assertions all held. */
function readUndefined(predicate: Predicate<unknown>): Partial<Mismatch> | undefined {
  const tokens = tokensOf(predicate)
  const arrow = tokens.indexOf('=>')
  const headEnd = tokens.findIndex((token) => token === '=>' || token === ')')
  const parameters = tokens.slice(0, headEnd)
  const call = tokens.findIndex((_, at) => {
    const callee = calleeAt(tokens, at)
    return ASSERTION_NAME.test(callee) && !parameters.includes(callee)
  })
  // esbuild calls an imported function as `(0, module.name)(…)`.
  const isWholeBody = arrow >= 0 && call === arrow + (hasTokensAt(tokens, arrow + 1, '(', '0', ',') ? 4 : 1)
  const has = (...wanted: string[]): boolean => tokens.some((_, at) => hasTokensAt(tokens, at, ...wanted))
  if (isWholeBody && !['&&', '||', '??', '?'].some((operator) => has(operator))) return undefined
  const asserts = call >= 0 || has('.', 'should', '.') || has('throw') || /^(assert([A-Z]|$)|ok$)/.test(predicate.name)
  const body = tokens[headEnd + 1] === '=>' ? headEnd + 2 : headEnd + 1
  const returnsValue = tokens.some((token, at) => token === 'return' && ![';', '}'].includes(tokens[at + 1] as string))
  if (tokens[body] !== '{' || isNative(predicate) || returnsValue) return asserts ? { isUndecided: true } : {}
  if (asserts) return undefined
  const fix = 'Return true or false, or call assert or expect in the function itself'
  throw new TypeError(`The predicate ${predicateLabel(predicate)} returned nothing. ${fix}.`)
}

/** The dotted name that starts at `start`, if it is called. */
function calleeAt(tokens: string[], start: number): string {
  if (tokens[start - 1]?.endsWith('.')) return ''
  let end = start + 1
  while (tokens[end] === '.') end += 2
  return tokens[end] === '(' || hasTokensAt(tokens, end, ')', '(') ? tokens.slice(start, end).join('') : ''
}
