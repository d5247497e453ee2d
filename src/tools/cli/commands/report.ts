/** `staf report`: builds reports from journals, and exits as their run would. */

import { existsSync } from 'node:fs'
import { relative } from 'node:path'
import { locateConfig } from '../../../../config/find'
import { declareSecretsInSource } from '../../../../config/secrets'
import { UsageError } from '../../../base/errors/usage-error'
import type { RunInfo } from '../../../base/model/events'
import type { Flags } from '../../../base/model/flags'
import { couldStart } from '../../../base/model/run-identity'
import { exitCodeOf } from '../../../base/model/verdict'
import { expandPattern } from '../../../base/os/file-patterns'
import { processMask } from '../../../base/values/mask'
import { fromRoot } from '../../../core/discover/test-files'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { readJournal } from '../../../core/journal/reader'
import { findLastRun } from '../../../core/journal/runs'
import { RunEventBus } from '../../../core/run/event-bus'
import { chooseGate, judgeByGate } from '../../../features/gates/gate'
import { joinMeta } from '../../../features/metadata/feature'
import { mergeWithReruns } from '../../../features/reruns/merge-reruns'
import { attachReports } from '../../../report/attach-reports'
import { differentCommits, missingAttachments, withCommonRoot, withOwnThreads } from '../../../report/merge/align'
import type { NamedRun } from '../../../report/merge/merge'
import { chooseReporters, flaggedReporters } from '../../../report/reporter-choices'
import type { Arguments } from '../arguments'
import { readReportOptions } from '../flag-values'
import { historyForReport } from '../report-history'

/** The config is found but not run, since this machine may lack what it needs. `historyForReport` has the one exception. */
export async function reportCommand({ flags, words }: Arguments, { terminal }: ProcessGuard): Promise<number> {
  const options = readReportOptions(flags)
  const { file: configFile, root } = locateConfig(flags.config?.at(-1))
  const given = (
    words.length > 0
      ? words.flatMap(expandPattern).map((file) => ({ ...readJournal(file), file }))
      : [lastRun(root, flags, configFile)]
  ) as [NamedRun]
  const projectRoot = (flags.config ? undefined : rootNamedBy(given[0].info)) ?? root
  const sourceRoot =
    configFile || projectRoot !== root || !existsSync(given[0].info.root) ? projectRoot : given[0].info.root
  const { runs, parts } = withOwnThreads(given.map((run) => withCommonRoot(run, sourceRoot)))
  const { info, events, end } = mergeWithReruns(runs as [NamedRun])
  if (runs.length > 1) info.parts = parts
  info.gate = chooseGate(info, flags.gate, 'The config of that run')
  const failOnFlaky = info.failOnFlaky || 'fail-on-flaky' in flags
  const choices = chooseReporters([{ name: 'console' }], await flaggedReporters(options, root), root)
  // Reports show lines of source, which no journal holds.
  if (configFile) await declareSecretsInSource(configFile)
  const history = await historyForReport({ info, events, end }, runs, flags, projectRoot)
  const { mask } = processMask()
  const meta = joinMeta(runs.map((run) => run.info.meta).reverse(), flags, mask)
  const bus = new RunEventBus({ ...info, failOnFlaky, meta }, mask)
  await attachReports(bus, choices, { ...options, terminal, mask }, sourceRoot)
  bus.start()
  for (const event of history.compared) bus.emit(event)
  const showsAttachments = choices.some(({ name }) => name === 'html' || name === 'allure' || name === 'junit')
  for (const warning of [differentCommits(runs), showsAttachments && missingAttachments(events, sourceRoot)])
    if (warning) bus.warn(warning)
  history.finish(bus)
  const gate = judgeByGate(bus.record)
  // The stored code may come from the config's `exit`. With a gate or the flag, the results are judged again.
  const storedCode = 'fail-on-flaky' in flags ? end.exitCode || undefined : end.exitCode
  const exitCode = exitCodeOf(bus.record, { askedExitCode: gate ? end.imposedExitCode : storedCode, gate })
  bus.emit({ ...end, exitCode, gate })
  await bus.reporters?.settled()
  const final = exitCode || Number(bus.lost)
  await bus.correctEnd(final, history.compared)
  return final
}

/** If the last run was a shard, it is reported alone, and the other shards do not count as missing. */
function lastRun(root: string, flags: Flags, configFile: string | undefined): NamedRun {
  const [env, config] = [flags.env?.at(-1), flags.config && configFile]
  // A run that could not start does not know its config.
  const hasConfig = (info: RunInfo): boolean =>
    !config || !couldStart(info) || info.configFile === fromRoot(root, config)
  const file = findLastRun(root, (info) => (env === undefined || info.env === env) && hasConfig(info))
  if (!file)
    throw new UsageError(
      `There is no run to report${env ? ` in the environment "${env}"` : ''}. Run the tests first, or name a journal.`,
    )
  const { info, ...stored } = readJournal(file)
  if (info.shard && flags.gate)
    throw new UsageError('--gate judges a whole run, and the last run was one shard. Name the journals of all shards.')
  return { ...stored, info: { ...info, shard: undefined }, file: relative('.', file) }
}

/** The root of the config that the run named with -c, if that is here too. */
function rootNamedBy({ command }: RunInfo): string | undefined {
  const file = command.includes('-c') ? command[command.indexOf('-c') + 1] : undefined
  return file !== undefined && existsSync(file) ? locateConfig(file).root : undefined
}
