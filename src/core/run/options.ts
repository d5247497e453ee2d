/** What the command line asks of a run, beyond the config. */

import type { Overrides, ResolvedConfig } from '../../../config/resolve'
import type { Measuring } from '../../features/coverage/measuring'
import type { History } from '../../features/history/history'
import type { ReporterFlags } from '../../report/reporter-choices'
import type { ExperimentSettings } from '../../tools/diagnose/experiment'
import type { RunControl } from '../dispatch/run-control'
import type { ProcessGuard } from '../guard/process-guard'
import type { DisplayOptions } from './event-bus'
import type { StoredIds } from './stored-ids'

/** What the steps of planning need. A run's session has it all. */
export interface PlanContext {
  config: ResolvedConfig
  history: History
  ids: StoredIds
  guard: ProcessGuard
  control: RunControl
  /** Missing if nothing will run, as under `staf list`. */
  runFolder?: string
  /** Starts the config's services unless that has been done. If they do not start, it stops the run. */
  startServices(): Promise<void>
}

export interface PlanOptions {
  /** Paths, `path:line` and test ids. */
  targets?: readonly string[]
  filters?: readonly string[]
  /** From `--project`. None means all. */
  projects?: readonly string[] | undefined
  grep?: RegExp | undefined
  lastFailed?: boolean
  /** A git ref. */
  changed?: string | undefined
  shuffleSeed?: number | undefined
  repeat?: number | undefined
  /** The named tests run in the order named, or start together, each after its delay in milliseconds. */
  arrangement?: { kind: 'in-order' } | { kind: 'together'; delays: readonly number[] } | undefined
  shard?: { index: number; total: number } | undefined
  /** An earlier JSON report. */
  durations?: string | undefined
  /** The stored ids of a resumed run's tests, which stay in the plan whatever `@only` and `schedule` now say. */
  resumedIds?: ReadonlySet<string>
  /** The resumed run's folder, which holds the rows that its providers gave. */
  resumedFolder?: string
}

export type ReportOptions = DisplayOptions & ReporterFlags

export interface RunOptions extends PlanOptions, ReportOptions {
  /** Already in the config; a worker needs them to load the same one. */
  overrides?: Overrides
  resume?: boolean
  experiment?: ExperimentSettings | undefined
  /** Under `--coverage` or `--profile`. */
  measuring?: Measuring | undefined
  /** `wait` is how long the run waits for a worker, or for a Redis that has gone away. */
  redis?: { url: string; wait: number } | undefined
}
