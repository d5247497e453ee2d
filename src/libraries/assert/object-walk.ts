/** Compares two objects one level deep, by their kind, and yields the pairs of parts that must be compared next. */
import { plural } from '../../base/values/plain-text'
import { tokensOf } from '../../base/values/source-tokens'
import { fieldOf, isPlainObject } from '../../base/values/type-checks'
import { className, describeValue } from './describe-value'
import { isGuard, type Mismatch, type PathStep, undecidedIfPromise } from './mismatch'
import {
  type AnyRecord,
  elementsOf,
  enumerableKeys,
  isBoxed,
  isDate,
  isEntryList,
  isEnumerable,
  isIterable,
  isObjectLike,
  isTemporal,
  itemsOf,
  objectKind,
} from './object-kind'
import { pairUp } from './pairing'

export interface Pair {
  actual: unknown
  expected: unknown
  step?: PathStep
  /** The walk is told whether a trial pair is equal. Any other pair that differs ends the comparison. */
  isTrial?: boolean
}

export type Walk = Generator<Pair, Mismatch | undefined, boolean>

type AnyMap = Map<unknown, unknown>

export function walkObjects(actual: object, expected: object, exact: boolean): Walk {
  const prototype = Object.getPrototypeOf(expected)
  if (!exact && prototype === Object.getPrototypeOf(actual)) {
    if (prototype === Object.prototype) return walkFields(actual, expected, false)
    if (Array.isArray(actual) && Array.isArray(expected)) return walkArrays(actual, expected)
  }
  return walkAnyKind(actual, expected, exact)
}

function* walkAnyKind(actual: object, expected: object, exact: boolean): Walk {
  const kind = objectKind(expected)
  if (kind !== objectKind(actual)) return { ...unequal(actual, expected), ...undecidedIfPromise(actual, expected) }
  if (exact && Object.getPrototypeOf(actual) !== Object.getPrototypeOf(expected)) {
    const name = (value: object): string => className(value) || 'none'
    return unequal(actual, expected, () => `the prototypes differ: ${name(expected)} and ${name(actual)}`)
  }
  const contents = walkContents(actual, expected, kind)
  if (contents) {
    const mismatch = yield* contents
    if (mismatch || !(exact || kind === 'Error')) return mismatch
    return yield* walkFields(actual, expected, exact, kind)
  }
  const hasKeys = Object.keys(expected).length + Object.keys(actual).length > 0
  // An iterator is used up by reading it.
  if (kind !== 'Object' && !hasKeys && (!isIterable(expected) || 'next' in expected))
    return unreadable(actual, expected)
  return (yield* walkFields(actual, expected, exact, kind)) ?? (yield* walkHiddenState(actual, expected, hasKeys))
}

/** If only one side has hidden state, the keys decide, provided that there are any. */
function* walkHiddenState(actual: object, expected: object, hasKeys: boolean): Walk {
  const count = [actual, expected].filter(hasHiddenState).length
  if (count === 0 || (count === 1 && hasKeys)) return undefined
  if (count === 1) return unequal(actual, expected, () => 'only one of the two has items or private fields')
  const [found, wanted] = [hiddenStateOf(actual), hiddenStateOf(expected)]
  if (!hasKeys && Object.keys(wanted).length === 0) return unreadable(actual, expected)
  if (yield { actual: found, expected: wanted, isTrial: true }) return undefined
  return unequal(actual, expected, () => `it shows ${describeValue(found)} in place of ${describeValue(wanted)}`)
}

function unreadable(actual: object, expected: object): Mismatch {
  const reason = (): string =>
    `what a ${className(expected) || objectKind(expected)} holds cannot be read, so it equals only itself`
  return { ...unequal(actual, expected, reason), isUndecided: true }
}

