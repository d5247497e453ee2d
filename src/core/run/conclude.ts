/** The last checks of a run whose tests have ended, and the config's `exit` hook. */
import { plainError, runError } from '../../base/errors/error-record'
import { declaredTests } from '../../base/globals/declared-tests'
import { strictWarning } from '../../base/globals/strict-warnings'
import type { Stat } from '../../base/model/test'
import { showValue } from '../../base/values/to-json'
import { ExitCalled } from '../guard/process-guard'
import type { RunPlan } from './feature'
import type { RunSession } from './session'

const MAX_EXIT_CODE = 255
const DECLARED_LATE =
  'describe() or it() was called after its file had loaded, so those tests did not run. To wait for data, use await at the top of the file.'

/** A run with no plan has already failed, and `exit` is not called. */
export async function conclude(run: RunSession, plan: RunPlan | undefined, hadWork: boolean): Promise<void> {
  const { config, control, ending } = run
  if (!plan) return
  const executed = run.loop?.attempts.executed ?? 0
  if (hadWork) reportIfNothingRan(run, executed)
  if (executed > 0) warnOfSecretsWithoutValue(run)
  if (declaredTests().splice(0).length > 0) control.reportError(runError('Error', DECLARED_LATE))
  for (const part of run.parts) await part.finish?.(plan)
  if (config.hooks.exit && ending.forcedExitCode === undefined)
    ending.askedExitCode = await control.callHook('exit', () => callExitHook(run, { ...plan.stat, executed }))
  for (const part of run.parts) await part.judge?.({ ...run.events.record, end: run.endEvent() })
}

function reportIfNothingRan({ config, control, events }: RunSession, executed: number): void {
  const { summary, errors, tests } = events.record
  if (summary.skipped === tests.size) control.warn('Every test was skipped.')
  else if (executed === 0 && errors.length === 0 && !control.aborted && !config.passWithNoTests) {
    control.reportError(runError('NoTestsError', `No test ran${control.stopReason ? `: ${control.stopReason}` : ''}.`))
  }
}

/** A misspelled name would leave the real secret unmasked. */
function warnOfSecretsWithoutValue({ config: { secrets, name: config } }: RunSession): void {
  for (const name of secrets?.namesWithoutValue ?? []) {
    strictWarning(
      `${config}: secrets: the variable ${name} never had a value, so nothing was masked for it. Check its name, or declare it only in the environments that set it.`,
    )
  }
}

/** What the config's `exit` asks for, or nothing if it leaves the code to staf. */
async function callExitHook({ config, loop }: RunSession, stat: Stat): Promise<number | undefined> {
  let answer: unknown
  try {
    answer = await config.hooks.exit?.(loop?.attempts.results ?? new Map(), stat)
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
