/** Decides a run's exit code. */
import type { ResolvedConfig } from '../../config/resolve'
import { ExitCalled } from '../executors/process-guard'
import { plainError } from '../model/errors'
import { failsRun, type RunRecord } from '../model/run-record'
import type { Result, Stat } from '../model/test'
import type { TestProperties } from '../model/test-context'
import { showValue } from '../model/to-json'

const HIGHEST_CODE = 255

export function defaultExitCode(run: RunRecord): number {
  if (run.errors.length > 0) return 1
  for (const test of run.tests.values()) if (failsRun(test, run.info)) return 1
  return 0
}

/** What the config's `exit` asks for, or nothing if it leaves the code to staf. */
export async function askExitHook(
  { hooks }: ResolvedConfig,
  results: Map<TestProperties, Result>,
  stat: Stat,
): Promise<number | undefined> {
  let answer: unknown
  try {
    answer = await hooks.exit?.(results, stat)
  } catch (thrown) {
    if (!(thrown instanceof ExitCalled)) throw thrown
    answer = thrown.exitCode
  }
  if (answer === undefined) return undefined
  // A count of failures is a common answer, and the system would read 256 as 0.
  if (Number.isInteger(answer) && (answer as number) >= 0) return Math.min(answer as number, HIGHEST_CODE)
  if (Number.isInteger(answer)) return HIGHEST_CODE
  throw plainError('TypeError', `it must return a whole number, or nothing, but it returned ${showValue(answer)}.`)
}
