/** Keeps a value on another library's object, where that library and `inspect` do not see it. */

interface HiddenField<Value> {
  has(target: object): boolean
  get(target: object): Value | undefined
  /** Only once for each object. */
  add(target: object, value: Value): void
}

/** A `WeakMap` would do, but an entry for every request slows garbage collection. */
export function hiddenField<Value>(): HiddenField<Value> {
  const key = Symbol('staf')
  return {
    has: (target) => key in target,
    get: (target) => Reflect.get(target, key),
    add: (target, value) => void Object.defineProperty(target, key, { value }),
  }
}
