/** The public API. Test files import it, so the runner behind it is loaded only when a program calls it. */

import type { Config } from '../config/types'
import * as untyped from '../decorators/inject'
import type { Result, Test, TestProperties } from './base/model/test'
import type { AnyClass } from './base/values/type-checks'
import type { DeclareFixtures, Inject } from './injection-types'

export {
  type Config,
  defineConfig,
  type Environment,
  type Plugin,
  type ProjectOptions,
  type Provided,
} from '../config/types'
export { rowsFrom } from './core/discover/data/rows-from'
export * from './portable'

/**
 * Fills a field with a fixture, by name, or with this attempt's instance of a class. Further arguments go to that
 * class's constructor. With no argument, the field's type is the class.
 */
export const inject = untyped.inject as Inject

/** Fixtures for one class. They replace the config's of the same name, or extend them by asking for that name. */
export const fixtures: DeclareFixtures = untyped.fixtures

/** Runs a config in this process, with the working directory as its root, and resolves to the exit code. */
export async function run(config: Config): Promise<number> {
  return (await import('./compat/staf1/staf1')).runConfig(config)
}

// An entry of its own, since these calls cannot wait for an import.
const steps = (): typeof import('./compat/staf1/staf1-steps') => module.require('./staf1-steps.js')

/** The steps of a run, one by one, as staf 1.x offers them. */
export const runner = {
  /** The test classes under a folder. */
  load: (testPath: string): AnyClass[] => steps().loadClasses(testPath),
  prepare: (classes: readonly AnyClass[]): Test[] => steps().prepareTests(classes),
  plan: <Planned>(schedule: (tests: Test[]) => Planned, tests: Test[]): Planned => schedule(tests),
  /** Resolves to the last result of each test. */
  execute: async (tests: Test[], config: Config = {}): Promise<Map<TestProperties, Result>> =>
    (await import('./compat/staf1/staf1')).executeTests(tests, config),
}
export type { Register } from './base/model/declared-properties'
