/** Wraps a function, to remember its results or to ignore its errors. */

type Store<Key, Value> = Pick<Map<Key, Value>, 'has' | 'get'> & { set(key: Key, value: Value): unknown }

/** Computes each key's value once. A call that throws is not remembered. A `WeakMap` as `values` lets go of old keys. */
export function memoize<Key, Value>(
  compute: (key: Key) => Value,
  values: Store<Key, Value> = new Map(),
): (key: Key) => Value {
  return (key) => {
    if (!values.has(key)) values.set(key, compute(key))
    return values.get(key) as Value
  }
}

export function unlessThrows<Value>(compute: () => Value): Value | undefined {
  try {
    return compute()
  } catch {
    return undefined
  }
}
