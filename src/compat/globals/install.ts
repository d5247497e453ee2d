/** The config's `globals: true`: installs the names of Mocha, Jest and Vitest, and loads each file with them. */
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import type { RunnerGlobals } from '../../base/model/runner-globals'
import { fieldOf } from '../../base/values/type-checks'
import { loaderFor } from '../../core/load/loader'
import { DECLARE_FUNCTIONS, defineLazily, finishBlocks } from './declare'
import { activate, currentFileState, FileState, fileStates } from './file-state'

/** Calls that change what the whole process shares. */
const CHANGES_PROCESS =
  /\b(jest|vi)\s*\.\s*(spyOn|replaceProperty|useFakeTimers|setSystemTime|stubGlobal|stubEnv|(clear|reset|restore)AllMocks|resetModules)\b/

/** Matches `OWNER.name =`, `delete OWNER.name` and `defineProperty(OWNER, 'name'`, also with a cast or brackets. */
function assignmentTo(owner: string): RegExp {
  const member = `(?<![\\w$.])${owner}(?: as [^)\\n]+\\)|\\))?(?:\\.|\\[['"])([\\w$]+)(?:['"]\\])?`
  const forms = [
    `${member}\\s*(?:\\?\\?|\\|\\|)?=(?!=)`,
    `\\bdelete \\(?${member}`,
    `defineProperty\\(\\s*${owner},\\s*['"]([\\w$]+)`,
  ]
  return new RegExp(forms.join('|'), 'g')
}

const ASSIGNS_GLOBAL = assignmentTo('global(?:This)?')
const ASSIGNS_VARIABLE = assignmentTo('process\\.env')
/** The built-in objects whose members tests replace most, as in `process.argv = []` or `Date.now = jest.fn()`. */
const ASSIGNS_MEMBER = (['process', 'console', 'Date', 'Math'] as const).map(
  (name) => [name, assignmentTo(`(?:global(?:This)?\\.)?${name}`)] as const,
)

export function installGlobals(root: string): RunnerGlobals {
  const [jestApi, vitestApi] = [join(__dirname, 'jest-api.js'), join(__dirname, 'vitest-api.js')]
  const define = (name: string, create: () => unknown): void => {
    // A global that the config has set stays.
    if (!(name in globalThis)) defineLazily(globalThis, name, create)
  }
  for (const [name, value] of Object.entries(DECLARE_FUNCTIONS)) define(name, () => value)
  // Jest's `expect` and mock functions are slow to load, and a Mocha suite needs neither.
  const require = createRequire(__filename)
  for (const name of ['expect', 'jest']) define(name, () => require(jestApi)[name])
  for (const name of ['vi', 'expectTypeOf', 'assertType', 'onTestFinished', 'onTestFailed'])
    define(name, () => require(vitestApi)[name])
  loaderFor(root).redirect({ mocha: jestApi, '@jest/globals': jestApi, vitest: vitestApi })
  loaderFor(root).useStrictModules()

  let setupChangesProcess = false
  return {
    async loadSetupFile(path, load) {
      const source = readFileSync(path, 'latin1')
      setupChangesProcess ||= CHANGES_PROCESS.test(source)
      // Each file's copy of a setup file makes its own globals, but sets the same variables.
      if (fileStates.loading) keepInFile(fileStates.loading, globalThis, ASSIGNS_GLOBAL, source)
      const declare = async (): Promise<void> => declareMochaHooks((await load()).exports)
      await (fileStates.loading ? declare() : loadWith(fileStates.shared, declare))
    },
    useModuleReset(reset) {
      const state = currentFileState()
      const source = readFileSync(state.path, 'latin1')
      state.resetModules = reset
      keepInFile(state, globalThis, ASSIGNS_GLOBAL, source)
      for (const [name, assignment] of ASSIGNS_MEMBER) keepInFile(state, globalThis[name], assignment, source)
      keepInFile(state, process.env, ASSIGNS_VARIABLE, source)
    },
    declaresOwnTests: (type) =>
      '__testdeck_suite' in type ||
      Object.values(Object.getOwnPropertyDescriptors(type.prototype)).some(({ value }) =>
        fieldOf(value, '__testdeck_name'),
      ),
    loadTestFile(path, file, load) {
      const state = fileStates.byFile.get(file) ?? new FileState(path)
      fileStates.byFile.set(file, state)
      return loadWith(state, () => {
        const source = readFileSync(path, 'latin1')
        state.changesProcess = CHANGES_PROCESS.test(source)
        state.importsVitest = /['"]vitest['"]/.test(source)
        for (const prepare of fileStates.forEachFile) prepare()
        return load()
      })
    },
    settingsOf(file) {
      const state = fileStates.byFile.get(file) as FileState
      return { activate: () => activate(state), needsProcess: setupChangesProcess || state.changesProcess }
    },
  }
}

/** Jest and Vitest give each file its own globals and variables. Here it gets those that its source assigns. */
function keepInFile(state: FileState, object: object, assignment: RegExp, source: string): void {
  for (const [, ...groups] of source.matchAll(assignment)) state.keep(object, groups.find(Boolean) as string)
}

async function loadWith<T>(state: FileState, load: () => Promise<T>): Promise<T> {
  fileStates.loading = state
  const deactivate = activate(state)
  try {
    return await load().finally(finishBlocks)
  } finally {
    deactivate()
    fileStates.loading = undefined
  }
}

/** Declares what a file exports for Mocha's `--require`: root hooks and global fixtures. */
async function declareMochaHooks(exports: unknown): Promise<void> {
  const exported = (name: string): unknown => fieldOf(exports, name) ?? fieldOf(fieldOf(exports, 'default'), name)
  const given = exported('mochaHooks')
  const hooks: unknown = typeof given === 'function' ? await given() : given
  const { before, after, beforeEach, afterEach } = DECLARE_FUNCTIONS
  const pairs = [
    [before, exported('mochaGlobalSetup')],
    [before, fieldOf(hooks, 'beforeAll')],
    [beforeEach, fieldOf(hooks, 'beforeEach')],
    [afterEach, fieldOf(hooks, 'afterEach')],
    [after, fieldOf(hooks, 'afterAll')],
    [after, exported('mochaGlobalTeardown')],
  ] as const
  for (const [declare, functions] of pairs) for (const hook of [functions ?? []].flat()) declare(hook as never)
}
