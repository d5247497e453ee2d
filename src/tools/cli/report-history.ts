/** History's part in `staf report`: what the journals' run is compared with, and `--record`. */
import { join } from 'node:path'
import { loadConfig } from '../../../config/load'
import type { RunEvent } from '../../base/model/events'
import type { Flags } from '../../base/model/flags'
import type { RunEventBus } from '../../core/run/event-bus'
import { FEATURES } from '../../features'
import { openServer, serverUrl } from '../../features/history/history'
import { historyFile } from '../../features/history/history-file'
import { checkOneHistory, recordJournals, withComparison } from '../../features/history/journals'
import type { MergedRun, NamedRun } from '../../report/merge/merge'

interface ReportHistory {
  /** The merged run's events, with what they are compared with. */
  compared: RunEvent[]
  /** Call it before the run's last event. */
  finish(bus: RunEventBus): void
}

/** It runs the config only if `--record` needs the `history.url` in it, since no journal holds that. */
export async function historyForReport(
  merged: MergedRun,
  runs: readonly NamedRun[],
  flags: Flags,
  root: string,
): Promise<ReportHistory> {
  const { info, end } = merged
  const { env, configFile, history: { nameOnServer: name, notRecorded } = {} } = info
  const records = 'record' in flags
  if (records) checkOneHistory(runs)
  const needsConfig = records && name !== undefined && !notRecorded && !serverUrl(undefined)
  const source = configFile === undefined ? { root, file: undefined } : join(root, configFile)
  const request = { source, env, overrides: { with: info.with }, isLenient: true, features: FEATURES }
  const config = needsConfig ? await loadConfig(request) : undefined
  const warnings: string[] = []
  const warn = (message: string): unknown => warnings.push(message)
  const owner = { root, env, configFile }
  const access = { mayWrite: records && !notRecorded, name, warn }
  const store = (await openServer(config?.settings.history?.url, owner, access)) ?? historyFile(owner, warn)
  return {
    compared: withComparison(merged, runs, store, flags.against),
    finish(bus) {
      const note = records && recordJournals({ ...bus.record, end }, runs, store)
      for (const message of warnings) bus.warn(message)
      if (note) bus.print('stderr', `${note}\n`)
    },
  }
}
