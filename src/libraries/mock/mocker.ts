/** The `mocker` fixture: spies, doubles and environment variables, for one attempt. */
import { syncBuiltinESMExports } from 'node:module'
import { type MockInstance, ModuleMocker } from 'jest-mock'
import type { TestContext } from '../../base/model/test'
import { describeType, fieldOf } from '../../base/values/type-checks'
import { autospec, type Double, type InstanceOf } from './autospec'

export interface Mocker {
  /** Jest's mock function. */
  fn: ModuleMocker['fn']
  /** Jest's spy, which is restored when the attempt ends. */
  spyOn: ModuleMocker['spyOn']
  /** A double of an object, or of a class's instance. `fields` adds what only a constructor would set. */
  autospec<Spec extends object>(spec: Spec, fields?: Partial<InstanceOf<Spec>>): Double<InstanceOf<Spec>>
  /** Sets an environment variable until the attempt ends. `undefined` removes it. */
  env(name: string, value: string | undefined): void
}

export type SpyOn = (object: object, key: string, access?: 'get' | 'set') => MockInstance

/** Each change is its own cleanup, so a spy on a fake timer is restored before the clock is. */
export function createMocker(t: TestContext): Mocker {
  const jest = new ModuleMocker(globalThis)

  const spyOn: SpyOn = (object, key, access) => {
    const wasMock = access === undefined && jest.isMockFunction(fieldOf(object, key))
    if (!wasMock) rejectReadOnlyExport(object, key)
    const spy = (jest.spyOn as SpyOn)(object, key, access)
    if (wasMock) return spy
    t.onCleanup(withNamedImports(spy).mockRestore)
    return spy
  }

  return {
    fn: jest.fn.bind(jest),
    spyOn: spyOn as Mocker['spyOn'],
    autospec: (spec, fields) => autospec(jest, spec, fields) as never,
    env(name, value) {
      if (typeof name !== 'string' || name === '') {
        throw new TypeError(`mocker.env takes a variable's name and its value, but the name is ${describeType(name)}.`)
      }
      const before = process.env[name]
      setVariable(name, value)
      t.onCleanup(() => setVariable(name, before))
    },
  }
}

/** Named imports of Node's own modules see a spy, and its end, only after `syncBuiltinESMExports`. */
export function withNamedImports(spy: MockInstance): MockInstance {
  const { mockRestore } = spy
  spy.mockRestore = () => {
    mockRestore()
    syncBuiltinESMExports()
  }
  syncBuiltinESMExports()
  return spy
}

function setVariable(name: string, value: string | undefined): void {
  if (value === undefined) delete process.env[name]
  else process.env[name] = value
}

/** `import * as cart` gives a read-only view of the module, so a spy there would reach no other importer. */
export function rejectReadOnlyExport(object: object, key: string, label = 'mocker.spyOn'): void {
  const own = Object.getOwnPropertyDescriptor(Object(object), key)
  const isReadOnly = fieldOf(object, Symbol.toStringTag) === 'Module' || (own?.get && !own.set && !own.configurable)
  if (!own || !isReadOnly) return
  const fix = "Use mockModule from 'staf/mock', or spy on the module's default export"
  throw new TypeError(`${label} cannot replace "${String(key)}": it is read-only, as a module's exports are. ${fix}.`)
}
