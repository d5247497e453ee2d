/** `staf diagnose`: finds out by experiment why tests fail now and then. Only the experiments load the config. */

import { existsSync } from 'node:fs'
import { relative, resolve } from 'node:path'
import { DEFAULT_ENV } from '../../../../config/environment'
import { locateConfig } from '../../../../config/find'
import { UsageError } from '../../../base/errors/usage-error'
import { realTime } from '../../../base/globals/real-time'
import { layerArguments } from '../../../base/model/run-identity'
import { expandPattern } from '../../../base/os/file-patterns'
import { realPath } from '../../../base/os/paths'
import { DURATION_HINT, formatDuration, readDuration } from '../../../base/values/duration'
import { fromRoot } from '../../../core/discover/test-files'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { readJournal } from '../../../core/journal/reader'
import { diagnose } from '../../diagnose/diagnose'
import type { Diagnosis } from '../../diagnose/diagnosis'
import type { RunnerSettings } from '../../diagnose/experiment-runner'
import { Stopped } from '../../diagnose/experiments'
import { diagnosisText } from '../../diagnose/text'
import { type FoundRuns, findRuns, timelineOf } from '../../diagnose/timeline'
import type { Arguments } from '../arguments'
import { readRunOptions } from '../flag-values'
import { onSignals } from '../signals'

export const CONFIG_NAME = /^(?!.*(?:::|\.(?:test|spec)\.)).*config[^\\/]*\.[cm]?[jt]s$/

export async function diagnoseCommand(args: Arguments, guard: ProcessGuard): Promise<number> {
  const { flags } = args
  // A wrong flag is named even if there is no run to diagnose.
  readBudget(args)
  const namedConfig = flags.config?.at(-1) ?? args.words.find((word) => CONFIG_NAME.test(word))
  const words = args.words.filter((word) => word !== namedConfig)
  const { file: configFile, root } = locateConfig(namedConfig)
  const nearest = locateConfig()
  const namedEnv = flags.env?.at(-1) ?? (process.env.STAF_ENV || undefined)

  const { latest, timelines } = flags.journal
    ? readJournals(flags.journal)
    : findRuns(root, (info) => {
        const hasConfig = !namedConfig || info.configFile === fromRoot(root, realPath(namedConfig))
        return hasConfig && info.env === (namedEnv ?? info.env)
      })
  if (!latest && words.length === 0) {
    const where = namedEnv ? ` in the environment "${namedEnv}"` : ''
    throw new UsageError(`There is no run to diagnose${where}. Run the tests first, or name a test or a --journal.`)
  }
  // The experiments take the run's config and environment, unless others are named.
  const recorded = latest?.configFile && resolve(root, latest.configFile)
  const config = !namedConfig && recorded && existsSync(recorded) ? recorded : configFile
  const env = namedEnv ?? latest?.env ?? DEFAULT_ENV
  const earlier = latest?.env === env ? latest : undefined
  const envs = [...(earlier?.replacedEnvs ?? []), ...(flags.env?.slice(0, -1) ?? []), env]
  const choice = [
    ...(config && (config !== nearest.file || root !== nearest.root) ? ['-c', relative('.', config)] : []),
    ...(envs[0] === DEFAULT_ENV && envs.length === 1 && !process.env.STAF_ENV
      ? []
      : envs.flatMap((name) => ['-e', name])),
    ...layerArguments({ with: flags.with ?? earlier?.with, vars: flags.var ?? earlier?.vars }),
  ]

  const { tests, exitCode } = await withinBudget(args, guard, (settings) =>
    diagnose({ ...settings, words, filters: flags.filter ?? [], timelines, flags: choice }),
  )
  if (flags.json) return exitCode
  if (!tests) guard.terminal.write('The diagnosis ended before the tests were listed.\n')
  else if (tests.length === 0)
    guard.terminal.write('No test failed or was flaky in that run. To diagnose one anyway, give its id.\n')
  else guard.terminal.write(`\n${tests.map(diagnosisText).join('\n')}`)
  return exitCode
}

/** Runs a search until it ends, the budget is used up or a signal comes. Under `--json`, it prints the verdicts. */
export async function withinBudget(
  args: Arguments,
  guard: ProcessGuard,
  search: (settings: Omit<RunnerSettings, 'flags'>) => Promise<Diagnosis[]>,
): Promise<{ tests: Diagnosis[] | undefined; exitCode: number }> {
  const { terminal } = guard
  const budget = readBudget(args)
  const timeout = readRunOptions(args).overrides?.timeout?.toString()
  const stop = new AbortController()
  let exitCode = 0
  const stopFor = (reason: string): void => {
    if (!stop.signal.aborted) terminal.writeError(`Stopping: ${reason}.\n`)
    stop.abort()
  }
  const cancelBudget = realTime().after(budget, () => stopFor(`the budget of ${formatDuration(budget)} is used up`))
  onSignals(
    (signal, code) => {
      exitCode = code
      stopFor(`staf got ${signal}`)
    },
    (code) => guard.exit(code),
  )
  const tests = await search({ budget, timeout, signal: stop.signal, say: (text) => terminal.writeError(text) }).catch(
    (error) => (error instanceof Stopped ? undefined : Promise.reject(error)),
  )
  cancelBudget()
  if (args.flags.json) terminal.write(`${JSON.stringify({ version: 1, tests: tests ?? [] }, null, 2)}\n`)
  return { tests, exitCode }
}

function readBudget({ flags }: Arguments): number {
  const text = flags.budget?.at(-1) ?? '10m'
  const budget = readDuration(text)
  if (!budget) throw new UsageError(`--budget: "${text}" is not a duration above 0. Use ${DURATION_HINT}.`)
  return budget
}

function readJournals(patterns: readonly string[]): FoundRuns {
  const journals = [...new Set(patterns.flatMap(expandPattern))].map(readJournal)
  return { latest: journals[0]?.info, timelines: [timelineOf(journals)] }
}
