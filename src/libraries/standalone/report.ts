/** Keeps the record of a standalone run, and writes it as TAP. */

import { recordError } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import type { RunEvent } from '../../base/model/events'
import { applyEvent, type RunRecord, type Summary, startRecord } from '../../base/model/run-record'
import { exitCodeOf } from '../../base/model/verdict'
import { createTapReporter } from '../../report/formats/tap'
import type { ResolvedOptions } from './options'

export interface RunSummary extends Summary {
  /** Errors that belong to no test, such as that of an `afterAll`. */
  errors: number
  /** Whether the command would have exited with 0. The counts alone do not tell. */
  ok: boolean
}

export class Report {
  readonly run: RunRecord
  private readonly tap = createTapReporter({ write: (text) => this.write(text) })
  private written: Promise<unknown> = Promise.resolve()

  constructor(private readonly settings: Pick<ResolvedOptions, 'env' | 'write'>) {
    const startedAt = realTime().iso(realTime().now())
    const place = { root: '.', command: [], threadCount: 1, workers: 0 }
    this.run = startRecord({ ...place, id: startedAt, startedAt, env: settings.env, failOnFlaky: false })
    this.emit({ type: 'runStarted', run: this.run.info })
  }

  emit(event: RunEvent): void {
    if (this.run.end) return
    applyEvent(this.run, event)
    this.tap.onEvent(event, this.run)
  }

  addError(thrown: unknown): void {
    this.emit({ type: 'runError', error: { ...recordError(thrown), file: '' } })
  }

  /** Writes at once, since the process is exiting and queued writes would never happen. */
  bailOut(): void {
    this.settings.write('Bail out! The process ended before the tests did.\n')
  }

  /** Rejects if `write` did, since the report is then lost. */
  async end(stopReason: string | undefined): Promise<RunSummary> {
    const { tests, errors, summary } = this.run
    const ok = exitCodeOf(this.run, { isIncomplete: tests.size === 0 || summary.notRun > 0 }) === 0
    const at = Math.round(realTime().now())
    this.emit({ type: 'runEnded', at, exitCode: ok ? 0 : 1, ...(stopReason && { stopReason }) })
    await this.written
    return { ...summary, errors: errors.length, ok }
  }

  private write(text: string): void {
    const { write } = this.settings
    this.written = this.written.then(() => write(text))
    // `end` throws it. Left unhandled until then, it would break whichever test is running.
    this.written.catch(() => {})
  }
}
