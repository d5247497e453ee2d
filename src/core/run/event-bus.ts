/** Where every event goes: masked once, then into the run's record, its journals and its reporters. */

import { UsageError } from '../../base/errors/usage-error'
import type { RunEvent, RunInfo } from '../../base/model/events'
import type { Reporters } from '../../base/model/reporter'
import { applyEvent, type RunRecord, startRecord } from '../../base/model/run-record'
import { writeProblem } from '../../base/os/write-problem'
import { type Mask, maskDeeply, maskNothing } from '../../base/values/mask'
import { debugLog } from '../guard/debug-log'
import type { StreamName } from '../guard/terminal'
import { Journal } from '../journal/writer'
import { StoredIds } from './stored-ids'

export class RunEventBus {
  readonly record: RunRecord
  readonly ids: StoredIds
  /** Set it before `start`. */
  reporters: Reporters | undefined
  private readonly journals: Journal[] = []
  private journalLost = false
  private hasLateError = false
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
    return this.reporters?.lost === true || this.journalLost || this.hasLateError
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

  /** The reports are complete by now, so a problem can only be printed. */
  private printLate(event: RunEvent): void {
    if (event.type === 'warning') this.print('stderr', `Warning: ${event.message}\n`)
    if (event.type !== 'runError') return
    this.hasLateError = true
    this.print('stderr', `staf: after the reports were written: ${event.error.message}\n`)
  }

  /** For `--reporter journal`. Throws a `UsageError` if the file cannot be written. */
  saveJournalAs(file: string): void {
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
