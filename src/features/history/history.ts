/** The results of past runs for each test, in one environment. */
import type { Outcome } from '../../base/model/events'
import { isFailure, type RunRecord } from '../../base/model/run-record'
import { emptyHistory, type TestHistory } from '../../base/model/test-history'
import type { RunContext } from '../../core/run/feature'
import type { PendingRerun, Replacement } from '../reruns/pending-reruns'
import { historyFile } from './history-file'
import { countFlakes, type HistoryTable, outcomesOf } from './history-table'
import { addRun } from './history-update'

export interface History {
  of(id: string): TestHistory
  /** The test's last outcomes, oldest first. */
  recent(id: string): Outcome[]
  /** The ids of the tests that failed or broke the last time they ran. */
  lastFailed(): Set<string>
  /** By test id or by file: what else `--last-failed` must run. */
  pendingReruns(): ReadonlyMap<string, PendingRerun>
  /** Saved with the run. */
  replacePendingRerun(...replacement: Replacement): void
  /** All of the test's stored outcomes, as one letter each. */
  letters(id: string): string
  /** Saves the run. Never throws: a problem with the file becomes a warning. */
  record(run: RunRecord): void
}

/** How many outcomes reports show. Each goes into every journal, so they are fewer than the file holds. */
export const RECENT_RUNS = 20

const opened = new WeakMap<RunContext, History>()

/** The features of one run share it. */
export function historyOf(run: RunContext): History {
  const history = opened.get(run) ?? openHistory(run.config.root, run.config.env, (message) => run.events.warn(message))
  opened.set(run, history)
  return history
}

export function openHistory(root: string, env: string, warn: (message: string) => void): History {
  const file = historyFile(root, env, warn)
  const replacements: Replacement[] = []
  // Most tests have the same recent outcomes, and share one list.
  const lists = new Map<string, Outcome[]>()
  const outcomesFor = (letters: string): Outcome[] =>
    lists.get(letters) ?? (lists.set(letters, outcomesOf(letters)).get(letters) as Outcome[])
  return {
    of: (id) => testHistoryOf(file.table(), id),
    recent: (id) => outcomesFor(file.table().letters(id).slice(-RECENT_RUNS)),
    lastFailed() {
      const table = file.table()
      const failed = [...table.offsets].filter(([, offset]) => isFailure(table.last(offset) ?? 'notRun'))
      return new Set(failed.map(([id]) => id))
    },
    pendingReruns: () => file.table().pendingReruns,
    replacePendingRerun: (...replacement) => void replacements.push(replacement),
    letters: (id) => file.table().letters(id),
    record(run) {
      const hasNews = run.tests.size > 0 || replacements.length > 0 || run.errors.some((error) => error.file)
      if (hasNews) file.update((table) => addRun(table, run, replacements))
    },
  }
}

export function testHistoryOf(table: HistoryTable, id: string): TestHistory {
  const offset = table.offsets.get(id)
  if (offset === undefined) return emptyHistory()
  const letters = table.letters(id)
  const flakes = countFlakes(letters)
  return {
    runs: letters.length,
    failures: letters.replace(/[pk]/g, '').length,
    flakes,
    flakeRate: flakes / letters.length,
    lastOutcome: table.last(offset),
    medianDuration: median(table.durations(offset)),
  }
}

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return ((sorted[Math.floor(middle)] ?? 0) + (sorted[Math.ceil(middle)] ?? 0)) / 2
}
