/** History for runs that come from journals: `--against`, and `staf report --record`. */
import { fingerprintOf } from '../../base/errors/cause'
import { UsageError } from '../../base/errors/usage-error'
import type { ErrorRecord, LastFailure, RunEvent, RunReference } from '../../base/model/events'
import { isFailure, mainError, type RunRecord, recordOf, referenceTo } from '../../base/model/run-record'
import { expandPattern } from '../../base/os/file-patterns'
import { readJournal } from '../../core/journal/reader'
import { withCommonRoot } from '../../report/merge/align'
import { type MergedRun, type NamedRun, plannedIn } from '../../report/merge/merge'
import { mergeWithReruns } from '../reruns/merge-reruns'
import { type ComparisonEvent, comparisonWith, RECENT_RUNS } from './history'
import { configKey, type HistoryStore } from './history-file'
import { outcomesOf } from './history-table'
import { recordedParts } from './history-update'
import { type RunResults, resultsOf } from './run-results'

/** `words` name the journals of one run. */
export function comparisonAgainst(words: readonly string[]): ComparisonEvent {
  const files = words.flatMap(expandPattern)
  const runs = files.map((file) => ({ ...readJournal(file), file }))
  const root = runs[0]?.info.root as string
  const { info, events } = mergeWithReruns(runs.map((run) => withCommonRoot(run, root)) as [NamedRun])
  const { tests, comparison } = recordOf(info, withOneComparison(events, comparisonIn(runs)))
  if (![...tests.values()].some(({ outcome }) => outcome !== 'notRun' && outcome !== 'skipped'))
    throw new UsageError(`--against: no test ran in ${files.join(', ')}, so there is nothing to compare with.`)
  const failures = [...tests.values()].flatMap((test): LastFailure | [] => {
    if (!isFailure(test.outcome)) return []
    const id = test.repeatOf ?? test.id
    const causeSince = (test.change === 'same' && comparison?.failures.get(id)?.causeSince) || referenceTo(info)
    const cause = fingerprintOf(mainError(test) as ErrorRecord, test, root)
    return { id, cause, since: test.failingSince ?? causeSince, causeSince }
  })
  return { type: 'comparisonLoaded', against: files.join(', '), failures, recentRuns: [] }
}

/** Each test is compared as in the first journal that has it: a rerun was compared with the run that it is part of. */
function comparisonIn(runs: readonly NamedRun[]): ComparisonEvent | undefined {
  const seen = new Set<string>()
  const isOwn = ({ runId }: RunReference): boolean => runs.some(({ info }) => info.id === runId)
  let merged: ComparisonEvent | undefined
  for (const { events } of runs.toSorted((a, b) => a.info.startedAt.localeCompare(b.info.startedAt))) {
    const ids = new Set(plannedIn(events).flatMap(({ id, repeatOf = id }) => (seen.has(repeatOf) ? [] : repeatOf)))
    const own = events.find((event) => event.type === 'comparisonLoaded')
    for (const id of ids) seen.add(id)
    if (!own || ids.size === 0) continue
    // A history that holds only other parts of this run is nothing to compare with.
    if (!merged && own.recentRuns.length > 0 && own.recentRuns.every(isOwn)) continue
    merged = {
      ...(merged ?? own),
      failures: [...(merged?.failures ?? []), ...own.failures.filter(({ id }) => ids.has(id))],
    }
  }
  return merged
}

function withOneComparison(events: readonly RunEvent[], comparison: ComparisonEvent | undefined): RunEvent[] {
  return [...(comparison ? [comparison] : []), ...events.filter(({ type }) => type !== 'comparisonLoaded')]
}

/** The merged run's events, compared with `against`, or else as its journals were, or else with the store's earlier runs. */
export function withComparison(
  { info, events }: MergedRun,
  runs: readonly NamedRun[],
  store: HistoryStore,
  against: readonly string[] | undefined,
): RunEvent[] {
  const given = against ? comparisonAgainst(against) : comparisonIn(runs)
  if (given) return withOneComparison(events, given)
  const table = store.table()
  if (table.runs.some((start) => start >= Date.parse(info.startedAt))) return withOneComparison(events, undefined)
  return withOneComparison(events, comparisonWith(table)).map((event) => {
    if (event.type !== 'testsPlanned') return event
    const tests = event.tests.map((test) => {
      const recent = outcomesOf(table.letters(test.repeatOf ?? test.id).slice(-RECENT_RUNS))
      return recent.length > 0 ? { ...test, recent } : test
    })
    return { ...event, tests }
  })
}

/** Throws a `UsageError` unless the journals belong to one history. */
export function checkOneHistory(runs: readonly NamedRun[]): void {
  const [first] = runs as [NamedRun]
  const historyOf = ({ info }: NamedRun): string => JSON.stringify([info.package, configKey(info), info.env])
  const other = runs.find((run) => historyOf(run) !== historyOf(first))
  if (other)
    throw new UsageError(
      `--record: ${first.file} and ${other.file} differ in their package, config or environment, and each of those has its own history. Record them one by one.`,
    )
}

/** Returns a line that says what happened. */
export function recordJournals(merged: RunRecord, runs: readonly NamedRun[], store: HistoryStore): string | undefined {
  const notRecorded = runs.find(({ info }) => info.history?.notRecorded)?.info.history?.notRecorded
  if (notRecorded) return `This run is not recorded in history: ${notRecorded}.`
  if (runs.some(({ info }) => info.disturbances)) return 'This run is not recorded in history: it had --disturb.'
  const results = resultsOfJournals(merged, runs)
  const ids = Object.keys(results.run.parts)
  if (ids.length === 0) return 'This run is not recorded in history: no test ran.'
  const isRecorded = recordedParts(store.table(), results).some(({ parts }) => ids.every((id) => id in parts))
  if (isRecorded) return `This run is already recorded in ${store.label}.`
  return store.add(results) ? `Recorded this run in ${store.label}.` : undefined
}

function resultsOfJournals(merged: RunRecord, runs: readonly NamedRun[]): RunResults {
  const partsByTest = new Map<string, string[]>()
  const parts: Record<string, number> = {}
  for (const { info, events } of runs) {
    const ended = new Set(events.flatMap((event) => (event.type === 'testEnded' ? event.id : [])))
    for (const event of events) {
      if (event.type !== 'attemptEnded' || event.result.status === 'skipped' || !ended.has(event.id)) continue
      // The merge leaves out a journal that repeats another's tests.
      if (!merged.tests.get(event.id)?.attempts.some(({ startedAt }) => startedAt === event.result.startedAt)) continue
      partsByTest.set(event.id, [...new Set(partsByTest.get(event.id)).add(info.id)])
      parts[info.id] = Date.parse(info.startedAt)
    }
  }
  const { run, tests } = resultsOf(merged)
  // A test that no journal ended was interrupted, and has no result.
  const withParts = Array.from(tests, (test) => {
    const own = partsByTest.get(test.copy ?? test.id)
    return { ...test, ran: own && test.ran, parts: own }
  })
  return { run: { ...run, parts }, isFromJournals: true, tests: withParts }
}
