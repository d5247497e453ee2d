/** Writes the report files of an interrupted run that still waits for teardowns, since CI may kill it before they end. */

import { existsSync } from 'node:fs'
import type { RunEvent } from '../base/model/events'
import type { ReporterChoice } from '../base/model/reporter'
import { applyEvent, startRecord } from '../base/model/run-record'
import { readJournal } from '../core/journal/reader'
import { journalFile } from '../core/journal/runs'
import type { RunEventBus } from '../core/run/event-bus'
import type { ReportSettings, Terminal } from './output/output'
import { writesFile } from './reporter-choices'
import { openReporters } from './reporters'

/** The run itself prints its warnings, and says so at its end if a report cannot be written. */
const SILENT: Terminal = { write() {}, writeError() {}, isTTY: false, columns: () => 80 }

/** The final reports replace these. */
export async function writeInterimReports(
  bus: RunEventBus,
  chosen: readonly ReporterChoice[],
  settings: ReportSettings,
  end: RunEvent,
): Promise<void> {
  const { root, id } = bus.record.info
  // The run has removed its old report files. What is left, such as a pipe or a folder, cannot be written twice.
  const choices = chosen.filter(writesFile).filter(({ name, file }) => name !== 'allure' && !existsSync(file))
  if (choices.length === 0) return
  bus.start()
  bus.flush()
  const { info, events } = readJournal(journalFile(root, id))
  const reporters = await openReporters(choices, { ...settings, terminal: SILENT })
  const record = startRecord(info)
  for (const event of [{ type: 'runStarted', run: info } as const, ...events, end]) {
    applyEvent(record, event)
    reporters.onEvent(event, record)
  }
}
