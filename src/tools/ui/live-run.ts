/** Turns a run's events, and the progress of its running attempts, into updates for the page. */
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { AttemptProgress } from '../../base/model/attempt-progress'
import type { RunEvent, RunInfo, TestInfo } from '../../base/model/events'
import { applyEvent, type RunRecord, startRecord, type TestRecord } from '../../base/model/run-record'
import { plainText } from '../../base/values/plain-text'
import { PageCollector, plainStep } from '../../report/formats/html/collect'
import type { PageAttempt, PageTest } from '../../report/formats/html/page-data'
import type { Update } from './protocol'

export class LiveRun {
  readonly record: RunRecord
  private readonly collector: PageCollector
  private readonly changed = new Set<string>()
  private readonly running = new Map<string, PageAttempt>()

  constructor(info: RunInfo, root: string) {
    this.record = startRecord(info)
    this.collector = new PageCollector(this.record, { root, maxStack: false })
  }

  add(event: RunEvent): void {
    applyEvent(this.record, event)
    if (event.type === 'testsPlanned') for (const { id } of event.tests) this.changed.add(id)
    else if ('id' in event) this.changed.add(event.id)
    if (event.type === 'attemptStarted') {
      const { attempt, threadID, at } = event
      const start = at - Date.parse(this.record.info.startedAt)
      this.running.set(event.id, { attempt, threadID, start, status: 'running', duration: 0 })
    } else if (event.type === 'attemptEnded' || event.type === 'attemptLost') this.running.delete(event.id)
    else if (event.type === 'runEnded') {
      // Only now is it known why a test did not run.
      for (const test of this.record.tests.values()) if (test.outcome === 'notRun') this.changed.add(test.id)
      for (const id of this.running.keys()) this.changed.add(id)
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
    this.changed.add(id)
  }

  /** Ends a run whose process was killed before it could. */
  endIfOpen(exitCode: number, at: number): void {
    const stopReason = 'its process ended before the run did'
    if (!this.record.end) this.add({ type: 'runEnded', at, exitCode: exitCode || 1, stopReason })
  }

  /** What has changed since the last call. */
  takeUpdate(): Update {
    const results = [...this.changed].map((id): PageTest => {
      const test = this.collector.test(this.record.tests.get(id) as TestRecord)
      const attempt = this.running.get(id)
      return attempt ? { ...test, running: true, attempts: [...test.attempts, attempt] } : test
    })
    this.changed.clear()
    return { run: this.collector.overview(), results }
  }
}

/** The rows of tests that have not run. `command` is the one that runs a test, once its id is added. */
export function listedTests(tests: TestInfo[], root: string, command: string[]): PageTest[] {
  const info = { id: '', root, env: '', startedAt: '', threadCount: 0, workers: 0, command, failOnFlaky: false }
  const run = new LiveRun(info, root)
  run.add({ type: 'testsPlanned', tests })
  return run.takeUpdate().results as PageTest[]
}

export class ProgressFolder {
  readonly path = mkdtempSync(join(tmpdir(), 'staf-progress-'))

  read(): AttemptProgress[] {
    try {
      const files = readdirSync(this.path).filter((name) => name.endsWith('.json'))
      return files.flatMap((name) => JSON.parse(readFileSync(join(this.path, name), 'utf8')))
    } catch {
      // Windows refuses to read a file while it is being replaced. The next read gets it.
      return []
    }
  }

  remove(): void {
    rmSync(this.path, { recursive: true, force: true, maxRetries: 3 })
  }
}
