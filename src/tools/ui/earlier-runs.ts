/** Sums up the runs whose journals are kept. */

import type { RunEvent, RunInfo } from '../../base/model/events'
import { applyEvent, startRecord } from '../../base/model/run-record'
import { readJournal } from '../../core/journal/reader'
import { finishedRuns } from '../../core/journal/runs'
import type { EarlierRun } from './protocol'

/** By journal. A run that has ended does not change, and a large one takes a while to read. */
const summaries = new Map<string, EarlierRun>()

/** Newest first, by journal file. A journal that is damaged is left out. */
export function earlierRuns(root: string): Map<string, EarlierRun> {
  const runs = new Map<string, EarlierRun>()
  for (const { file } of finishedRuns(root)) {
    const run = summaries.get(file) ?? summarize(file)
    if (!run) continue
    summaries.set(file, run)
    runs.set(file, run)
  }
  return runs
}

/** For a run that was killed, this is the nearest that is known to its end. */
export function lastEventTime(info: RunInfo, events: RunEvent[]): number {
  return events.findLast((event) => 'at' in event && event.type !== 'retryScheduled')?.at ?? Date.parse(info.startedAt)
}

function summarize(file: string): EarlierRun | undefined {
  try {
    const { info, events } = readJournal(file)
    const record = startRecord(info)
    for (const event of events) applyEvent(record, event)
    const { id, env, startedAt } = info
    const duration = lastEventTime(info, events) - Date.parse(startedAt)
    return { id, env, startedAt, duration, exitCode: record.end?.exitCode, summary: record.summary }
  } catch {
    return undefined
  }
}
