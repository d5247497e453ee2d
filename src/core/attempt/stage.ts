/** A stage is one part of an attempt with a deadline of its own: a hook, a fixture's set-up, the body. */
import type { Phase } from '../../base/model/events'

export interface Stage {
  phase: Phase
  /** Completes "timed out after 30 s in ...". */
  label: string
  timeout?: number | undefined
  /** It serves many tests, so its time is not this test's duration. */
  isShared?: boolean
  /** Another attempt does this work, so the profiler must not count it twice. */
  waitsForOther?: boolean
}

export const WAIT_FOR_OTHER = { phase: 'fixture', timeout: Infinity, isShared: true, waitsForOther: true } as const

export interface Finalizer extends Stage {
  run(): unknown
  /** It is from `t.onCleanup`, so it can be called again. */
  isCleanup?: boolean
  /** What it removes. */
  name?: string | undefined
}

/** How a stage ended. `value` is what it returned, or the error if it failed, or undefined if it skipped. */
export interface StageResult {
  ok: boolean
  value: unknown
}
