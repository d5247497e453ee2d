/** Reads and checks the arguments of `describe`, `it` and the hooks. */
import { checkNames, checkProperties, type Properties, timeoutOf } from '../model/properties'
import { unknownName } from '../model/suggest'
import { type AnyFunction, isPlainObject, kindOf } from '../model/values'

export interface TitledArguments {
  title: string
  properties: Properties
  body: AnyFunction | undefined
  /** `it("pays")`, for messages. */
  what: string
}

/** `(title, properties?, body?)`, or Jest's `(title, body, timeout)`. */
export function readTitled(name: string, [first, ...rest]: unknown[]): TitledArguments {
  const title = typeof first === 'function' ? first.name : first
  if (typeof title !== 'string' || title === '' || (typeof first === 'function' && rest.length === 0)) {
    throw new TypeError(`${name}() takes a title first, but got ${first === '' ? 'empty text' : kindOf(first)}.`)
  }
  const what = `${name}(${JSON.stringify(title)})`
  const hasProperties = isPlainObject(rest[0]) || (rest[0] === undefined && typeof rest[1] === 'function')
  const properties: Properties = { ...(hasProperties ? (rest.shift() as Properties) : {}) }
  const [body, timeout] = rest
  if (body !== undefined && typeof body !== 'function') {
    throw new TypeError(`${what} takes properties and then a function, but got ${kindOf(body)}.`)
  }
  if (isPlainObject(timeout)) throw new TypeError(`${what}: put the properties between the title and the function.`)
  if (timeout !== undefined) properties.timeout = timeout
  // An undefined value would hide the one that is inherited.
  for (const key of Object.keys(properties)) if (properties[key] === undefined) delete properties[key]
  checkProperties(properties, what)
  checkNames(properties.tags, `${what}: tags`)
  for (const key of ['skip', 'only', 'todo', 'failing', 'quarantine']) {
    if (typeof properties[key] === 'function') {
      throw new TypeError(`${what}: ${key} takes true or a reason, but got a function. Call it, or use t.skip().`)
    }
  }
  return { title, properties, body: body as AnyFunction | undefined, what }
}

/** `(hook, timeout?)` or `({ timeout }, hook)`. Mocha's title may come first. */
export function readHook(name: string, args: unknown[]): { hook: AnyFunction; timeout: number | undefined } {
  const rest = typeof args[0] === 'string' && args.length > 1 ? args.slice(1) : args
  const [hook, given] = isPlainObject(rest[0]) ? [rest[1], rest[0]] : rest
  if (typeof hook !== 'function') throw new TypeError(`${name}() takes a function, but got ${kindOf(hook)}.`)
  const { timeout, ...others } = isPlainObject(given) ? given : { timeout: given }
  const [other] = Object.keys(others)
  if (other) throw new TypeError(`${name}(): ${unknownName('option', other, ['timeout'])}`)
  checkProperties({ timeout }, `${name}()`)
  return { hook: hook as AnyFunction, timeout: timeout === undefined ? undefined : timeoutOf({ timeout }, 0) }
}
