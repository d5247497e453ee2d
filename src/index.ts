/** The public API. Test files import it, so the runner behind it is loaded only when a program calls it. */
import type { Config } from '../config/types'
import type { Result, Test } from './model/test'
import type { TestProperties } from './model/test-context'
import type { AnyClass } from './model/values'

export { type Config, defineConfig, type Environment, type Provided, type Register } from '../config/types'
export * from './portable'

/** Runs a config in this process, with the working directory as its root, and resolves to the exit code. */
export async function run(config: Config): Promise<number> {
  return (await import('./run/staf1')).runConfig(config)
}

// An entry of its own, since these calls cannot wait for an import.
const steps = (): typeof import('./run/staf1-steps') => module.require('./staf1-steps.js')

/** The steps of a run, one by one, as staf 1.x offers them. */
export const runner = {
  /** The test classes under a folder. */
  load: (testPath: string): AnyClass[] => steps().loadClasses(testPath),
  prepare: (classes: readonly AnyClass[]): Test[] => steps().prepareTests(classes),
  plan: <Planned>(schedule: (tests: Test[]) => Planned, tests: Test[]): Planned => schedule(tests),
  /** Resolves to the last result of each test. */
  execute: async (tests: Test[], config: Config = {}): Promise<Map<TestProperties, Result>> =>
    (await import('./run/staf1')).executeTests(tests, config),
}
