/** A run that `staf diagnose` starts. It writes no history, journal, report or baseline. */
import type { ResolvedConfig } from '../../../config/resolve'
import type { ReporterChoice } from '../../base/model/reporter'
import { keepJournal, RUN_TASKS, runSuite, type SuiteSettings, watchForLeaks } from '../../core/run/run-suite'

export const EXPERIMENT_VARIABLE = 'STAF_EXPERIMENT'

export interface ExperimentSettings {
  /** Takes the place of the run's folder. */
  folder: string
  /** The failure in question may come after its test has ended. */
  waitsForLateErrors: boolean
}

/** What `staf run` does with its config and flags. */
export interface RunKind {
  reporters(config: ResolvedConfig, flagged: ReporterChoice[]): ReporterChoice[]
  run(settings: SuiteSettings): Promise<number>
}

let settings: ExperimentSettings | undefined

/** Undefined in any other run. */
export function experimentRun(): RunKind | undefined {
  const text = process.env[EXPERIMENT_VARIABLE]
  // A staf that a test starts is no experiment.
  delete process.env[EXPERIMENT_VARIABLE]
  if (text) settings = JSON.parse(text)
  if (!settings) return undefined
  const { folder, waitsForLateErrors } = settings
  const tasks = RUN_TASKS.filter((task) => task !== keepJournal && (waitsForLateErrors || task !== watchForLeaks))
  return {
    reporters: (_config, flagged) => flagged,
    run({ config, ...others }) {
      const hooks = { ...config.hooks, report: undefined, exit: undefined }
      return runSuite({ ...others, config: { ...config, hooks }, scratch: { folder } }, tasks)
    },
  }
}
