/** Connects the chosen reporters and journals to a run's events. */
import { UsageError } from '../base/errors/usage-error'
import type { ReporterChoice } from '../base/model/reporter'
import type { RunEventBus } from '../core/run/event-bus'
import type { ReportSettings } from './output/output'
import { writesFile } from './reporter-choices'
import { openReporters } from './reporters'

export interface DisplayOptions {
  quiet?: boolean
  verbose?: boolean
  maxStack?: boolean | number
  largeAttachments?: boolean
}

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
  bus.reporters.writeFiles = async (which, events) =>
    (await import('./report-files')).writeReportFiles(others, settings, which, events)
  for (const file of new Set(journals)) bus.saveJournalAs(file)
}
