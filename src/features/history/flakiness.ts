/** Ranks the tests in a history by how certain it is that they are flaky. */

import type { Outcome } from '../../base/model/events'
import type { TestHistory } from '../../base/model/test'
import { sum } from '../../base/values/collections'
import { RECENT_RUNS, testHistoryOf } from './history'
import { countFlakes, type HistoryTable, outcomesOf } from './history-table'
import { wilsonLowerBound } from './statistics'

export interface FlakyTest extends TestHistory {
  id: string
  /** The lower bound of its flake rate, at 95% confidence. */
  score: number
  /** Milliseconds spent in failed attempts that were retried. */
  timeLost: number
  usualError: string
  recent: Outcome[]
}

interface Flakiness {
  /** Tests that have flaked, highest score first. */
  tests: FlakyTest[]
  /** Tests with no flake that failed and recovered more than once: flaky without retries, or often broken. */
  intermittent: FlakyTest[]
}

export function rankFlakiness(table: HistoryTable): Flakiness {
  const tests: FlakyTest[] = []
  const intermittent: FlakyTest[] = []
  for (const id of table.failures.keys()) {
    const letters = table.letters(id)
    if (countFlakes(letters) > 0) tests.push(toFlakyTest(table, id))
    else if (/[fb]p.*[fb]p/.test(letters)) intermittent.push(toFlakyTest(table, id))
  }
  const byId = (a: FlakyTest, b: FlakyTest): number => (a.id < b.id ? -1 : 1)
  return {
    tests: tests.sort((a, b) => b.score - a.score || b.timeLost - a.timeLost || byId(a, b)),
    intermittent: intermittent.sort((a, b) => b.failures - a.failures || byId(a, b)),
  }
}

function toFlakyTest(table: HistoryTable, id: string): FlakyTest {
  const { lost = [], errors = [] } = table.failures.get(id) ?? {}
  const history = testHistoryOf(table, id)
  return {
    id,
    ...history,
    score: wilsonLowerBound(history.flakes, history.runs),
    timeLost: sum(lost),
    usualError: mostCommonError(errors.flatMap((index) => table.errors[index] ?? [])),
    recent: outcomesOf(table.letters(id).slice(-RECENT_RUNS)),
  }
}

/** The latest of the most frequent kind. Errors that differ only in ids and numbers are of one kind. */
function mostCommonError(errors: string[]): string {
  const normalize = (error: string): string => error.replace(/[\w-]+/g, (word) => (/\d/.test(word) ? '#' : word))
  const count = (error: string): number => errors.filter((other) => normalize(other) === normalize(error)).length
  return errors.toSorted((a, b) => count(a) - count(b)).at(-1) ?? ''
}
