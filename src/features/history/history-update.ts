/** Adds a run's results to the history table, and keeps the table within its limits. */
import { sharesHash, textFingerprint } from '../../base/errors/cause'
import type { RunReference } from '../../base/model/events'
import { addFailedResponses, confirmFailedResponses, dropOldFailedResponses } from './failed-responses'
import { DAY_MS, type FailureDetails, type HistoryTable, LIMITS, type RecordedRun } from './history-table'
import type { RunResults, TestResult } from './run-results'

const RESUMABLE_DAYS = 7

type Ran = NonNullable<TestResult['ran']>

/** Changes nothing, and returns false, if the table has this run already. */
export function addResults(table: HistoryTable, results: RunResults): boolean {
  const { run, isFromJournals } = results
  const earlier = recordedParts(table, results)
  if (isWhollyIn(earlier, Object.keys(run.parts)) || (isFromJournals && isTooOld(table, run))) return false
  const { runId, startedAt, commit } = run
  const reference = { runId, startedAt, ...(commit && { commit }) }
  const start = Date.parse(startedAt)
  const today = Math.floor(start / DAY_MS)
  const passes: [string, Ran['passedRequests']][] = []
  for (const { id, copy = id, ran, parts = [] } of results.tests) {
    const offset = table.offsets.get(id) ?? (ran && table.addRow(id))
    if (offset === undefined) continue
    table.setDay(offset, Math.max(today, table.day(offset)))
    if (!ran) continue
    const holders = earlier.filter((each) => parts.some((part) => part in each.parts))
    const isCounted = table.unfinished.get(copy) === ran.startedAt || isWhollyIn(holders, parts)
    if (run.unfinished) table.unfinished.set(copy, ran.startedAt)
    else table.unfinished.delete(copy)
    if (ran.passedRequests) passes.push([id, ran.passedRequests])
    if (isCounted) continue
    noteLastResult(table, id, ran, reference, isFromJournals && holders.length === 0 ? today : undefined)
    for (const holder of holders) removeOutcome(table, id, offset, holder)
    table.addOutcome(offset, ran.letter, ran.last, ran.duration)
    if (ran.failed) addFailureDetails(table, id, ran.failed, start)
  }
  // Afterwards, since under `--repeat` a copy may pass before another fails.
  for (const [id, requests] of passes) confirmFailedResponses(table.failures.get(id), requests)
  listRun(table, run, earlier)
  dropOldTests(table, today)
  dropOldFailureDetails(table)
  return true
}

/** The recorded runs that hold one of these journals. */
export function recordedParts(
  { recordedRuns, runs }: HistoryTable,
  { run, isFromJournals }: RunResults,
): RecordedRun[] {
  const found = Object.entries(run.parts).flatMap(([id, start]) => {
    const known = recordedRuns.find(({ parts }) => id in parts)
    const isFromEarlierRelease = (): boolean =>
      runs.includes(start) && !recordedRuns.some(({ parts }) => Object.values(parts).includes(start))
    return known ?? (isFromJournals && isFromEarlierRelease() ? { ...run, parts: { [id]: start } } : [])
  })
  return [...new Set(found)]
}

function isWhollyIn([only, second]: RecordedRun[], parts: string[]): boolean {
  return only !== undefined && !second && parts.every((part) => part in only.parts)
}

/** The table no longer knows whether it has recorded such a run. */
function isTooOld({ recordedRuns }: HistoryTable, { startedAt }: RecordedRun): boolean {
  return recordedRuns.length === LIMITS.comparedRuns && recordedRuns.every((other) => startedAt < other.startedAt)
}

