/** The live block on a terminal: a bar with counts, the running tests and the waiting retries. */

import { realTime } from '../../../base/globals/real-time'
import { withProject } from '../../../base/model/definition'
import type { Outcome, RunEvent } from '../../../base/model/events'
import type { RunRecord, TestRecord } from '../../../base/model/run-record'
import { formatDuration } from '../../../base/values/duration'
import { oneLine, shorten } from '../../../base/values/plain-text'
import type { Colors } from '../../text/colors'

const MAX_RUNNING = 6
const MAX_WAITING = 3

export class Progress {
  /** Start times, by test id. */
  private readonly running = new Map<string, number>()
  /** Retry times, by test id. */
  private readonly waiting = new Map<string, number | undefined>()
  /** A test that waits for a retry has an outcome already, which must not count yet. */
  private readonly ended = new Map<string, Outcome>()
  private readonly counts = { passed: 0, flaky: 0, failed: 0, broken: 0, skipped: 0, notRun: 0 }
  private readonly startedAt = realTime().now()

  constructor(
    private readonly run: RunRecord,
    private readonly colors: Colors,
  ) {}

  onEvent(event: RunEvent): void {
    if (!('id' in event)) return
    const { id, type } = event
    if (type === 'attemptAmended' && !this.ended.has(id)) return
    this.running.delete(id)
    this.waiting.delete(id)
    const counted = this.ended.get(id)
    if (counted) this.counts[counted]--
    this.ended.delete(id)
    if (type === 'attemptStarted') this.running.set(id, event.at)
    else if (type === 'retryScheduled') this.waiting.set(id, event.at)
    else if (type === 'testEnded' || type === 'attemptAmended') {
      const { outcome } = this.test(id)
      this.ended.set(id, outcome)
      this.counts[outcome]++
    }
  }

  lines(columns: number): string[] {
    const { cyan, yellow, dim } = this.colors
    const now = realTime().now()
    const row = (mark: string, id: string, note: string): string => {
      const { className, name, project } = this.test(id)
      const title = shorten(
        oneLine(withProject(className ? `${className} › ${name}` : name, project)),
        Math.max(10, columns - note.length - 6),
      )
      return `  ${mark} ${title} ${dim(note)}`
    }
    const upTo = <T>(tests: Map<string, T>, max: number, state: string, line: (id: string, value: T) => string) => {
      const lines: string[] = []
      for (const [id, value] of tests) {
        if (lines.length === max) return [...lines, dim(`    and ${tests.size - max} more ${state}`)]
        lines.push(line(id, value))
      }
      return lines
    }
    const pauses = this.run.pauses.filter(({ until }) => until === undefined)
    return [
      this.bar(columns, now),
      ...pauses.slice(0, 2).map(({ reason }) => yellow(shorten(oneLine(`  paused: ${reason}`), columns - 1))),
      ...upTo(this.running, MAX_RUNNING, 'running', (id, since) => row(cyan('›'), id, seconds(now - since))),
      ...upTo(this.waiting, MAX_WAITING, 'waiting', (id, due) => row(yellow('↻'), id, retryNote(due, now))),
    ]
  }

  private bar(columns: number, now: number): string {
    const { green, yellow, red, dim } = this.colors
    const { passed, flaky, failed, broken, skipped } = this.counts
    const total = this.run.tests.size
    const width = Math.max(5, Math.min(30, columns - 62))
    const filled = total === 0 ? 0 : Math.floor((width * this.ended.size) / total)
    const counts = [
      green(`${passed} passed`),
      flaky > 0 && yellow(`${flaky} flaky`),
      failed + broken > 0 && red(`${failed + broken} failed`),
      skipped > 0 && `${skipped} skipped`,
    ]
    const bar = (failed + broken > 0 ? red : green)('█'.repeat(filled)) + dim('░'.repeat(width - filled))
    const elapsed = dim(seconds(now - this.startedAt))
    return `${bar} ${this.ended.size}/${total}  ${counts.filter(Boolean).join(', ')}  ${elapsed}`
  }

  private test(id: string): TestRecord {
    return this.run.tests.get(id) as TestRecord
  }
}

/** Whole seconds, so that the block changes no more often than it must. */
function seconds(milliseconds: number): string {
  return milliseconds < 1000 ? '' : formatDuration(Math.floor(milliseconds / 1000) * 1000)
}

function retryNote(due: number | undefined, now: number): string {
  if (due === undefined) return 'retry after all first attempts'
  return due > now ? `retry in ${seconds(due - now + 1000)}` : 'retry is due'
}
