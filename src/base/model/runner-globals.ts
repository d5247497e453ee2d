/** What discovery needs from the config's `globals`. */
import type { TestDefinition } from './definition'

export interface RunnerGlobals {
  /** `path` is absolute, and `file` is relative to the root. */
  loadSetupFile(path: string, load: () => Promise<{ exports: unknown }>): Promise<void>
  loadTestFile<Loaded>(path: string, file: string, load: () => Promise<Loaded>): Promise<Loaded>
  /** Under `isolate`, gives the file that is loading the way to reset its modules, and to undo that. */
  useModuleReset(reset: () => () => void): void
  /** True for a class of testdeck, whose decorators call `describe` and `it`. */
  declaresOwnTests(type: { prototype: object }): boolean
  /** What each test of a file that has loaded needs. */
  settingsOf(file: string): Pick<TestDefinition, 'activate' | 'needsProcess'>
}
