/** Decides a run's exit code. */
import { plainError } from '../../base/errors/error-record'
import { runError } from '../../base/errors/run-error'
import { failsRun, type RunRecord } from '../../base/model/run-record'
import type { Stat } from '../../base/model/test'
import { showValue } from '../../base/values/to-json'
import { ExitCalled } from '../guard/process-guard'
import type { RunSession } from './session'

const MAX_EXIT_CODE = 255

/** Without `stat`, the run had no plan, and `exit` is not called. A run with an error fails, whatever `exit` returns. */
export async function decideExitCode(session: RunSession, stat?: Stat): Promise<number> {
  const { config, control, events } = session
  events.start()
  if (session.fixedExitCode !== undefined) return session.fixedExitCode
  const asked = stat && config.hooks.exit && (await control.callHook('exit', () => callExitHook(session, stat)))
  return asked === undefined || (asked === 0 && events.record.errors.length > 0)
    ? defaultExitCode(events.record)
    : asked
}

export function reportIfNothingRan({ config, control, events }: RunSession, executed: number): void {
  const { summary, errors, tests } = events.record
  if (summary.skipped === tests.size) control.warn('Every test was skipped.')
  else if (executed === 0 && errors.length === 0 && !control.aborted && !config.passWithNoTests) {
    control.reportError(runError('NoTestsError', `No test ran${control.stopReason ? `: ${control.stopReason}` : ''}.`))
  }
}

function defaultExitCode(run: RunRecord): number {
  if (run.errors.length > 0) return 1
  for (const test of run.tests.values()) if (failsRun(test, run.info)) return 1
  return 0
}

/** What the config's `exit` asks for, or nothing if it leaves the code to staf. */
async function callExitHook({ config, loop }: RunSession, stat: Stat): Promise<number | undefined> {
  let answer: unknown
  try {
    answer = await config.hooks.exit?.(loop?.results ?? new Map(), stat)
  } catch (thrown) {
    if (!(thrown instanceof ExitCalled)) throw thrown
    answer = thrown.exitCode
  }
  if (answer === undefined) return undefined
  // A count of failures is a common answer, and the system would read 256 as 0.
  if (Number.isInteger(answer) && (answer as number) >= 0) return Math.min(answer as number, MAX_EXIT_CODE)
  if (Number.isInteger(answer)) return MAX_EXIT_CODE
  throw plainError('TypeError', `it must return a whole number, or nothing, but it returned ${showValue(answer)}.`)
}
