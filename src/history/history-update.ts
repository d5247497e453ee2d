/** Adds a run's results to the history table, and keeps the table within its bounds. */
import type { AttemptRecord } from '../model/events'
import { isFailure, type RunRecord, type TestRecord } from '../model/run-record'
import { BOUNDS, type HistoryTable, type Letter } from './history-table'

const DAY = 86_400_000

const LETTERS: Partial<Record<TestRecord['outcome'], Letter>> = { passed: 'p', flaky: 'k', failed: 'f', broken: 'b' }

export function addRun(table: HistoryTable, run: RunRecord): void {
  const today = Math.floor(Date.parse(run.info.startedAt) / DAY)
  const copies = summarizeCopies(run)
  const counted = table.unfinished
  table.unfinished = new Map()
  run.tests.forEach((test) => {
    const id = test.repeatOf ?? test.id
    const letter = LETTERS[test.outcome]
    const slot = table.slots.get(id) ?? (letter && table.addSlot(id))
    if (slot === undefined) return
    table.setDay(slot, today)
    if (!letter) return
    const final = test.attempts.findLast(hasRun) as AttemptRecord
    if (run.end?.unfinished) table.unfinished.set(test.id, final.startedAt)
    if (counted.get(test.id) === final.startedAt) return
    const siblings = copies.get(id)
    const mark = siblings?.passed && isFailure(test.outcome) ? letter.toUpperCase() : letter
    table.addOutcome(slot, mark, siblings?.worst ?? letter, final.duration)
    if (letter !== 'p') addSetback(table, id, test, final)
  })
  dropOldTests(table, today)
  dropOldSetbacks(table)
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

function addSetback(table: HistoryTable, id: string, test: TestRecord, final: AttemptRecord): void {
  const setbacks = table.setbacks.get(id) ?? { lost: [], errors: [] }
  table.setbacks.set(id, setbacks)
  const failed = test.attempts.filter(({ status }) => isFailure(status))
  setbacks.lost.push(Math.round(failed.reduce((sum, attempt) => sum + (attempt === final ? 0 : attempt.duration), 0)))
  const error = failed[0]?.errors[0]
  if (!error) return
  const text = `${error.name}: ${error.message.slice(0, 10 * BOUNDS.errorLength)}`.replace(/\s+/g, ' ')
  setbacks.errors.push(table.errors.push(text.slice(0, BOUNDS.errorLength).trim()) - 1)
}

function dropOldTests(table: HistoryTable, today: number): void {
  const { slots } = table
  slots.forEach((slot, id) => {
    if (table.day(slot) < today - BOUNDS.days) slots.delete(id)
  })
  if (slots.size <= BOUNDS.tests) return
  const oldestFirst = [...slots].sort((a, b) => table.day(a[1]) - table.day(b[1]))
  for (const [id] of oldestFirst.slice(0, -BOUNDS.tests)) slots.delete(id)
}

/** Keeps the setbacks of the outcomes that the table still holds, and one copy of each of their errors. */
function dropOldSetbacks(table: HistoryTable): void {
  const kept = new Map<string, number>()
  const keep = (index: number): number | undefined => {
    const text = table.errors[index]
    if (text === undefined) return undefined
    if (!kept.has(text) && kept.size < BOUNDS.errors) kept.set(text, kept.size)
    return kept.get(text)
  }
  table.setbacks.forEach((setbacks, id) => {
    const count = table.letters(id).replace(/p+/g, '').length
    if (count === 0) {
      table.setbacks.delete(id)
      return
    }
    setbacks.lost = setbacks.lost.slice(-count)
    const indexes = setbacks.errors.slice(-Math.min(count, BOUNDS.errorsOfTest)).map(keep)
    setbacks.errors = indexes.filter((index) => index !== undefined)
  })
  table.errors = [...kept.keys()]
}