/** What a built-in holds apart from its properties. Undefined for any other object. */
function walkContents(actual: object, expected: object, kind: string): Walk | undefined {
  function* by(read: (value: never) => unknown): Walk {
    const isEqual = yield { actual: read(actual as never), expected: read(expected as never), isTrial: true }
    return isEqual ? undefined : unequal(actual, expected)
  }
  if (kind === 'Array') return walkArrays(actual as unknown[], expected as unknown[])
  if (kind === 'Map') return walkMaps(actual as AnyMap, expected as AnyMap)
  if (kind === 'Set') return walkSets(actual as Set<unknown>, expected as Set<unknown>)
  if (kind === 'Error') return walkErrors(actual, expected)
  if (kind === 'Date') return by((date: Date) => date.getTime())
  if (kind === 'RegExp') return by(({ source, flags, lastIndex }: RegExp) => [source, flags, lastIndex])
  if (kind === 'URL') return by((url: URL) => url.href)
  if (isTemporal(kind)) return by(String)
  if (isBoxed(kind)) return by((boxed: object) => boxed.valueOf())
  if (isEntryList(kind)) return by((entries: Iterable<unknown>) => [...entries])
  const [found, wanted] = [elementsOf(actual, kind), elementsOf(expected, kind)]
  return found && wanted && walkArrays(found, wanted)
}

function* walkArrays(actual: ArrayLike<unknown>, expected: ArrayLike<unknown>): Walk {
  const shared = Math.min(actual.length, expected.length)
  for (let key = 0; key < shared; key++) {
    const found = actual[key]
    const wanted = expected[key]
    if (!Object.is(found, wanted)) yield { actual: found, expected: wanted, step: { parent: actual, key } }
    else if (found === undefined && key in actual !== key in expected) {
      return onlyOnOneSide({ parent: actual, key }, key in actual ? 'expected' : 'actual', undefined)
    }
  }
  if (actual.length === expected.length) return undefined
  const step = { parent: actual, key: shared }
  const isLonger = actual.length > shared
  const mismatch = onlyOnOneSide(step, isLonger ? 'expected' : 'actual', (isLonger ? actual : expected)[shared])
  return { ...mismatch, reason: () => `${plural(actual.length, 'item')} in place of ${expected.length}` }
}

function* walkFields(actual: object, expected: object, exact: boolean, kind?: string): Walk {
  const wantedKeys = exact ? everyKey(expected, kind) : enumerableKeys(expected)
  const foundKeys = exact ? everyKey(actual, kind) : enumerableKeys(actual)
  const has = exact ? Object.hasOwn : isEnumerable
  for (let index = 0; index < wantedKeys.length; index++) {
    const key = wantedKeys[index] as PropertyKey
    const wanted = (expected as AnyRecord)[key]
    if (key !== foundKeys[index] && !has(actual, key)) return onlyOnOneSide({ parent: actual, key }, 'actual', wanted)
    const found = (actual as AnyRecord)[key]
    if (!Object.is(found, wanted)) yield { actual: found, expected: wanted, step: { parent: actual, key } }
    if (exact && isEnumerable(actual, key) !== isEnumerable(expected, key)) {
      return { ...unequal(found, wanted, () => 'only one of the two is enumerable'), path: [{ parent: actual, key }] }
    }
  }
  if (foundKeys.length === wantedKeys.length) return undefined
  const key = (foundKeys as PropertyKey[]).find((found) => !has(expected, found)) as PropertyKey
  return onlyOnOneSide({ parent: actual, key }, 'expected', (actual as AnyRecord)[key])
}

/** All own keys but indices, which `walkContents` compares, and an error's `stack`. */
function everyKey(value: object, kind: string | undefined): PropertyKey[] {
  const keys = Reflect.ownKeys(value)
  if (kind === 'Error') return keys.filter((key) => key !== 'stack')
  if (kind !== 'Array' && !ArrayBuffer.isView(value)) return keys
  return keys.filter((key) => typeof key === 'symbol' || !/^(0|[1-9]\d{0,8})$/.test(key))
}

