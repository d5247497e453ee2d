/** Checks the arguments of matchers and assertions. A wrong one is a mistake in the test, which `not` must not pass. */
import { unknownName } from '../../base/errors/usage-error'
import { plural } from '../../base/values/plain-text'
import { isError, isPlainObject } from '../../base/values/type-checks'
import { describeValue } from './describe-value'
import type { Message } from './failure'
import { typeName } from './guard'
import { guardOrMatcherOf, isGuard, isMatcher } from './mismatch'

export function requireArgument(isValid: boolean, name: string, wanted: string, given: unknown): void {
  if (!isValid) throw new TypeError(`${name}() takes ${wanted}, but was given ${describeValue(given)}.`)
}

/** Refuses arguments that would be dropped. `ids.map(equalTo)` is no mistake. */
export function requireAtMost(count: number, name: string, given: ArrayLike<unknown>): void {
  if (given.length <= count || (count === 1 && isCallback(given))) return
  const wanted = count === 0 ? 'no argument' : plural(count, 'argument')
  const fix = count === 0 ? '' : ' To check several things, use allOf(…) or one assertion for each.'
  throw new TypeError(`${name}() takes ${wanted}, but was given ${given.length}.${fix}`)
}

/** Whether these are the arguments that `map` and `forEach` pass: an item, its key and the collection. */
export function isCallback(given: ArrayLike<unknown>): boolean {
  const [item, key, collection] = Array.from(given)
  if (given.length !== 3 || Object(collection) !== collection) return false
  if (collection instanceof Set || collection instanceof Map) return collection.has(key)
  return typeof key === 'number' && Object.is((collection as unknown[])[key], item)
}

/** Joins the message arguments, as `console.log` would. A function, which makes the error, must stand alone. */
export function readMessage(name: string, [message, ...more]: readonly unknown[]): Message | undefined {
  requireMessage(name, message)
  if (more.length === 0) return message as Message | undefined
  const isText = typeof message !== 'function' && more.every((part) => typeof part !== 'function' && !isMatcher(part))
  if (!isText)
    throw new TypeError(
      `${name}() got a function or a matcher among the parts of its message. To check several things, use allOf(…).`,
    )
  const parts = message === undefined || message === null ? more : [message, ...more]
  return parts.map((part) => (typeof part === 'string' ? part : describeValue(part))).join(' ')
}

function requireMessage(name: string, message: unknown): void {
  const isCheck = isMatcher(message) || isGuard(message) || guardOrMatcherOf(message) !== undefined
  const isText = message === undefined || message === null || typeof message === 'string' || isError(message)
  if (isText || (typeof message === 'function' && !isCheck)) return
  const fix = name === 'that' ? 'Chain the check, as in that(value).is(matcher)' : 'To check both, use allOf(…)'
  const given = isCheck ? 'a matcher' : `type ${typeName(message)}`
  throw new TypeError(`${name}() takes a message as its last argument, but was given ${given}. ${fix}.`)
}

export function requireOptions(name: string, options: unknown, known: string[]): void {
  requireArgument(isPlainObject(options), name, `the options { ${known.join(', ')} }`, options)
  const unknown = Object.keys(options as object).find((key) => !known.includes(key))
  if (unknown !== undefined) throw new TypeError(`${name}(): ${unknownName('option', unknown, known)}`)
}
