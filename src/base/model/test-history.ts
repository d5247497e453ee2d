/** A summary of the past runs of one test in one environment. */
import type { Outcome } from './events'

export interface TestHistory {
  /** The recent runs in which the test ran. One that skipped it, or stopped before it, does not count. */
  runs: number
  /** Runs in which it ended failed or broken. */
  failures: number
  /** Runs in which it passed after failing, or failed while another `--repeat` copy passed. */
  flakes: number
  /** `flakes / runs`, from 0 to 1. */
  flakeRate: number
  /** Undefined for a new test. */
  lastOutcome: Outcome | undefined
  /** Milliseconds for one attempt; 0 for a new test. */
  medianDuration: number
}

/** The history of a test that has never run. */
export function emptyHistory(): TestHistory {
  return { runs: 0, failures: 0, flakes: 0, flakeRate: 0, lastOutcome: undefined, medianDuration: 0 }
}
