/** `staf report`: builds reports from journals, and exits as their run would. */
import { existsSync } from 'node:fs'
import { relative } from 'node:path'
import { locateConfig } from '../../../../config/find'
import { declareSecretsInSource } from '../../../../config/secrets'
import { UsageError } from '../../../base/errors/usage-error'
import { exitCodeOf } from '../../../base/model/verdict'
import { processMask } from '../../../base/values/mask'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { readJournal } from '../../../core/journal/reader'
import { findRun } from '../../../core/journal/runs'
import { RunEventBus } from '../../../core/run/event-bus'
import { mergeWithReruns } from '../../../features/reruns/merge-reruns'
import { attachReports } from '../../../report/attach-reports'
import type { NamedRun } from '../../../report/merge/merge'
import { chooseReporters, flaggedReporters } from '../../../report/reporter-choices'
import type { Arguments } from '../arguments'
import { expandPattern } from '../file-patterns'
import { readReportOptions } from '../flag-values'

/** The config is found but not run: the machine that merges shards need not have what the config needs. */
export async function reportCommand({ flags, words }: Arguments, { terminal }: ProcessGuard): Promise<number> {
  const options = readReportOptions(flags)
  const { file: configFile, root } = locateConfig(flags.config?.at(-1))
  const runs =
    words.length > 0
      ? words.flatMap(expandPattern).map((file) => ({ ...readJournal(file), file }))
      : [lastRun(root, flags.env?.at(-1))]
  const { info, events, end } = mergeWithReruns(runs as [NamedRun])
  const failOnFlaky = info.failOnFlaky || 'fail-on-flaky' in flags
  const choices = chooseReporters([{ name: 'console' }], await flaggedReporters(options, root), root)
  const shownInfo = { ...info, failOnFlaky, root: configFile || !existsSync(info.root) ? root : info.root }
  // Reports show lines of source, which no journal holds.
  if (configFile) await declareSecretsInSource(configFile)
  const { mask } = processMask()
  const bus = new RunEventBus(shownInfo, mask)
  await attachReports(bus, choices, { ...options, terminal, mask }, shownInfo.root)
  bus.start()
  for (const event of events) bus.emit(event)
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
