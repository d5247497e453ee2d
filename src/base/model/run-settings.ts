/** What the command line tells the code inside tests: how to treat baselines, and how to run browsers. */
import { unknownName } from '../errors/usage-error'

export const SNAPSHOTS_FOLDER = '__snapshots__'

export const RECORDING_MODES = ['off', 'on', 'on-retry', 'on-failure'] as const

/** When a trace or a video is recorded and kept. */
export type RecordingMode = (typeof RECORDING_MODES)[number]

/** It travels to workers with the other flags, so that all follow the run's own process. */
export interface RunSettings {
  /** The lines of `--disturb`. */
  disturb?: string[]
  updateSnapshots?: boolean | undefined
  /** In CI, a missing baseline is not written. */
  isCI?: boolean | undefined
  /** Absolute. Baselines may also be written below these, where another runner's rules place them. */
  baselineFolders?: readonly string[]
  headed?: boolean | undefined
  trace?: RecordingMode | undefined
}

export const PLAYWRIGHT_MODES = new Map([
  ['retain-on-failure', 'on-failure'],
  ['on-first-retry', 'on-retry'],
  ['on-all-retries', 'on-retry'],
])

export function recordingModeProblem(key: string, given: string): string {
  const ours = PLAYWRIGHT_MODES.get(given)
  return ours
    ? `${key} "${given}" is Playwright Test's name. Write "${ours}".`
    : unknownName(key, given, RECORDING_MODES)
}
