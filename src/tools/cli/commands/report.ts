/** `staf report`: builds reports from journals, and exits as their run would. */

import { existsSync } from 'node:fs'
import { relative } from 'node:path'
import { locateConfig } from '../../../../config/find'
import { declareSecretsInSource } from '../../../../config/secrets'
import { UsageError } from '../../../base/errors/usage-error'
import type { RunInfo } from '../../../base/model/events'
import { exitCodeOf } from '../../../base/model/verdict'
import { expandPattern } from '../../../base/os/file-patterns'
import { processMask } from '../../../base/values/mask'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { readJournal } from '../../../core/journal/reader'
import { findRun } from '../../../core/journal/runs'
import { RunEventBus } from '../../../core/run/event-bus'
import { joinMeta } from '../../../features/metadata/feature'
import { mergeWithReruns } from '../../../features/reruns/merge-reruns'
import { attachReports } from '../../../report/attach-reports'
import { differentCommits, missingAttachments, withCommonRoot, withOwnThreads } from '../../../report/merge/align'
import type { NamedRun } from '../../../report/merge/merge'
import { chooseReporters, flaggedReporters } from '../../../report/reporter-choices'
import type { Arguments } from '../arguments'
import { readReportOptions } from '../flag-values'
import { historyForReport } from '../report-history'

/** The config is found but not run: the machine that merges shards need not have what the config needs. See `historyForReport` for the exception. */
export async function reportCommand({ flags, words }: Arguments, { terminal }: ProcessGuard): Promise<number> {
  const options = readReportOptions(flags)
  const { file: configFile, root } = locateConfig(flags.config?.at(-1))
  const given = (
    words.length > 0
      ? words.flatMap(expandPattern).map((file) => ({ ...readJournal(file), file }))
      : [lastRun(root, flags.env?.at(-1))]
  ) as [NamedRun]
  const projectRoot = (flags.config ? undefined : rootNamedBy(given[0].info)) ?? root
  const sourceRoot =
    configFile || projectRoot !== root || !existsSync(given[0].info.root) ? projectRoot : given[0].info.root
  const { runs, parts } = withOwnThreads(given.map((run) => withCommonRoot(run, sourceRoot)))
  const { info, events, end } = mergeWithReruns(runs as [NamedRun])
  if (runs.length > 1) info.parts = parts
  const failOnFlaky = info.failOnFlaky || 'fail-on-flaky' in flags
  const choices = chooseReporters([{ name: 'console' }], await flaggedReporters(options, root), root)
  // Reports show lines of source, which no journal holds.
  if (configFile) await declareSecretsInSource(configFile)
  const history = await historyForReport({ runs, info, flags, root: projectRoot })
  const { mask } = processMask()
  const meta = joinMeta(runs.map((run) => run.info.meta).reverse(), flags, mask)
  const bus = new RunEventBus({ ...info, failOnFlaky, meta }, mask)
  await attachReports(bus, choices, { ...options, terminal, mask }, sourceRoot)
  bus.start()
  for (const event of history.compared(events)) bus.emit(event)
  const showsAttachments = choices.some(({ name }) => name === 'html' || name === 'allure' || name === 'junit')
  for (const warning of [differentCommits(runs), showsAttachments && missingAttachments(events, sourceRoot)])
    if (warning) bus.warn(warning)
  history.finish(bus, end)
  // The stored code may come from the config's `exit`. With the flag, the results are judged again.
  const exitCode = exitCodeOf(bus.record, {
    askedExitCode: 'fail-on-flaky' in flags ? end.exitCode || undefined : end.exitCode,
  })
  bus.emit({ ...end, exitCode })
  return exitCode || Number(bus.lost)
}

/** If the last run was a shard, it is reported alone, and the other shards do not count as missing. */
function lastRun(root: string, env: string | undefined): NamedRun {
  const file = findRun(root, (info) => env === undefined || info.env === env)
  if (!file)
    throw new UsageError(
      `There is no run to report${env ? ` in the environment "${env}"` : ''}. Run the tests first, or name a journal.`,
    )
  const { info, ...stored } = readJournal(file)
  return { ...stored, info: { ...info, shard: undefined }, file: relative('.', file) }
}

/** The root of the config that the run named with -c, if that is here too. */
function rootNamedBy({ command }: RunInfo): string | undefined {
  const file = command.includes('-c') ? command[command.indexOf('-c') + 1] : undefined
  return file !== undefined && existsSync(file) ? locateConfig(file).root : undefined
}
