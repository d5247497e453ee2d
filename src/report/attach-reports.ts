/** Connects the chosen reporters and journals to a run's events. */

import { statSync } from 'node:fs'
import { UsageError } from '../base/errors/usage-error'
import type { RunEvent } from '../base/model/events'
import type { ReporterChoice } from '../base/model/reporter'
import { applyEvent, startRecord } from '../base/model/run-record'
import type { RunEventBus } from '../core/run/event-bus'
import type { ReportSettings, Terminal } from './output/output'
import { writesFile } from './reporter-choices'
import { openReporters } from './reporters'

export type DisplayOptions = Partial<Pick<ReportSettings, 'quiet' | 'verbose' | 'maxStack' | 'largeAttachments'>>

/** Throws a `UsageError` for a report that cannot be written. */
export async function attachReports(
  bus: RunEventBus,
  choices: readonly ReporterChoice[],
  options: DisplayOptions & Pick<ReportSettings, 'terminal' | 'mask'>,
  root: string,
): Promise<void> {
  const journals = choices.flatMap((choice) => (choice.name === 'journal' ? (choice.file ?? []) : []))
  const others = choices.filter(({ name }) => name !== 'journal')
  const clash = others.filter(writesFile).find(({ file }) => journals.includes(file))
  if (clash)
    throw new UsageError(
      `The journal and ${clash.name} reporters would both write to ${clash.file}. Choose another path.`,
    )
  const { terminal, mask, quiet = false, verbose = false, maxStack = false, largeAttachments } = options
  const settings = { root, quiet, verbose, maxStack, largeAttachments, terminal, mask }
  bus.reporters = await openReporters(others, settings)
  bus.reporters.writeFiles = (which, events) => writeReportFiles(others, settings, which, events)
  for (const file of new Set(journals)) bus.saveJournalAs(file)
}

/** The run itself prints its warnings, and says so if a report cannot be written. */
const SILENT: Terminal = { write() {}, writeError() {}, isTTY: false, columns: () => 80 }

/**
 * Writes report files out of turn: early, since CI may kill an interrupted run, or again, to correct their exit code.
 * A pipe or a folder is left alone, since it cannot be written twice.
 */
async function writeReportFiles(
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
