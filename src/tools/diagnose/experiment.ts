/** A run that `staf diagnose` starts. It writes no history, journal, report or baseline. */

export const EXPERIMENT_VARIABLE = 'STAF_EXPERIMENT'

export interface ExperimentSettings {
  /** Takes the place of the run's folder. */
  folder: string
  /** The failure in question may come after its test has ended. */
  waitsForLateErrors: boolean
}

let settings: ExperimentSettings | undefined

/** Undefined in any other run. */
export function experimentSettings(): ExperimentSettings | undefined {
  const text = process.env[EXPERIMENT_VARIABLE]
  // A staf that a test starts is no experiment.
  delete process.env[EXPERIMENT_VARIABLE]
  if (text) settings = JSON.parse(text)
  return settings
}
