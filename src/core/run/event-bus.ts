/** Where every event goes: masked once, then into the run's record, its journals and its reporters. */

import { runError } from '../../base/errors/error-record'
import { UsageError } from '../../base/errors/usage-error'
import type { RunErrorRecord, RunEvent, RunInfo } from '../../base/model/events'
import type { Reporters } from '../../base/model/reporter'
import { applyEvent, type RunRecord, startRecord } from '../../base/model/run-record'
import { writeProblem } from '../../base/os/write-problem'
import { type Mask, maskDeeply, maskNothing } from '../../base/values/mask'
import { debugLog } from '../guard/debug-log'
import type { StreamName } from '../guard/terminal'
import { readJournal } from '../journal/reader'
import { journalFile } from '../journal/runs'
import { Journal } from '../journal/writer'
import { StoredIds } from './stored-ids'

export class RunEventBus {
  readonly record: RunRecord
  readonly ids: StoredIds
  /** Set it before `start`. */
  reporters: Reporters | undefined
  private readonly journals: Journal[] = []
  /** What went wrong with the reports, or came too late for them. */
  private readonly unreported: RunErrorRecord[] = []
  private buffered: RunEvent[] | undefined = []

  constructor(
    info: RunInfo,
    private readonly mask: Mask,
  ) {
    this.ids = new StoredIds(mask)
    this.record = startRecord(maskDeeply(info, mask))
  }

  /** Whether a report could not be written, or lacks an error that came too late for it. */
  get lost(): boolean {
    return this.unreported.length > 0 || Boolean(this.reporters?.problems.length)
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
    const event = maskDeeply(this.ids.inEvent(unmasked), this.mask, maskNothing)
    debugLog?.(`event ${event.type} ${'id' in event ? event.id : ''}`)
    applyEvent(this.record, event)
    for (const journal of this.journals) journal.append(event)
    if (event.type === 'runEnded') for (const journal of this.journals) journal.close()
    this.reporters?.onEvent(event, this.record)
  }

  warn(message: string): void {
    this.emit({ type: 'warning', message })
  }

  /** Takes output that belongs to no test. */
  print(stream: StreamName, text: string): void {
    this.reporters?.passThrough(stream, this.mask(text))
  }

  flush(): void {
    for (const journal of this.journals) journal.flush()
    this.reporters?.flush()
  }

  /** Writes the report files as if the run ended so. The final ones replace them. */
  async writeInterim(end: RunEvent): Promise<void> {
    this.start()
    this.flush()
    await this.reporters?.writeFiles?.('missing', this.replay([maskDeeply(end, this.mask)]))
  }

  /**
   * A reporter, a late error or a signal can change the exit code after the reports are written. This makes the journals
   * and the report files agree with it. `earlier` are the events so far, if the run has no journal of its own.
   */
  async correctEnd(exitCode: number, earlier?: readonly RunEvent[]): Promise<void> {
    const { end } = this.record
    if (!end || end.exitCode === exitCode) return
    const problems = (this.reporters?.problems ?? []).map((text) => runError('ReportError', `At the end, ${text}`))
    const errors = [...problems, ...this.unreported].map((error): RunEvent => ({ type: 'runError', error }))
    const added = maskDeeply([...errors, { ...end, exitCode, imposedExitCode: exitCode }], this.mask)
    try {
      await this.reporters?.writeFiles?.('written', this.replay(added, earlier))
    } catch (error) {
      this.print('stderr', `staf: the reports still say exit code ${end.exitCode}: ${(error as Error).message}\n`)
    }
    for (const journal of this.journals) journal.amend(added)
  }

  private replay(last: readonly RunEvent[], earlier?: readonly RunEvent[]): RunEvent[] {
    const { info } = this.record
    const events = earlier ?? readJournal(journalFile(info.root, info.id)).events
    return [{ type: 'runStarted', run: info }, ...events.filter(({ type }) => type !== 'runEnded'), ...last]
  }

  /** The reports are complete by now, so a problem can only be printed. */
  private printLate(event: RunEvent): void {
    if (event.type === 'warning') this.print('stderr', `Warning: ${event.message}\n`)
    if (event.type !== 'runError') return
    this.unreported.push(event.error)
    this.print('stderr', `staf: after the reports were written: ${event.error.message}\n`)
  }

  /** For `--reporter journal`. Throws a `UsageError` if the file cannot be written. */
  saveJournalAs(file: string): void {
    const problem = (error: unknown): string =>
      `the journal ${file}: ${writeProblem(error) ?? (error as Error).message}`
    try {
      this.addJournal(
        new Journal(file, (error) => {
          this.unreported.push(runError('ReportError', `Could not write ${problem(error)}.`))
          this.print('stderr', `staf: could not write ${problem(error)}.\n`)
        }),
      )
    } catch (error) {
      throw new UsageError(`Cannot write ${problem(error)}. Choose another path.`)
    }
  }
}
