/** Keeps a value on another library's object, where that library and `inspect` cannot see it. */

class Existing {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: it makes a subclass put its private field on `target`
    return target
  }
}

interface HiddenField<Value> {
  has(target: object): boolean
  get(target: object): Value | undefined
  /** Only once for each object. */
  add(target: object, value: Value): void
}

/** A `WeakMap` would do, but an entry for every request slows garbage collection. */
export function hiddenField<Value>(): HiddenField<Value> {
  return class Field extends Existing {
    readonly #value: Value

    constructor(target: object, value: Value) {
      super(target)
      this.#value = value
    }

    static has(target: object): boolean {
      return #value in target
    }

    static get(target: object): Value | undefined {
      return #value in target ? target.#value : undefined
    }

    static add(target: object, value: Value): void {
      new Field(target, value)
    }
  }
}
