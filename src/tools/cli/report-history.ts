/** History's part in `staf report`: what the journals' run is compared with, and `--record`. */
import { join } from 'node:path'
import { loadConfig } from '../../../config/load'
import type { RunEvent, RunInfo } from '../../base/model/events'
import type { Flags } from '../../base/model/flags'
import type { RunRecord } from '../../base/model/run-record'
import type { RunEventBus } from '../../core/run/event-bus'
import { FEATURES } from '../../features'
import { openServer, serverUrl } from '../../features/history/history'
import { historyFile } from '../../features/history/history-file'
import {
  checkOneHistory,
  comparisonAgainst,
  comparisonIn,
  recordJournals,
  withHistory,
  withOneComparison,
} from '../../features/history/journals'
import type { NamedRun } from '../../report/merge/merge'

interface ReportRequest {
  runs: readonly NamedRun[]
  /** Of the merged run. */
  info: RunInfo
  flags: Flags
  root: string
}

interface ReportHistory {
  compared(events: RunEvent[]): RunEvent[]
  /** Call it before the run's last event. */
  finish(bus: RunEventBus, end: NonNullable<RunRecord['end']>): void
}

/** It runs the config only if `--record` needs the `history.url` in it, since no journal holds that. */
export async function historyForReport({ runs, info, flags, root }: ReportRequest): Promise<ReportHistory> {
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
  const server = await openServer(config?.settings.history?.url, owner, {
    mayWrite: records && !notRecorded,
    name,
    warn,
  })
  const store = server ?? historyFile(owner, warn)
  const comparison = flags.against ? comparisonAgainst(flags.against) : comparisonIn(runs)
  return {
    compared: (events) =>
      comparison
        ? withOneComparison(events, comparison)
        : withHistory(withOneComparison(events, undefined), info, store),
    finish(bus, end) {
      const note = records && recordJournals({ ...bus.record, end }, runs, store)
      for (const message of warnings) bus.warn(message)
      if (note) bus.print('stderr', `${note}\n`)
    },
  }
}
