/** Adds the attempts of reruns to those of the first run, and decides the exit code of the whole. */

import { runError } from '../../base/errors/error-record'
import type { RunErrorRecord, RunEvent, RunInfo } from '../../base/model/events'
import { agreeOn, isAsStrict, testSameSystem } from '../../base/model/run-identity'
import { applyEvent, blockerOf, type RunRecord, recordOf } from '../../base/model/run-record'
import { exitCodeOf, failsRun } from '../../base/model/verdict'
import { isVerdictOnWholeRun } from '../../core/journal/unfinished-run'
import { endOf, type MergedRun, mergeRuns, type NamedRun, plannedIn, repeatFinder } from '../../report/merge/merge'
import { withRecoveredRows } from '../../report/merge/recovered-rows'

/** The journals may be shards, reruns and shards of reruns, in any order. */
export function mergeWithReruns(given: readonly [NamedRun, ...NamedRun[]]): MergedRun {
  const reruns = findReruns(given)
  const [first, ...shards] = given.filter((run) => !reruns.includes(run))
  if (!first || reruns.length === 0) return mergeRuns(given)

  const withOpenErrors = (run: NamedRun): NamedRun => {
    // A rerun with other filters, paths or checks may have left out a part of what failed.
    const later = reruns
      .slice(reruns.indexOf(run) + 1)
      .filter(({ info }) => info.rerun && agreeOn(info, run.info, 'chosenBy') && isAsStrict(info, run.info))
    const events = run.events.filter((event) => event.type !== 'runError' || !isSettled(event.error, run, later))
    return { ...run, events: withRecoveredRows(events, later, (some) => coversShard(some, run.info.shard)) }
  }
  const merged = mergeRuns([withOpenErrors(first), ...shards.map(withOpenErrors)])
  merged.info.failOnFlaky = given.some(({ info }) => info.failOnFlaky)
  const record = recordOf(merged.info, merged.events)
  const isRepeated = repeatFinder()
  let events = merged.events.filter((event) => !isRepeated(event, merged))
  let end = merged.end
  for (const rerun of reruns) {
    // Some shards of a rerun may be missing: their tests then keep the results that they had.
    const added = mergeRuns([{ ...withOpenErrors(rerun), info: { ...rerun.info, shard: undefined } }])
    const ranAgain = new Set(added.events.flatMap((event) => (event.type === 'testEnded' ? event.id : [])))
    const following = continuing(record, added.events).filter((event) => !isRepeated(event, rerun))
    for (const event of following) applyEvent(record, event)
    events = events.filter((event) => event.type !== 'testEnded' || !ranAgain.has(event.id)).concat(following)
    end = added.end
  }

  const tests = [...record.tests.values()]
  const hasFailure = tests.some((test) => failsRun(test, merged.info))
  const unproven = tests.filter(
    (test) => test.quarantine === undefined && (test.outcome === 'notRun' || blockerOf(test) !== undefined),
  )
  const isIncomplete = merged.end.exitCode !== 0 && unproven.length > 0
  if (isIncomplete && !hasFailure) {
    const message = `Neither the first run nor a rerun ran ${unproven[0]?.id}${unproven.length > 1 ? ` and ${unproven.length - 1} more` : ''}.`
    events.push({ type: 'runError', error: runError('JournalError', message) })
  }
  // The config's `exit` hook may have passed failed tests, and then passes them here too.
  const anyRunFailed = given.some((run) => endOf(run)?.exitCode !== 0 || endOf(run)?.gate)
  const ending = { isIncomplete, askedExitCode: anyRunFailed ? undefined : 0 }
  const unexplained = given.map(unexplainedExitCode).find(Boolean)
  const exitCode = unexplained ?? exitCodeOf(record, ending)
  const imposedExitCode = unexplained ?? (exitCode === 0 ? undefined : end.imposedExitCode)
  const [plans, others] = [events.filter(isPlan), events.filter((event) => !isPlan(event))]
  return { info: merged.info, events: [...plans, ...others], end: { ...end, exitCode, imposedExitCode } }
}

/**
 * A rerun has `--last-failed`, or else it began after a failed run had ended, and has only some of that run's tests.
 * Two whole runs are not merged: they may be of two browsers or systems, and a pass in one excuses nothing in the other.
 */
