/** The config's `globals: true`: installs the names of Mocha, Jest and Vitest, and loads each file with them. */

import { createRequire } from 'node:module'
import { join } from 'node:path'
import type { RunnerGlobals } from '../../base/model/runner-globals'
import { fieldOf } from '../../base/values/type-checks'
import { loaderFor } from '../../core/load/loader'
import { cachedAnalysis } from '../../core/load/source-cache'
import { declareMochaHooks } from '../mocha/hooks'
import { DECLARE_FUNCTIONS, defineLazily, finishBlocks } from './declare'
import { activate, currentFileState, FileState, fileStates } from './file-state'
import { type ProcessChanges, readProcessChanges } from './process-changes'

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

  const changesOf = cachedAnalysis(root, 'changes', '2', readProcessChanges)
  let setupChangesProcess = false
  return {
    async loadSetupFile(path, load) {
      const { replaces, assigned } = changesOf(path)
      const globals = assigned.filter(([owner]) => owner === '')
      setupChangesProcess ||= replaces
      // Each file's copy of a setup file makes its own globals, but sets the same variables.
      if (fileStates.loading) keepInFile(fileStates.loading, globals)
      const declare = async (): Promise<void> => declareMochaHooks((await load()).exports, DECLARE_FUNCTIONS)
      await (fileStates.loading ? declare() : loadWith(fileStates.shared, declare))
    },
    useModuleReset(reset) {
      const state = currentFileState()
      state.resetModules = reset
      keepInFile(state, changesOf(state.path).assigned)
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
        const { replaces, importsVitest } = changesOf(path)
        Object.assign(state, { changesProcess: replaces, importsVitest })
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
function keepInFile(state: FileState, assigned: ProcessChanges['assigned']): void {
  for (const [owner, key] of assigned) {
    const object = owner.split('.').reduce((holder, name) => (name ? Reflect.get(holder, name) : holder), globalThis)
    state.keep(object, key)
  }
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
