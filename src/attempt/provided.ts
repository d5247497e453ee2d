/** Puts together `provided`: what `provide` returned, plus `env`, `vars`, the row and the fixtures. */
import { isPlainObject } from '../model/values'

export type Values = Record<string, unknown>

const NONE_UNBUILT = Object.prototype

/** `extras`, a new object, is laid over `base`, which is left unchanged, since `provide` may give one to many tests. */
export function combine(base: unknown, extras: Values, unbuilt: object): unknown {
  if (base === undefined || base === null)
    return unbuilt === NONE_UNBUILT ? extras : Object.setPrototypeOf(extras, unbuilt)
  if (isPlainObject(base)) {
    // Descriptors, so that a getter runs only for a test that reads it.
    const { getOwnPropertyDescriptors: fieldsOf } = Object
    return Object.create(unbuilt, { ...fieldsOf(base), ...fieldsOf(extras) })
  }
  // An instance keeps its methods and private fields.
  return new Proxy(Object(base), {
    has: (target, key) => Object.hasOwn(extras, key) || key in target,
    set: (target, key, value) =>
      Reflect.set(key === 'done' || Object.hasOwn(extras, key) ? extras : target, key, value),
    get(target, key) {
      if (Object.hasOwn(extras, key)) return extras[key as string]
      const value = target[key]
      return typeof value === 'function' && !Object.hasOwn(target, key) ? value.bind(target) : value
    },
  })
}

/** A staf 1.x test gets the very value that `provide` returned; `env` and `vars` join it out of sight. */
export function asProvided(base: unknown, always: Values): unknown {
  if (typeof base !== 'object' || base === null) return base
  for (const [key, value] of Object.entries(always)) {
    if (!(key in base)) Reflect.defineProperty(base, key, { value, writable: true, configurable: true })
  }
  return base
}

/** A prototype that explains a fixture which was read without being asked for. */
export function unbuiltFixtures(names: readonly string[]): object {
  if (names.length === 0) return NONE_UNBUILT
  const prototype = {}
  for (const name of names) {
    Object.defineProperty(prototype, name, {
      get(): never {
        const ways = `destructure it in the parameters, as ({ ${name} }) or in a hook ({ provided: { ${name} } })`
        throw new Error(`The fixture "${name}" is built only when asked for: ${ways}, or use @inject('${name}').`)
      },
      set(value: unknown) {
        Object.defineProperty(this, name, { value, enumerable: true, writable: true, configurable: true })
      },
    })
  }
  return prototype
}
