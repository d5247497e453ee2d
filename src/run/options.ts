/** What the command line asks of a run, beyond the config. */
import type { Overrides } from '../../config/resolve'
import type { ReporterChoice } from '../model/reporter'
import type { Measuring } from './measuring'

export interface PlanOptions {
  /** Paths, `path:line` and test ids. */
  targets?: readonly string[]
  filters?: readonly string[]
  grep?: RegExp | undefined
  lastFailed?: boolean
  shuffleSeed?: number | undefined
  repeat?: number | undefined
  shard?: { index: number; total: number } | undefined
  /** An earlier JSON report. */
  durations?: string | undefined
  /** The masked ids of a resumed run's tests, which stay in the plan whatever `@only` and `schedule` now say. */
  kept?: ReadonlySet<string>
}

export interface ReportOptions {
  /** From `--reporter`. */
  reporters?: readonly ReporterChoice[]
  quiet?: boolean
  verbose?: boolean
  maxStack?: boolean
}

export interface RunOptions extends PlanOptions, ReportOptions {
  /** Already in the config; a worker needs them to load the same one. */
  overrides?: Overrides
  resume?: boolean
  /** Under `--coverage` or `--profile`. */
  measuring?: Measuring | undefined
  /** `wait` is how long the run waits for a worker, or for a Redis that has gone away. */
  redis?: { url: string; wait: number } | undefined
}