function findReruns(given: readonly NamedRun[]): NamedRun[] {
  const reruns: NamedRun[] = []
  const earlier: NamedRun[] = []
  const startOf = ({ info }: NamedRun): number => Date.parse(info.startedAt)
  const inOrder = given.toSorted(
    (a, b) => Number(a.info.rerun ?? 0) - Number(b.info.rerun ?? 0) || startOf(a) - startOf(b),
  )
  for (const run of inOrder) {
    const ids = plannedIn(run.events).map(({ id }) => id)
    const own = new Set(ids)
    const alike = earlier.filter(({ info }) => testSameSystem(info, run.info))
    const known = new Set(alike.flatMap(({ events }) => plannedIn(events).map(({ id }) => id)))
    const followsFailure = alike.some((each) => endOf(each)?.exitCode && (endOf(each)?.at as number) <= startOf(run))
    const isPart = !run.info.shard && ids.length > 0 && ids.length < known.size && ids.every((id) => known.has(id))
    const [first] = alike
    const isNew = ![...earlier, ...reruns].some(({ info }) => info.id === run.info.id)
    // Ids are unique only within a suite. A rerun whose test another suite has too cannot be placed.
    const isAmbiguous = earlier.some(
      (each) => !alike.includes(each) && plannedIn(each.events).some(({ id }) => own.has(id)),
    )
    // A rerun that is older than the first run was left by an earlier build, and its passes excuse nothing.
    const canFollow = first && isNew && !isAmbiguous && startOf(first) < startOf(run)
    const isShardOfFirst = first?.info.rerun && run.info.shard
    if (canFollow && !isShardOfFirst && (run.info.rerun || (followsFailure && isPart))) {
      reruns.push(run)
      continue
    }
    earlier.push(run)
  }
  return reruns
}

/** Whether a later rerun has done again, and well, what this error is about. */
function isSettled(error: RunErrorRecord, run: NamedRun, later: readonly NamedRun[]): boolean {
  // Only the run that had the plugin can ask it again.
  if (error.name === 'VerdictError') return false
  if (isVerdictOnWholeRun(error)) return error.name === 'QuarantineError' || run.info.rerun === true
  const end = endOf(run)
  const stoppedRun = end?.unfinished === true && end.stopReason === error.message
  const clean = later.filter(({ events }) => {
    if (events.some((event) => event.type === 'runError' && event.error.file === error.file)) return false
    const ended = new Set(events.flatMap((event) => (event.type === 'testEnded' ? event.id : [])))
    return plannedIn(events).every(({ id, file }) => file !== error.file || ended.has(id))
  })
  const ranFile = ({ events }: NamedRun): boolean => plannedIn(events).some(({ file }) => file === error.file)
  return coversShard(clean, run.info.shard) && (stoppedRun || clean.some(ranFile))
}

/** A file's tests may lie in several shards, so one shard's rerun proves nothing about another's. */
function coversShard(reruns: readonly NamedRun[], own: RunInfo['shard']): boolean {
  return reruns.some(({ info: { shard } }) => {
    if (!shard || (shard.index === own?.index && shard.total === own.total)) return true
    const indexes = reruns.flatMap(({ info }) => (info.shard?.total === shard.total ? info.shard.index : []))
    return new Set(indexes).size === shard.total
  })
}

/** Numbers a rerun's attempts after those that `record` has, and plans only the tests that it lacks. */
function continuing({ tests }: RunRecord, events: readonly RunEvent[]): RunEvent[] {
  const after = (id: string, attempt: number): number => attempt + (tests.get(id)?.attempts.length ?? 0)
  return events.map((event) => {
    if (event.type === 'testsPlanned') return { ...event, tests: event.tests.filter(({ id }) => !tests.has(id)) }
    if ('attempt' in event) return { ...event, attempt: after(event.id, event.attempt) }
    if (event.type !== 'attemptEnded') return event
    return { ...event, result: { ...event.result, attempt: after(event.id, event.result.attempt) } }
  })
}

/** A failing code that the run's own results do not explain, such as that of a lost report. No rerun clears it. */
function unexplainedExitCode(run: NamedRun): number {
  const record = recordOf(run.info, run.events)
  return exitCodeOf(record, { isIncomplete: record.end?.unfinished, gate: record.end?.gate }) === 0
    ? (record.end?.exitCode ?? 0)
    : 0
}

function isPlan({ type }: RunEvent): boolean {
  return type === 'testsPlanned'
}
