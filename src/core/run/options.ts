/** What the command line asks of a run, beyond the config. */
import type { Overrides } from '../../../config/resolve'
import type { Flags } from '../../base/model/flags'

export interface PlanOptions {
  /** Paths, `path:line` and test ids. */
  targets?: readonly string[]
  filters?: readonly string[]
  /** From `--project`. None means all. */
  projects?: readonly string[] | undefined
  grep?: RegExp | undefined
  /** The flags of features that narrow the tests, as reports show them. */
  narrowedBy?: readonly string[]
  shuffleSeed?: number | undefined
  repeat?: number | undefined
  shard?: { index: number; total: number } | undefined
  /** An earlier JSON report. */
  durations?: string | undefined
  /** The stored ids of an earlier run's tests, which stay in the plan whatever `@only` and `schedule` now say. */
  fixedIds?: ReadonlySet<string>
  /** That run's folder, which holds the rows that its providers gave. */
  rowsFolder?: string
}

export interface RunOptions extends PlanOptions {
  /** Each feature reads its own. */
  flags?: Flags
  /** Already in the config; a worker needs them to load the same one. */
  overrides?: Overrides
  verbose?: boolean
}
