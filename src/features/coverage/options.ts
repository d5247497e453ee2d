/** The `coverage` key of a config. */
import { type ResolvedConfig, resolveGlobs } from '../../../config/resolve'
import { resolveOnDisk } from '../../base/os/paths'

export const COVERAGE_METRICS = ['lines', 'statements', 'functions', 'branches'] as const
export const COVERAGE_FORMATS = ['lcov', 'json', 'html', 'cobertura'] as const

export type CoverageMetric = (typeof COVERAGE_METRICS)[number]
export type CoverageFormat = (typeof COVERAGE_FORMATS)[number]

export interface CoverageOptions {
  /** Globs from the root. A file that they match counts even if no test loads it. */
  include?: string | readonly string[]
  exclude?: string | readonly string[]
  /** Where the reports go. */
  dir?: string
  formats?: readonly CoverageFormat[]
  /** Minimum percentages, over all files. Coverage below one fails the run. */
  thresholds?: Partial<Record<CoverageMetric, number>>
}

export interface CoverageSettings extends Required<CoverageOptions> {
  include: string[]
  exclude: string[]
}

/** @internal */
export function coverageSettings({ settings, root }: ResolvedConfig): CoverageSettings {
  const { include, exclude, dir = 'reports/coverage', ...others } = settings.coverage ?? {}
  const globs = { include: resolveGlobs(root, include), exclude: resolveGlobs(root, exclude) }
  const { formats = ['lcov', 'json'], thresholds = {} } = others
  return { ...globs, dir: resolveOnDisk(root, dir), formats, thresholds }
}
