/** Where every event goes: masked once, then into the run's record, its journals and its reporters. */

import { UsageError } from '../../base/errors/usage-error'
import type { RunEvent, RunInfo } from '../../base/model/events'
import type { ReporterChoice } from '../../base/model/reporter'
import { applyEvent, type RunRecord, startRecord } from '../../base/model/run-record'
import { type Mask, maskDeeply, maskNothing } from '../../base/values/mask'
import type { ReportSettings } from '../../report/output/output'
import { writeProblem } from '../../report/output/write-problem'
import { writesFile } from '../../report/reporter-choices'
import { openReporters, type Reporters } from '../../report/reporters'
import { debugLog } from '../guard/debug-log'
import type { RealTerminal, StreamName } from '../guard/terminal'
import { Journal } from '../journal/writer'
import { StoredIds } from './stored-ids'

export interface DisplayOptions {
  quiet?: boolean
  verbose?: boolean
  maxStack?: boolean | number
}

interface BusSettings extends DisplayOptions {
  choices: ReporterChoice[]
  terminal: RealTerminal
  mask: Mask
}

export class RunEventBus {
  readonly record: RunRecord
  readonly ids: StoredIds
  private readonly journals: Journal[] = []
  private journalLost = false
  private hasLateError = false
  private buffered: RunEvent[] | undefined = []

  private constructor(
    info: RunInfo,
    private readonly reporters: Reporters,
    private readonly settings: BusSettings,
    /** What the reporters were opened with. A journal is no reporter. */
    readonly choices: ReporterChoice[],
    readonly reportSettings: ReportSettings,
  ) {
    this.ids = new StoredIds(settings.mask)
    this.record = startRecord(maskDeeply(info, settings.mask))
  }

  /** Throws a `UsageError` for a report that cannot be written. */
  static async open(info: RunInfo, settings: BusSettings): Promise<RunEventBus> {
    const { choices, terminal, mask, quiet = false, verbose = false, maxStack = false } = settings
    const files = choices.flatMap((choice) => (choice.name === 'journal' ? (choice.file ?? []) : []))
    for (const choice of choices) {
      if (choice.name === 'journal' || !writesFile(choice) || !files.includes(choice.file)) continue
      throw new UsageError(
        `The journal and ${choice.name} reporters would both write to ${choice.file}. Choose another path.`,
      )
    }
    const others = choices.filter(({ name }) => name !== 'journal')
    const reportSettings = { root: info.root, quiet, verbose, maxStack, terminal, mask }
    const bus = new RunEventBus(info, await openReporters(others, reportSettings), settings, others, reportSettings)
    for (const file of new Set(files)) bus.saveJournalAs(file)
    return bus
  }

  /** Whether a report could not be written, or lacks an error that came too late for it. */
  get lost(): boolean {
    return this.reporters.lost || this.journalLost || this.hasLateError || this.settings.terminal.lost
  }

  /** Call it before `start`. */
  addJournal(journal: Journal): void {
    this.journals.push(journal)
  }

  /** Events are buffered until this call: `runStarted` must come first, and some of its fields come from the plan. */
  start(known: Partial<RunInfo> = {}): void {
    const { buffered } = this
    this.buffered = undefined
    if (!buffered) return
    this.emit({ type: 'runStarted', run: Object.assign(this.record.info, known) })
    for (const event of buffered) this.emit(event)
  }

  emit(unmasked: RunEvent): void {
    if (this.buffered) return void this.buffered.push(unmasked)
    if (this.record.end) return void this.printLate(unmasked)
    const event = maskDeeply(this.ids.inEvent(unmasked), this.settings.mask, maskNothing)
    debugLog?.(`event ${event.type} ${'id' in event ? event.id : ''}`)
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

  /** The reports are complete by now, so a problem can only be printed. */
  private printLate(event: RunEvent): void {
    if (event.type === 'warning') this.print('stderr', `Warning: ${event.message}\n`)
    if (event.type !== 'runError') return
    this.hasLateError = true
    this.print('stderr', `staf: after the reports were written: ${event.error.message}\n`)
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
