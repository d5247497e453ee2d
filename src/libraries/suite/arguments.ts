/** Reads and checks the arguments of `describe`, `it` and the hooks. */

import { unknownName } from '../../base/errors/suggest'
import { checkMarks, checkNames, checkProperties, type Properties, timeoutOf } from '../../base/values/properties'
import { type AnyFunction, describeType, isPlainObject } from '../../base/values/type-checks'

export interface TitledArguments {
  title: string
  properties: Properties
  body: AnyFunction | undefined
  /** Names the call in messages, such as `it("pays")`. */
  label: string
}

/** An id needs a name for each `describe` and `it`. */
const UNTITLED = '(untitled)'

/** `(title, properties?, body?)`, or Jest's `(title, body, timeout)`. */
export function parseTitledArguments(name: string, [first, ...rest]: unknown[]): TitledArguments {
  const isTitle = typeof first === 'function' ? rest.length > 0 : typeof first === 'string' || typeof first === 'number'
  if (!isTitle) throw new TypeError(`${name}() takes a title first, but got ${describeType(first)}.`)
  const title = (typeof first === 'function' ? first.name : String(first)) || UNTITLED
  const label = `${name}(${JSON.stringify(title)})`
  const hasProperties = isPlainObject(rest[0]) || (rest[0] === undefined && typeof rest[1] === 'function')
  const properties: Properties = { ...(hasProperties ? (rest.shift() as Properties) : {}) }
  const [body, timeout] = rest
  if (body !== undefined && typeof body !== 'function') {
    throw new TypeError(`${label} takes properties and then a function, but got ${describeType(body)}.`)
  }
  if (isPlainObject(timeout)) throw new TypeError(`${label}: put the properties between the title and the function.`)
  if (timeout !== undefined) properties.timeout = timeout
  // An undefined value would hide the one that is inherited.
  for (const key of Object.keys(properties)) if (properties[key] === undefined) delete properties[key]
  checkProperties(properties, label)
  checkNames(properties.tags, `${label}: tags`)
  checkMarks(properties, label)
  return { title, properties, body: body as AnyFunction | undefined, label }
}

/** `(hook, timeout?)` or `({ timeout }, hook)`. Mocha's title may come first. */
export function parseHookArguments(name: string, args: unknown[]): { hook: AnyFunction; timeout: number | undefined } {
  const rest = typeof args[0] === 'string' && args.length > 1 ? args.slice(1) : args
  const [hook, options] = isPlainObject(rest[0]) ? [rest[1], rest[0]] : rest
  if (typeof hook !== 'function') throw new TypeError(`${name}() takes a function, but got ${describeType(hook)}.`)
  const { timeout, ...others } = isPlainObject(options) ? options : { timeout: options }
  const [other] = Object.keys(others)
  if (other) throw new TypeError(`${name}(): ${unknownName('option', other, ['timeout'])}`)
  checkProperties({ timeout }, `${name}()`)
  return { hook: hook as AnyFunction, timeout: timeout === undefined ? undefined : timeoutOf({ timeout }, 0) }
}
