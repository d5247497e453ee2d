/** `staf report`: builds reports from journals, and exits as their run would. */
import { existsSync, realpathSync } from 'node:fs'
import { dirname, relative, resolve } from 'node:path'
import { findConfigFile } from '../../config/find'
import type { ProcessGuard } from '../executors/process-guard'
import { mergeRuns, type NamedRun } from '../history/merge'
import { readJournal } from '../history/read-journal'
import { findRun } from '../history/runs'
import { maskNothing } from '../model/mask'
import { failsRun } from '../model/run-record'
import { UsageError } from '../model/usage-error'
import { chooseReporters } from '../run/reporter-choices'
import { RunLog } from '../run/run-log'
import type { Arguments } from './arguments'
import { readReportOptions } from './flag-values'

/** The config is found but not run: the machine that merges shards need not have what the config needs. */
export async function reportCommand({ flags, words }: Arguments, { terminal }: ProcessGuard): Promise<number> {
  const options = readReportOptions(flags)
  const configFile = flags.config?.at(-1) ?? findConfigFile(process.cwd())
  if (configFile && !existsSync(configFile)) throw new UsageError(`There is no config file ${configFile}.`)
  const root = configFile ? dirname(realpathSync(configFile)) : resolve('.')
  const runs =
    words.length > 0 ? words.map((file) => ({ ...readJournal(file), file })) : [lastRun(root, flags.env?.at(-1))]
  const { info, events, end } = mergeRuns(runs as [NamedRun])
  const failOnFlaky = info.failOnFlaky || 'fail-on-flaky' in flags
  const choices = chooseReporters([{ name: 'console' }], options.reporters ?? [], root)
  const shownInfo = { ...info, failOnFlaky, root: configFile || !existsSync(info.root) ? root : info.root }
  const log = await RunLog.open(shownInfo, { ...options, choices, terminal, mask: maskNothing })
  log.start()
  for (const event of events) log.emit(event)
  const failsOnFlaky =
    'fail-on-flaky' in flags && [...log.record.tests.values()].some((test) => failsRun(test, shownInfo))
  const exitCode = end.exitCode || Number(failsOnFlaky)
  log.emit({ ...end, exitCode })
  return exitCode || Number(log.lost)
}

/** A shard that ran here is reported as it is, since no one asked for the others. */
function lastRun(root: string, env: string | undefined): NamedRun {
  const file = findRun(root, (info) => env === undefined || info.env === env)
  if (!file)
    throw new UsageError(
      `There is no run to report${env ? ` in the environment "${env}"` : ''}. Run the tests first, or name a journal.`,
    )
  const { info, ...stored } = readJournal(file)
  return { ...stored, info: { ...info, shard: undefined }, file: relative('.', file) }
}
