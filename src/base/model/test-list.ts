/** What `listTests` gives. Its tests are those of `staf list --json`. */
import type { RunErrorRecord, TestInfo } from './events'

export interface TestList {
  tests: TestInfo[]
  /** The tests that only `forbid` keeps out. They are not in `tests`. */
  forbidden?: TestInfo[]
  /** Files that did not load, or the reason why the config did not. */
  errors: RunErrorRecord[]
  warnings: string[]
  /**
   * By a test's id: its class or its `describe` blocks, outermost first. Each name includes those around it.
   * @internal
   */
  suites?: Record<string, { name: string; line: number | undefined }[]>
  /** Missing if the config did not load. */
  config?: {
    /** Absolute. Ids and files are relative to it. */
    root: string
    env: string
    environments: string[]
    projects: string[]
    /**
     * The values of `--var`, masked as a journal has them.
     * @internal
     */
    vars?: string[]
  }
}
