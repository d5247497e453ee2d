/** Builds a double that has every method of a class or an object, and nothing else. */
import type { FunctionLike, MockedFunction, ModuleMocker } from 'jest-mock'
import { unknownName } from '../model/suggest'
import { kindOf } from '../model/values'

export type InstanceOf<Spec> = Spec extends { prototype: infer Instance } ? Instance : Spec

/** Stands in for a `Real`, and each of its methods is a mock function. */
export type Double<Real> = {
  [Key in keyof Real]: Real[Key] extends FunctionLike ? MockedFunction<Real[Key]> : Real[Key]
} & Real

/** What `await`, JSON, Node's inspector and Jest's matchers look for on any value. */
const PROBES = /^(then|toJSON|href|asymmetricMatch|nodeType|tagName|hasAttribute|_isMockFunction|\$\$typeof|@@.*)$/

export function autospec(jest: ModuleMocker, spec: object, fields: object = {}): object {
  const source: unknown = typeof spec === 'function' ? spec.prototype : spec
  if (typeof source !== 'object' || source === null) {
    const fix = typeof spec === 'function' ? ' Use mocker.fn for a function.' : ''
    throw new TypeError(`mocker.autospec takes a class or an object, but got ${kindOf(spec)}.${fix}`)
  }
  const name = source.constructor?.name ?? 'Object'
  const double: object = Object.create(typeof spec === 'function' ? source : Object.getPrototypeOf(source))
  const define = (key: PropertyKey, value: unknown): unknown =>
    Object.defineProperty(double, key, { value, writable: true, enumerable: true, configurable: true })

  for (let holder = source; holder && holder !== Object.prototype; holder = Object.getPrototypeOf(holder)) {
    for (const key of Reflect.ownKeys(holder)) {
      if (key === 'constructor' || Object.hasOwn(double, key)) continue
      // An accessor has no `value`, so its real code never runs.
      const value: unknown = Object.getOwnPropertyDescriptor(holder, key)?.value
      define(key, typeof value === 'function' ? mockOf(jest, value, `${name}.${String(key)}`) : value)
    }
  }
  for (const [key, value] of Object.entries(fields)) define(key, value)

  function refuse(key: string): never {
    const fix = `Pass a field that the constructor sets as autospec(spec, { ${key}: ... }).`
    throw new TypeError(`The double of ${name}: ${unknownName('member', key, Object.keys(double))} ${fix}`)
  }
  const isKnown = (key: string | symbol): boolean => typeof key === 'symbol' || key in double
  return new Proxy(double, {
    get: (_, key) => (isKnown(key) || PROBES.test(key as string) ? Reflect.get(double, key) : refuse(key as string)),
    set: (_, key, value) => (isKnown(key) ? Reflect.set(double, key, value) : refuse(key as string)),
  })
}

function mockOf(jest: ModuleMocker, method: object, name: string): unknown {
  const isAsync = Object.prototype.toString.call(method) === '[object AsyncFunction]'
  return jest.fn(isAsync ? async () => undefined : undefined).mockName(name)
}
