/** Lets a profiler hear how long each stage of an attempt took. */
import type { TestDefinition } from './definition'
import type { Phase } from './events'
import { sharedState } from './shared-state'

export interface StageTiming {
  listener?(stage: { phase: Phase; label: string }, test: TestDefinition, duration: number): void
}

export const stageTiming: StageTiming = sharedState('stageTiming', () => ({}))
