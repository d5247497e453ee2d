/** What `jest` and `vi` do to modules. Calls that need a compiler to hoist them throw, and name staf's way. */
import { createRequire, isBuiltin } from 'node:module'
import { loaderFor } from '../../core/load/loader'
import { currentFileState } from '../globals/file-state'
import { callerFiles } from './callers'

const MOCKING = [
  'mock',
  'doMock',
  'setMock',
  'unstable_mockModule',
  'requireMock',
  'importMock',
  'createMockFromModule',
  'enableAutomock',
]

/** No module is mocked, so these have nothing to undo. */
const UNMOCKING = ['unmock', 'doUnmock', 'dontMock', 'deepUnmock', 'disableAutomock'] as const

type Unmocking<Self> = Record<(typeof UNMOCKING)[number], (specifier?: string) => Self>

export interface ModuleCalls<Self> extends Unmocking<Self> {
  requireActual<T = unknown>(specifier: string): T
  importActual<T = Record<string, unknown>>(specifier: string): Promise<T>
  /** Later `require` and `import()` calls of this file load the project's modules again. */
  resetModules(): Self
  isolateModules(load: () => void): Self
  isolateModulesAsync(load: () => Promise<void>): Promise<void>
  hoisted<T>(create: () => T): T
}

function callerFile(): string {
  return callerFiles()[0] ?? currentFileState().path
}

/** Returns the function that brings the modules back. */
function forgetModules(label: string): () => void {
  const { resetModules } = currentFileState()
  if (resetModules) return resetModules()
  throw new Error(`${label} needs each test file to have its own modules. Set isolate: true in the config.`)
}

export function createModuleCalls<Self>(name: 'jest' | 'vi', self: () => Self): ModuleCalls<Self> {
  const refuse = (method: string) => (specifier?: unknown) => {
    const call = `${name}.${method}(${typeof specifier === 'string' ? `'${specifier}'` : ''})`
    const fix =
      "Use mockModule from 'staf/mock' in a sibling file: cart.mock.ts is loaded before the imports of cart.test.ts."
    throw new Error(`${call} does not work in staf, which does not move calls above a file's imports. ${fix}`)
  }
  return {
    ...Object.fromEntries(MOCKING.map((method) => [method, refuse(method)])),
    ...(Object.fromEntries(UNMOCKING.map((method) => [method, self])) as Unmocking<Self>),
    requireActual: (specifier) => createRequire(callerFile())(specifier),
    async importActual(specifier) {
      const require = createRequire(callerFile())
      if (isBuiltin(specifier)) return require(specifier)
      return (await loaderFor(process.cwd()).load(require.resolve(specifier))).exports
    },
    resetModules() {
      forgetModules(`${name}.resetModules()`)
      return self()
    },
    isolateModules(load) {
      const restore = forgetModules(`${name}.isolateModules()`)
      try {
        load()
      } finally {
        restore()
      }
      return self()
    },
    async isolateModulesAsync(load) {
      const restore = forgetModules(`${name}.isolateModulesAsync()`)
      try {
        await load()
      } finally {
        restore()
      }
    },
    hoisted: (create) => create(),
  }
}
