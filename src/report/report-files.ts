/** Writes report files out of turn: early, since CI may kill an interrupted run, or again, to correct their exit code. */
import { statSync } from 'node:fs'
import type { RunEvent } from '../base/model/events'
import type { ReporterChoice } from '../base/model/reporter'
import { applyEvent, startRecord } from '../base/model/run-record'
import type { ReportSettings, Terminal } from './output/output'
import { writesFile } from './reporter-choices'
import { openReporters } from './reporters'

/** The run itself prints its warnings, and says so if a report cannot be written. */
const SILENT: Terminal = { write() {}, writeError() {}, isTTY: false, columns: () => 80 }

/** A pipe or a folder is left alone, since it cannot be written twice. */
export async function writeReportFiles(
  chosen: readonly ReporterChoice[],
  settings: ReportSettings,
  which: 'missing' | 'written',
  events: readonly RunEvent[],
): Promise<void> {
  const choices = chosen.filter(writesFile).filter(({ name, file }) => {
    const found = statSync(file, { throwIfNoEntry: false })
    return name !== 'allure' && (which === 'missing' ? !found : found?.isFile())
  })
  const [first] = events
  if (choices.length === 0 || first?.type !== 'runStarted') return
  const reporters = await openReporters(choices, { ...settings, terminal: SILENT })
  const record = startRecord(first.run)
  for (const event of events) {
    applyEvent(record, event)
    reporters.onEvent(event, record)
  }
}
