/** Builds a double that has every method of a class or an object, and nothing else. */
import type { FunctionLike, MockedFunction, ModuleMocker } from 'jest-mock'
import { unknownName } from '../../base/errors/usage-error'
import { describeType, fieldOf } from '../../base/values/type-checks'

export type InstanceOf<Spec> = Spec extends { prototype: infer Instance } ? Instance : Spec

/** Stands in for a `Real`. Each of its methods is a mock function, also those of the objects that it holds. */
export type Double<Real> = { [Key in keyof Real]: MemberDouble<Real[Key]> } & Real

type MemberDouble<Member> = Member extends FunctionLike
  ? MockedFunction<Member>
  : Member extends Iterable<unknown> | Date | RegExp | Error | PromiseLike<unknown>
    ? Member
    : Member extends object
      ? Double<Member>
      : Member

/** Keys that `await`, JSON, Node's inspector and Jest's matchers read on any value, so reading them must not throw. */
const PROBED_KEYS = /^(then|toJSON|href|asymmetricMatch|nodeType|tagName|hasAttribute|_isMockFunction|\$\$typeof|@@.*)$/

export function autospec(jest: ModuleMocker, spec: object, fields: object = {}): object {
  const source: unknown = typeof spec === 'function' ? spec.prototype : spec
  if (typeof source !== 'object' || source === null) {
    const fix = typeof spec === 'function' ? ' Use mocker.fn for a function.' : ''
    throw new TypeError(`mocker.autospec takes a class or an object, but got ${describeType(spec)}.${fix}`)
  }
  const prototype = typeof spec === 'function' ? source : Object.getPrototypeOf(source)
  return doubleOf(source, prototype, source.constructor?.name ?? 'Object', { jest, doubles: new Map() }, fields)
}

interface Builder {
  jest: ModuleMocker
  /** By the real object, so that parts which refer to each other get one double each. */
  doubles: Map<object, object>
}

function doubleOf(
  source: object,
  prototype: object | null,
  name: string,
  builder: Builder,
  fields: object = {},
): object {
  const double: object = Object.create(prototype)
  const mockOf = (method: object, path: string): unknown =>
    builder.jest.fn(fieldOf(method, Symbol.toStringTag) === 'AsyncFunction' ? async () => {} : undefined).mockName(path)
  const define = (key: PropertyKey, value: unknown): unknown =>
    Object.defineProperty(double, key, { value, writable: true, enumerable: true, configurable: true })

  for (let holder = source; holder && holder !== Object.prototype; holder = Object.getPrototypeOf(holder)) {
    for (const key of Reflect.ownKeys(holder)) {
      if (key === 'constructor' || Object.hasOwn(double, key)) continue
      // An accessor has no `value`, so its real code never runs.
      const value: unknown = Object.getOwnPropertyDescriptor(holder, key)?.value
      const path = `${name}.${String(key)}`
      if (!hasMethods(value)) define(key, typeof value === 'function' ? mockOf(value, path) : value)
      else {
        // Built on first use, since a client may hold a large part of the program.
        const get = (): unknown =>
          builder.doubles.get(value) ?? doubleOf(value, Object.getPrototypeOf(value), path, builder)
        const set = (given: unknown): unknown => define(key, given)
        Object.defineProperty(double, key, { get, set, enumerable: true, configurable: true })
      }
    }
  }
  for (const [key, value] of Object.entries(fields)) define(key, value)

  function throwUnknown(key: string): never {
    const fix = `Pass a field that the constructor sets as autospec(spec, { ${key}: ... }).`
    throw new TypeError(`The double of ${name}: ${unknownName('member', key, Object.keys(double))} ${fix}`)
  }
  const isKnown = (key: string | symbol): boolean => typeof key === 'symbol' || key in double
  const proxy = new Proxy(double, {
    get: (_, key) =>
      isKnown(key) || PROBED_KEYS.test(key as string) ? Reflect.get(double, key) : throwUnknown(key as string),
    set: (_, key, value) => (isKnown(key) ? Reflect.set(double, key, value) : throwUnknown(key as string)),
  })
  builder.doubles.set(source, proxy)
  return proxy
}

/** Whether a function can be reached through the object. Plain data and built-ins, such as a Map, stay as they are. */
function hasMethods(value: unknown): value is object {
  const parts = new Set([value])
  for (const part of parts) {
    if (typeof part === 'function' && part !== value) return true
    if (Object.prototype.toString.call(part) !== '[object Object]') continue
    for (let holder = part; holder && holder !== Object.prototype; holder = Object.getPrototypeOf(holder)) {
      for (const [key, member] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
        if (key !== 'constructor') parts.add(member.value)
      }
    }
  }
  return false
}
