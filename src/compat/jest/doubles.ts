/** The mock functions and spies of `jest` and `vi`. Each test file has its own, so that it resets no other file's. */
import { syncBuiltinESMExports } from 'node:module'
import { type Mocked, type MockInstance, ModuleMocker } from 'jest-mock'
import { type AnyFunction, fieldOf } from '../../base/values/type-checks'
import type { SpyOn } from '../../libraries/mock/mocker'
import { rejectReadOnlyExport, withNamedImports } from '../../libraries/mock/mocker'
import { currentFileState, type FileState, fileStates, perFile, restoreProperty } from '../globals/file-state'
import { callerFiles } from './callers'

export interface Doubles<Self> {
  fn: ModuleMocker['fn']
  spyOn: ModuleMocker['spyOn']
  replaceProperty: ModuleMocker['replaceProperty']
  isMockFunction: ModuleMocker['isMockFunction']
  /** Changes only the type. */
  mocked<T extends object>(value: T, options?: unknown): Mocked<T>
  clearAllMocks(): Self
  resetAllMocks(): Self
  restoreAllMocks(): Self
  stubGlobal(name: PropertyKey, value: unknown): Self
  unstubAllGlobals(): Self
  /** `undefined` removes the variable. */
  stubEnv(name: string, value: string | undefined): Self
  unstubAllEnvs(): Self
}

const doublesOf = perFile(() => ({
  mocker: new ModuleMocker(globalThis),
  /** Vitest's reset brings back a mock's first implementation, where Jest's leaves none. */
  afterReset: [] as (() => void)[],
  unstub: new Map<object, (() => void)[]>(),
}))

/** A mock at the top level of a module that test files import serves all of them, whichever loaded it. */
function ownerOfNewMock(): FileState {
  const state = currentFileState()
  if (state !== fileStates.loading || state.resetModules) return state
  const module = callerFiles().at(-1)
  return module === undefined || module === state.path ? state : fileStates.shared
}

function keepThroughReset(mock: MockInstance, implementation: AnyFunction, owner: FileState): void {
  const { mockReset } = mock
  const implement = (): MockInstance => mock.mockImplementation(implementation as never)
  mock.mockReset = () => mockReset() && implement()
  doublesOf(owner).afterReset.push(implement)
}

function stub(object: object, key: PropertyKey, descriptor: PropertyDescriptor | undefined): void {
  const before = Object.getOwnPropertyDescriptor(object, key)
  const { unstub } = doublesOf()
  currentFileState().willReplace(object, key)
  unstub.set(object, [() => restoreProperty(object, key, before), ...(unstub.get(object) ?? [])])
  restoreProperty(object, key, descriptor && { ...descriptor, writable: true, enumerable: true, configurable: true })
}

function unstubAll(object: object): void {
  for (const restore of doublesOf().unstub.get(object)?.splice(0) ?? []) restore()
}

export function createDoubles<Self>(name: 'jest' | 'vi', self: () => Self): Doubles<Self> {
  const chained =
    <Args extends unknown[]>(act: (...args: Args) => void) =>
    (...args: Args): Self => {
      act(...args)
      return self()
    }

  const fn = (implementation?: AnyFunction): MockInstance => {
    const owner = ownerOfNewMock()
    const mock = doublesOf(owner).mocker.fn(implementation) as unknown as MockInstance
    if (name === 'vi' && implementation) keepThroughReset(mock, implementation, owner)
    return mock
  }

  const spyOn: SpyOn = (object, key, access) => {
    const { mocker } = doublesOf()
    const original = access === undefined ? fieldOf(object, key) : undefined
    if (mocker.isMockFunction(original)) return original as MockInstance
    rejectReadOnlyExport(object, key, `${name}.spyOn`)
    // jest-mock replaces an inherited accessor where it is defined.
    for (let owner = object; Object(owner) === owner; owner = Object.getPrototypeOf(owner)) {
      if (owner === object || Object.hasOwn(owner, key)) currentFileState().willReplace(owner, key)
    }
    const spy = (mocker.spyOn as SpyOn)(object, key, access)
    if (name === 'vi') keepThroughReset(spy, spy.getMockImplementation() as AnyFunction, currentFileState())
    return withNamedImports(spy)
  }

  return {
    fn: fn as ModuleMocker['fn'],
    spyOn: spyOn as ModuleMocker['spyOn'],
    replaceProperty(object, key, value) {
      currentFileState().willReplace(object, key)
      return doublesOf().mocker.replaceProperty(object, key, value)
    },
    isMockFunction: ((value: unknown) => doublesOf().mocker.isMockFunction(value)) as ModuleMocker['isMockFunction'],
    mocked: (value) => value as never,
    clearAllMocks: chained(() => {
      for (const { mocker } of [doublesOf(), doublesOf(fileStates.shared)]) mocker.clearAllMocks()
    }),
    // Later files need the implementations of the shared mocks, so those are only cleared.
    resetAllMocks: chained(() => {
      doublesOf(fileStates.shared).mocker.clearAllMocks()
      doublesOf().mocker.resetAllMocks()
      for (const implement of doublesOf().afterReset) implement()
    }),
    restoreAllMocks: chained(() => {
      doublesOf().mocker.restoreAllMocks()
      syncBuiltinESMExports()
    }),
    stubGlobal: chained((key, value) => stub(globalThis, key, { value })),
    unstubAllGlobals: chained(() => unstubAll(globalThis)),
    stubEnv: chained((key, value) =>
      stub(process.env, key, value === undefined ? undefined : { value: String(value) }),
    ),
    unstubAllEnvs: chained(() => unstubAll(process.env)),
  }
}
