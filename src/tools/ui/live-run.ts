/** Turns a run's events, and the progress of its running attempts, into the rows of the page. */
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { AttemptProgress } from '../../base/model/attempt-progress'
import type { RunEvent, RunInfo, TestInfo } from '../../base/model/events'
import { applyEvent, type RunRecord, startRecord, type TestRecord } from '../../base/model/run-record'
import { exitCodeOf } from '../../base/model/verdict'
import { addTo } from '../../base/values/collections'
import { unlessThrows } from '../../base/values/functions'
import { plainText } from '../../base/values/plain-text'
import { PageCollector, plainStep } from '../../report/formats/html/collect'
import type { PageAttempt, PageRun, PageTest } from '../../report/formats/html/page-data'

export class LiveRun {
  readonly record: RunRecord
  private collector: PageCollector
  /** A row stays the same object until its test changes, so that only changed rows are sent and drawn. */
  private readonly rows = new Map<string, PageTest>()
  private readonly running = new Map<string, PageAttempt>()
  /** Under `--repeat`, a listed test has many copies. */
  private readonly copies = new Map<string, TestRecord[]>()
  private lastEventAt: number

  constructor(
    info: RunInfo,
    private readonly root: string,
  ) {
    this.record = startRecord(info)
    this.collector = this.newCollector()
    this.lastEventAt = Date.parse(info.startedAt)
  }

  /** Errors quote the source only while it is as it ran. */
  noteEdit(): void {
    this.collector = this.newCollector()
    for (const [id, { cause }] of this.rows) if (cause) this.rows.delete(id)
  }

  add(event: RunEvent): void {
    applyEvent(this.record, event)
    if ('id' in event) this.rows.delete(event.id)
    if (event.type === 'testsPlanned') {
      for (const { id, repeatOf = id } of event.tests)
        addTo(this.copies, repeatOf, this.record.tests.get(id) as TestRecord)
    } else if (event.type === 'attemptStarted') {
      const { attempt, threadID, at } = event
      const start = at - Date.parse(this.record.info.startedAt)
      this.running.set(event.id, { attempt, threadID, start, status: 'running', duration: 0 })
      this.lastEventAt = at
    } else if (event.type === 'attemptEnded' || event.type === 'attemptLost') this.running.delete(event.id)
    else if (event.type === 'runEnded') {
      // Only now is it known why a test did not run, and how each has changed.
      this.rows.clear()
      this.running.clear()
    }
  }

  addProgress({ threadID, at, attempt, steps, stdout, stderr }: AttemptProgress): void {
    const [id, before] = [...this.running].find(([, each]) => each.threadID === threadID) ?? []
    if (id === undefined || before?.attempt !== attempt) return
    if (at < Date.parse(this.record.info.startedAt) + before.start) return
    const output = { stdout: plainText(stdout) || undefined, stderr: plainText(stderr) || undefined }
    const after = { ...before, steps: steps.length > 0 ? steps.map(plainStep) : undefined, ...output }
    if (JSON.stringify(after) === JSON.stringify(before)) return
    this.running.set(id, after)
    this.rows.delete(id)
  }

  /** Ends a run whose process was killed before it could. */
  endIfOpen(): void {
    if (this.record.end) return
    const exitCode = exitCodeOf(this.record, { isIncomplete: true })
    this.add({ type: 'runEnded', at: this.lastEventAt, exitCode, stopReason: 'its process ended before the run did' })
  }

  overview(): PageRun {
    return this.collector.overview()
  }

  allRows(): PageTest[] {
    return [...this.record.tests.values()].map((test) => this.rowOf(test))
  }

  /** The rows of a listed test, if this run gave it a result or still may. */
  rowsOf(id: string): PageTest[] | undefined {
    const copies = this.copies.get(id)
    if (this.record.end && copies?.every(({ outcome }) => outcome === 'notRun')) return undefined
    return copies?.map((test) => this.rowOf(test))
  }

  private newCollector(): PageCollector {
    const editedBefore = Date.parse(this.record.info.startedAt)
    return new PageCollector(this.record, { root: this.root, maxStack: false, editedBefore })
  }

  private rowOf(test: TestRecord): PageTest {
    let row = this.rows.get(test.id)
    if (row) return row
    const attempt = this.running.get(test.id)
    row = this.collector.test(test)
    if (attempt) row = { ...row, running: true, attempts: [...row.attempts, attempt] }
    this.rows.set(test.id, row)
    return row
  }
}

/** The rows of tests that have not run. `command` is the one that runs a test, once its id is added. */
export function listedTests(tests: TestInfo[], root: string, command: string[]): PageTest[] {
  const info = { id: '', root, env: '', startedAt: '', threadCount: 0, workers: 0, command, failOnFlaky: false }
  const run = new LiveRun(info, root)
  run.add({ type: 'testsPlanned', tests })
  return run.allRows()
}

export class ProgressFolder {
  readonly path = mkdtempSync(join(tmpdir(), 'staf-progress-'))

  read(): AttemptProgress[] {
    const names = unlessThrows(() => readdirSync(this.path).filter((name) => name.endsWith('.json'))) ?? []
    // Windows refuses to read a file while it is being replaced. The next read gets it.
    return names.flatMap((name) => unlessThrows(() => JSON.parse(readFileSync(join(this.path, name), 'utf8'))) ?? [])
  }

  remove(): void {
    rmSync(this.path, { recursive: true, force: true, maxRetries: 3 })
  }
}
