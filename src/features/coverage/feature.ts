/** `--coverage` and `--profile`. */
import * as v from 'valibot'
import { isText, object, optional, stringOrStrings } from '../../../config/checks'
import { UsageError } from '../../base/errors/usage-error'
import { MEASURE_VARIABLE } from '../../base/globals/stage-timing'
import { RUN } from '../../base/model/flags'
import type { Feature } from '../../core/run/feature'
import type { startMeasuring } from './measuring'
import { COVERAGE_FORMATS, COVERAGE_METRICS, type CoverageOptions } from './options'

declare module '../../../config/types' {
  interface Settings {
    /** Read under `--coverage`. */
    coverage?: CoverageOptions
  }
}

const percent = optional(
  (value) => typeof value === 'number' && value >= 0 && value <= 100,
  'a percentage from 0 to 100',
)
const format = v.picklist(COVERAGE_FORMATS, `expected one of ${COVERAGE_FORMATS.join(', ')}`)
const options = object('coverage', {
  include: stringOrStrings('a glob, or an array of globs'),
  exclude: stringOrStrings('a glob, or an array of globs'),
  dir: optional(isText, 'a path'),
  formats: v.optional(v.array(format, 'expected an array of formats')),
  thresholds: v.optional(
    object('coverage.thresholds', Object.fromEntries(COVERAGE_METRICS.map((metric) => [metric, percent]))),
  ),
})

let measure: ReturnType<typeof startMeasuring> | undefined

/** @internal */
export const coverage: Feature = {
  keys: { coverage: v.optional(options) },
  flags: {
    coverage: { commands: RUN, help: 'measure which lines ran (needs c8)' },
    profile: { commands: RUN, help: 'write CPU profiles, and list the slowest tests, hooks and fixtures' },
  },
  readFlags(flags) {
    const name = ['coverage', 'profile'].find((each) => each in flags)
    if (name && flags.redis)
      throw new UsageError(`--${name} measures only this machine, so it cannot be used with --redis. Use --workers.`)
  },
  async beforeConfig(flags) {
    const wanted = { coverage: 'coverage' in flags, profile: 'profile' in flags }
    if (wanted.coverage || wanted.profile) measure = (await import('./measuring')).startMeasuring(wanted)
  },
  async startWorker() {
    if (process.env[MEASURE_VARIABLE]) (await import('./recorder')).recordWorker()
  },
  join: (run) => measure?.(run),
}
