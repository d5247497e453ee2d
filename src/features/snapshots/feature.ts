/** Snapshots: values and screenshots that are compared with baselines. */
import { RUN } from '../../base/model/flags'
import type { Feature } from '../../core/run/feature'
import { finishBaselines } from './run-baselines'

export const snapshots: Feature = {
  flags: { 'update-snapshots': { short: 'u', commands: RUN, help: 'write the baselines that are missing or differ' } },
  readFlags(flags, { overrides }) {
    if (overrides?.runSettings) overrides.runSettings.updateSnapshots = 'update-snapshots' in flags
  },
  join: (run) => (run.isStored ? { finish: (plan) => finishBaselines(run, plan) } : undefined),
}
