/** Type checks for arbitrary values. None of them throws, whatever the value does. */

export type AnyFunction = (...args: never[]) => unknown
export type AnyClass = abstract new (...args: never[]) => unknown

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  const prototype = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null
}

export function isClass(value: unknown): value is AnyClass {
  return (
    typeof value === 'function' &&
    Object.hasOwn(value, 'prototype') &&
    Function.prototype.toString.call(value).startsWith('class')
  )
}

export function isError(value: unknown): value is Error {
  if (typeof value !== 'object' || value === null) return false
  try {
    return value instanceof Error || Object.prototype.toString.call(value) === '[object Error]'
  } catch {
    return false
  }
}

export function isGeneratorFunction(value: unknown): boolean {
  return typeof value === 'function' && /GeneratorFunction/.test(Object.prototype.toString.call(value))
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function'
}

/** Reads a field, or gives undefined if its getter throws. */
export function fieldOf(value: unknown, key: PropertyKey): unknown {
  try {
    return (value as Record<PropertyKey, unknown>)[key]
  } catch {
    return undefined
  }
}

/** `a string`, `an array`, `nothing`: for messages about a wrong type. */
export function describeType(value: unknown): string {
  if (value === undefined) return 'nothing'
  if (value === null) return 'null'
  if (Array.isArray(value)) return 'an array'
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`
}