/** It takes the place of its `parts`, and of the unfinished run that it resumed, whose start it shares. */
function listRun(table: HistoryTable, run: RecordedRun, parts: RecordedRun[]): void {
  const isReplaced = (each: RecordedRun): boolean =>
    parts.includes(each) || (each.unfinished === true && each.startedAt === run.startedAt)
  const starts = Object.assign({}, ...table.recordedRuns.filter(isReplaced).map((each) => each.parts), run.parts)
  const others = table.recordedRuns.filter((each) => !isReplaced(each))
  table.recordedRuns = [...others, { ...run, parts: starts }].slice(-LIMITS.comparedRuns)
  table.runs = [...new Set([...table.runs, Date.parse(run.startedAt)])].slice(-LIMITS.comparedRuns)
}

function detailsOf({ failures }: HistoryTable, id: string): FailureDetails {
  if (!failures.has(id)) failures.set(id, { lost: [], errors: [] })
  return failures.get(id) as FailureDetails
}

/** `foreignDay` is today, if the result comes from another machine. */
function noteLastResult(table: HistoryTable, id: string, ran: Ran, run: RunReference, foreignDay?: number): void {
  const { lastCause: cause, failed } = ran
  if (!cause && !table.failures.has(id)) return
  const before = table.lastFailure(id)
  const details = detailsOf(table, id)
  // This machine's own failure stays on the list of `--last-failed`.
  if (foreignDay && before && !details.isForeign) table.pendingReruns.set(id, { kind: 'test', day: foreignDay })
  const isSame = (known: string): boolean =>
    sharesHash(known, cause as string) || known === textFingerprint(failed?.error ?? '')
  details.isForeign = foreignDay && cause ? true : undefined
  details.last = cause
    ? { cause, since: before?.since ?? run, causeSince: before && isSame(before.cause) ? before.causeSince : run }
    : undefined
}

/** Takes back the outcome that a part of a run gave a test. Only a pass has no time by which to find it. */
function removeOutcome(table: HistoryTable, id: string, offset: number, { parts }: RecordedRun): void {
  const details = table.failures.get(id)
  const nth = details?.runs?.toReversed().findIndex((start) => Object.values(parts).includes(start)) ?? -1
  const newestFirst = [...table.letters(id)].reverse().join('')
  const place = [...newestFirst.matchAll(nth < 0 ? /p/g : /[^p]/g)][Math.max(0, nth)]
  if (!place) return
  table.removeOutcome(offset, place.index + 1)
  for (const list of details && nth >= 0 ? [details.lost, details.runs ?? [], details.errors] : [])
    if (nth < list.length) list.splice(-1 - nth, 1)
}

function addFailureDetails(table: HistoryTable, id: string, failed: NonNullable<Ran['failed']>, start: number): void {
  const details = detailsOf(table, id)
  details.lost.push(failed.lost)
  details.runs = [...(details.runs ?? []), start]
  // The copies of `--repeat` share one entry.
  const causes = new Set(`${details.causes?.[start] ?? ''} ${failed.causes}`.trim().split(' '))
  details.causes = { ...details.causes, [start]: [...causes].join(' ') }
  for (const attempt of failed.attempts) addFailedResponses(details, attempt)
  if (failed.error !== undefined) details.errors.push(table.errors.push(failed.error) - 1)
}

function dropOldTests(table: HistoryTable, today: number): void {
  const { offsets } = table
  offsets.forEach((offset, id) => {
    if (table.day(offset) < today - LIMITS.days) offsets.delete(id)
  })
  for (const [key, { day }] of table.pendingReruns) if (day < today - LIMITS.days) table.pendingReruns.delete(key)
  for (const [id, at] of table.unfinished)
    if (Date.parse(at) / DAY_MS < today - RESUMABLE_DAYS) table.unfinished.delete(id)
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
    for (const start in details.causes) if (!details.runs?.includes(Number(start))) delete details.causes[Number(start)]
    dropOldFailedResponses(details)
    const indexes = details.errors.slice(-Math.min(count, LIMITS.errorsPerTest)).map(keep)
    details.errors = indexes.filter((index) => index !== undefined)
  })
  table.errors = [...kept.keys()]
}
