/** `t.disturb` and `--disturb`: requests are delayed, answered or broken on purpose. */
import { RUN } from '../../base/model/flags'
import type { Feature } from '../../core/run/feature'

/** It is an entry of the build, since `t.disturb` cannot wait for an import. */
const load = (): typeof import('./disturbances') => module.require('./disturbances.js')

export const disturb: Feature = {
  flags: {
    disturb: {
      value: 'LINE',
      commands: RUN,
      help: "delay, answer or break requests, as in 'GET /api/cart delay 800ms' (can be repeated)",
    },
  },
  readFlags(flags, { overrides }) {
    if (flags.disturb && overrides?.runSettings) overrides.runSettings.disturb = load().readLines(flags.disturb)
  },
  join: (run) => (run.config.runSettings.disturb ? load().disturbRun(run, run.config.runSettings.disturb) : undefined),
  joinAttempts({ runSettings: { disturb: lines }, mask }) {
    let loaded = lines && load()
    return {
      begin(attempt) {
        attempt.context.disturb = (line) => {
          loaded ??= load()
          loaded.disturbAttempt(attempt, line)
        }
        for (const line of lines ?? []) loaded?.disturbancesOf(attempt).add(line)
      },
      end: (attempt, ended) => loaded?.endDisturbances(attempt, ended, mask),
    }
  },
}
