/** The `coverage` key of a config. */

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