function* walkErrors(actual: object, expected: object): Walk {
  const suppressedKeys = (expected as Error).name === 'SuppressedError' ? ['error', 'suppressed'] : []
  for (const key of ['name', 'message', 'cause', 'errors', ...suppressedKeys]) {
    yield { actual: (actual as AnyRecord)[key], expected: (expected as AnyRecord)[key], step: { parent: actual, key } }
  }
  return undefined
}

function* walkSets(actual: Set<unknown>, expected: Set<unknown>): Walk {
  const found = [...actual].filter((item) => !expected.has(item))
  const wanted = [...expected].filter((item) => !actual.has(item))
  const reason = yield* walkUnordered(found, wanted, describeValue)
  return reason && unequal(actual, expected, reason)
}

function* walkMaps(actual: AnyMap, expected: AnyMap): Generator<Pair, Mismatch | undefined, boolean> {
  const needsPairing = (key: unknown): boolean => isObjectLike(key) || isGuard(key)
  const wanted = [...expected].filter(([key]) => needsPairing(key))
  for (const [key, value] of expected) {
    if (needsPairing(key)) continue
    const step: PathStep = { parent: actual, key, via: 'entry' }
    if (!actual.has(key)) return onlyOnOneSide(step, 'actual', value)
    yield { actual: actual.get(key), expected: value, step }
  }
  const found = [...actual].filter(([key]) => needsPairing(key) || !expected.has(key))
  const [extra] = found
  if (extra && wanted.length === 0)
    return onlyOnOneSide({ parent: actual, key: extra[0], via: 'entry' }, 'expected', extra[1])
  const reason = yield* walkUnordered(found, wanted, (entry) => entry.map((part) => describeValue(part)).join(' => '))
  return reason && unequal(actual, expected, reason)
}

/** Returns the reason why the two lists cannot be paired one to one, if there is one. */
function* walkUnordered<T>(
  found: T[],
  wanted: T[],
  show: (item: T) => string,
): Generator<Pair, (() => string) | undefined, boolean> {
  const pairing = pairUp(wanted, found)
  let next = pairing.next()
  while (!next.done) {
    next = pairing.next(yield { expected: wanted[next.value[0]], actual: found[next.value[1]], isTrial: true })
  }
  const { wanted: missing, items } = next.value
  if (missing !== undefined) return () => `${show(wanted[missing] as T)} is missing`
  return items.length > 0 ? () => `${show(found[items[0] as number] as T)} is one too many` : undefined
}

function unequal(actual: unknown, expected: unknown, reason?: () => string): Mismatch {
  return { path: [], expected, actual, reason }
}

function onlyOnOneSide(step: PathStep, absent: 'actual' | 'expected', value: unknown): Mismatch {
  const [actual, expected] = absent === 'actual' ? [undefined, value] : [value, undefined]
  return { path: [step], absent, actual, expected }
}

/** A private name, or a helper that compilers write in its place for older targets. */
const PRIVATE_FIELD = /^(#|__private(Add|Get)$|__classPrivateField)/

const gettersByPrototype = /* @__PURE__ */ new WeakMap<object, string[] | undefined>()

/** Hidden state is in none of an instance's keys: its items, and what its `#private` fields hold. */
function hasHiddenState(value: object): boolean {
  return isIterable(value) || gettersOverPrivateFields(Object.getPrototypeOf(value)) !== undefined
}

/** Empty if nothing shows the state. */
function hiddenStateOf(value: object): Record<string, unknown> {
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
  const isPrivate =
    typeof type === 'function' &&
    tokensOf(type).some((token, at, all) => PRIVATE_FIELD.test(token) && (token[0] !== '#' || all[at - 2] === 'this'))
  const own = Object.keys(members).filter((name) => members[name]?.get)
  const getters = isPrivate || inherited ? [...own, ...(inherited ?? [])] : undefined
  gettersByPrototype.set(prototype, getters)
  return getters
}
