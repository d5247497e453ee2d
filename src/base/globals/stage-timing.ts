/** The two points at which `--coverage` and `--profile` reach a process that runs attempts. */
import type { TestDefinition } from '../model/definition'
import type { Phase } from '../model/events'
import { sharedState } from './shared-state'

/** The environment variable that tells a worker what to record. */
export const MEASURE_VARIABLE = 'STAF_MEASURE'

/** A profiler sets the listener, to learn how long each stage of an attempt took. */
interface StageTiming {
  listener?(stage: { phase: Phase; label: string }, test: TestDefinition, duration: number): void
}

export const stageTiming: StageTiming = sharedState('stageTiming', () => ({}))
