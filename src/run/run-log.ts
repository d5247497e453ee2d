/** Where every event goes: masked once, then into the run's record, its journals and its reporters. */
import type { RealTerminal, StreamName } from '../executors/terminal'
import { Journal } from '../history/journal'
import type { RunEvent, RunInfo } from '../model/events'
import { type Mask, maskDeeply } from '../model/mask'
import type { ReporterChoice } from '../model/reporter'
import { applyEvent, type RunRecord, startRecord } from '../model/run-record'
import { UsageError } from '../model/usage-error'
import { openReporters, type Reporters } from '../report/reporters'
import { writeProblem } from '../report/write-problem'
import type { ReportOptions } from './options'

interface LogSettings extends Omit<ReportOptions, 'reporters'> {
  choices: ReporterChoice[]
  terminal: RealTerminal
  mask: Mask
}

export class RunLog {
  readonly record: RunRecord
  private readonly journals: Journal[] = []
  private journalLost = false
  private early: RunEvent[] | undefined = []

  private constructor(
    info: RunInfo,
    private readonly reporters: Reporters,
    private readonly settings: LogSettings,
  ) {
    this.record = startRecord(maskDeeply(info, settings.mask))
  }

  /** Throws a `UsageError` for a report that cannot be written. */
  static async open(info: RunInfo, settings: LogSettings): Promise<RunLog> {
    const { choices, terminal, mask, quiet = false, verbose = false, maxStack = false } = settings
    const others = choices.filter(({ name }) => name !== 'journal')
    const reporters = await openReporters(others, { root: info.root, quiet, verbose, maxStack, terminal, mask })
    const log = new RunLog(info, reporters, settings)
    const files = choices.flatMap((choice) => (choice.name === 'journal' ? (choice.file ?? []) : []))
    for (const file of new Set(files)) log.saveJournalAs(file)
    return log
  }

  /** Whether a report could not be written. */
  get lost(): boolean {
    return this.reporters.lost || this.journalLost || this.settings.terminal.lost
  }

  /** Call it before `start`. */
  addJournal(journal: Journal): void {
    this.journals.push(journal)
  }

  /** Events wait for this, since `runStarted` comes first and tells what only the plan knows. */
  start(known: Partial<RunInfo> = {}): void {
    const { early } = this
    this.early = undefined
    if (!early) return
    this.emit({ type: 'runStarted', run: Object.assign(this.record.info, known) })
    for (const event of early) this.emit(event)
  }

  emit(unmasked: RunEvent): void {
    if (this.early) return void this.early.push(unmasked)
    if (this.record.end) return
    const event = maskDeeply(unmasked, this.settings.mask)
    applyEvent(this.record, event)
    for (const journal of this.journals) journal.append(event)
    if (event.type === 'runEnded') for (const journal of this.journals) journal.close()
    this.reporters.onEvent(event, this.record)
  }

  warn(message: string): void {
    this.emit({ type: 'warning', message })
  }

  /** Takes output that belongs to no test. */
  print(stream: StreamName, text: string): void {
    this.reporters.passThrough(stream, this.settings.mask(text))
  }

  flush(): void {
    for (const journal of this.journals) journal.flush()
    this.reporters.flush()
  }

  /** Resolves once custom reporters have done their work. */
  settled(): Promise<void> {
    return this.reporters.settled()
  }

  private saveJournalAs(file: string): void {
    const problem = (error: unknown): string =>
      `the journal ${file}: ${writeProblem(error) ?? (error as Error).message}`
    try {
      this.addJournal(
        new Journal(file, (error) => {
          this.journalLost = true
          this.print('stderr', `staf: could not write ${problem(error)}.\n`)
        }),
      )
    } catch (error) {
      throw new UsageError(`Cannot write ${problem(error)}. Choose another path.`)
    }
  }
}
