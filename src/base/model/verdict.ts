/** Decides whether a run passed. The command, `staf report`, the live page and the editor all ask here. */
import type { GateResult, Outcome, RunInfo } from './events'
import { isFailure, type RunRecord } from './run-record'

/** What is known of a run's end, beside its results. */
export interface Ending {
  /** From a signal or a mistake in the config. Nothing overrules it. */
  forcedExitCode?: number | undefined
  /** From the config's `exit`. It can pass failed tests, but not an error of the run. */
  askedExitCode?: number | undefined
  /** The run was interrupted, or a report was lost. */
  isIncomplete?: boolean | undefined
  /** Under `--gate`, it judges the tests. */
  gate?: GateResult | undefined
}

type JudgedTest = { outcome: Outcome; quarantine?: string | undefined; knownIssue?: string | undefined }

export function exitCodeOf(run: RunRecord, ending: Ending = {}): number {
  const imposed = imposedBy(ending)
  if (imposed || run.errors.length > 0) return imposed || 1
  if (ending.gate) return Number(!ending.gate.passed)
  if (ending.askedExitCode === undefined) for (const test of run.tests.values()) if (failsRun(test, run.info)) return 1
  return 0
}

/** The failing code that holds whatever the results are, or 0. */
export function imposedBy({ forcedExitCode, askedExitCode, isIncomplete }: Ending): number {
  return forcedExitCode || askedExitCode || Number(isIncomplete === true)
}

export function failsRun(test: JudgedTest, info: Pick<RunInfo, 'failOnFlaky'>): boolean {
  if (test.quarantine !== undefined || test.knownIssue !== undefined) return false
  return isFailure(test.outcome) || (info.failOnFlaky && test.outcome === 'flaky')
}
