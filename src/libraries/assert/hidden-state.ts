/** What an instance shows of the state that is in none of its keys: its items, and what its `#private` fields back. */
import { tokensOf } from '../../base/values/source-tokens'
import { fieldOf, isPlainObject } from '../../base/values/type-checks'
import { isIterable, itemsOf } from './items'
import { isDate } from './object-kind'

/** A private name, or a helper that compilers write in its place for older targets. */
const PRIVATE_FIELD = /^(#|__private(Add|Get)$|__classPrivateField)/

const gettersByPrototype = /* @__PURE__ */ new WeakMap<object, string[] | undefined>()

export function hasHiddenState(value: object): boolean {
  return isIterable(value) || gettersOverPrivateFields(Object.getPrototypeOf(value)) !== undefined
}

/** Empty if nothing shows the state. */
export function hiddenStateOf(value: object): Record<string, unknown> {
  const state: Record<string, unknown> = isIterable(value) ? { items: itemsOf(value) } : {}
  const getters = gettersOverPrivateFields(Object.getPrototypeOf(value))
  if (!getters) return state
  for (const name of getters) {
    const read = fieldOf(value, name)
    // Other objects may be made anew on each read, without end: `get negated()`.
    if (Object(read) !== read || Array.isArray(read) || isPlainObject(read) || isDate(read)) state[name] = read
  }
  for (const name of ['toJSON', 'toString', 'valueOf']) {
    const method = fieldOf(value, name)
    if (typeof method === 'function' && method !== fieldOf({}, name)) state[`${name}()`] = method.call(value)
  }
  return state
}

/** Undefined unless a class in the chain has private fields. */
function gettersOverPrivateFields(prototype: object | null): string[] | undefined {
  if (prototype === null || prototype === Object.prototype) return undefined
  if (gettersByPrototype.has(prototype)) return gettersByPrototype.get(prototype)
  const inherited = gettersOverPrivateFields(Object.getPrototypeOf(prototype))
  const members = Object.getOwnPropertyDescriptors(prototype)
  const type: unknown = fieldOf(members.constructor, 'value')
  const isPrivate = typeof type === 'function' && tokensOf(type).some((token, at, all) => PRIVATE_FIELD.test(token) && (token[0] !== '#' || all[at - 2] === 'this'))
  const own = Object.keys(members).filter((name) => members[name]?.get)
  const getters = isPrivate || inherited ? [...own, ...(inherited ?? [])] : undefined
  gettersByPrototype.set(prototype, getters)
  return getters
}
