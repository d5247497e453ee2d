/** Adds a run's results to the history table, and keeps the table within its limits. */
import { withShortCallLog } from '../../base/errors/error-record'
import type { AttemptRecord } from '../../base/model/events'
import { isFailure, type RunRecord, type TestRecord } from '../../base/model/run-record'
import { type Replacement, updatePendingReruns } from '../reruns/pending-reruns'
import { addFailedResponses, confirmFailedResponses, dropOldFailedResponses } from './failed-responses'
import { type HistoryTable, type Letter, LIMITS } from './history-table'

const DAY_MS = 86_400_000

const LETTERS: Partial<Record<TestRecord['outcome'], Letter>> = { passed: 'p', flaky: 'k', failed: 'f', broken: 'b' }

export function addRun(table: HistoryTable, run: RunRecord, replacements: Replacement[] = []): void {
  const startedAt = Date.parse(run.info.startedAt)
  const today = Math.floor(startedAt / DAY_MS)
  const copies = summarizeCopies(run)
  const counted = table.unfinished
  table.unfinished = new Map()
  run.tests.forEach((test) => {
    const id = test.repeatOf ?? test.id
    const letter = LETTERS[test.outcome]
    const offset = table.offsets.get(id) ?? (letter && table.addRow(id))
    if (offset === undefined) return
    table.setDay(offset, today)
    if (!letter) return
    const final = test.attempts.findLast(hasRun) as AttemptRecord
    if (run.end?.unfinished) table.unfinished.set(test.id, final.startedAt)
    if (counted.get(test.id) === final.startedAt) return
    const siblings = copies.get(id)
    const storedLetter = siblings?.passed && isFailure(test.outcome) ? letter.toUpperCase() : letter
    table.addOutcome(offset, storedLetter, siblings?.worst ?? letter, final.duration)
    if (letter !== 'p') addFailureDetails(table, id, test, final, startedAt)
  })
  // Afterwards, since under `--repeat` a copy may pass before another fails.
  if (table.failures.size > 0) for (const test of run.tests.values()) addPassingAttempt(table, test)
  if (!table.runs.includes(startedAt)) table.runs = [...table.runs, startedAt].slice(-LIMITS.comparedRuns)
  updatePendingReruns(table.pendingReruns, run, replacements, today)
  dropOldTests(table, today)
  dropOldFailureDetails(table)
}

function hasRun({ status }: AttemptRecord): boolean {
  return status !== 'skipped'
}

/** For each test that `--repeat` copied: the worst outcome of its copies, and whether any passed. */
function summarizeCopies(run: RunRecord): Map<string, { worst: Letter; passed: boolean }> {
  const copies = new Map<string, { worst: Letter; passed: boolean }>()
  run.tests.forEach(({ repeatOf }) => {
    if (repeatOf !== undefined) copies.set(repeatOf, { worst: 'p', passed: false })
  })
  if (copies.size === 0) return copies
  for (const test of run.tests.values()) {
    const summary = copies.get(test.repeatOf ?? test.id)
    const letter = LETTERS[test.outcome]
    if (!summary || !letter) continue
    summary.passed ||= !isFailure(test.outcome)
    if ('pkbf'.indexOf(letter) > 'pkbf'.indexOf(summary.worst)) summary.worst = letter
  }
  return copies
}

function addPassingAttempt(table: HistoryTable, { id, repeatOf, attempts }: TestRecord): void {
  const details = table.failures.get(repeatOf ?? id)
  const passed = details && attempts.findLast(({ status }) => status === 'passed')
  if (passed) confirmFailedResponses(details, passed)
}

function addFailureDetails(
  table: HistoryTable,
  id: string,
  test: TestRecord,
  final: AttemptRecord,
  runStartedAt: number,
): void {
  const details = table.failures.get(id) ?? { lost: [], errors: [] }
  table.failures.set(id, details)
  const failed = test.attempts.filter(({ status }) => isFailure(status))
  details.lost.push(Math.round(failed.reduce((sum, attempt) => sum + (attempt === final ? 0 : attempt.duration), 0)))
  details.runs = [...(details.runs ?? []), runStartedAt]
  for (const attempt of failed) addFailedResponses(details, attempt)
  const error = failed[0]?.errors[0]
  if (!error) return
  const message = withShortCallLog(error.message.slice(0, 10 * LIMITS.errorLength))
  // "fetch failed" says nothing without the code of its cause.
  const code = error.cause?.fields?.code
  const cause = typeof code === 'string' && !message.includes(code) && code !== 'ERR_ASSERTION' ? ` (${code})` : ''
  const text = `${error.name}: ${message}${cause}`.replace(/\s+/g, ' ')
  details.errors.push(table.errors.push(text.slice(0, LIMITS.errorLength).trim()) - 1)
}

function dropOldTests(table: HistoryTable, today: number): void {
  const { offsets } = table
  offsets.forEach((offset, id) => {
    if (table.day(offset) < today - LIMITS.days) offsets.delete(id)
  })
  for (const [key, { day }] of table.pendingReruns) if (day < today - LIMITS.days) table.pendingReruns.delete(key)
  if (offsets.size <= LIMITS.tests) return
  const oldestFirst = [...offsets].sort((a, b) => table.day(a[1]) - table.day(b[1]))
  for (const [id] of oldestFirst.slice(0, -LIMITS.tests)) offsets.delete(id)
}

/** Keeps the failure details of the outcomes that the table still holds, and one copy of each of their errors. */
function dropOldFailureDetails(table: HistoryTable): void {
  const kept = new Map<string, number>()
  const keep = (index: number): number | undefined => {
    const text = table.errors[index]
    if (text === undefined) return undefined
    if (!kept.has(text) && kept.size < LIMITS.errors) kept.set(text, kept.size)
    return kept.get(text)
  }
  table.failures.forEach((details, id) => {
    const count = table.letters(id).replace(/p+/g, '').length
    if (count === 0) {
      table.failures.delete(id)
      return
    }
    details.lost = details.lost.slice(-count)
    details.runs = details.runs?.slice(-count)
    dropOldFailedResponses(details)
    const indexes = details.errors.slice(-Math.min(count, LIMITS.errorsPerTest)).map(keep)
    details.errors = indexes.filter((index) => index !== undefined)
  })
  table.errors = [...kept.keys()]
}
