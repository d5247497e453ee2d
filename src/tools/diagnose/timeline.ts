/** Finds the stored runs to start a diagnosis from, and reads from their journals when and where each attempt ran. */

import type { AttemptRecord, RunInfo, TestInfo } from '../../base/model/events'
import { agreeOn, couldStart } from '../../base/model/run-identity'
import { isFailure } from '../../base/model/run-record'
import { readJournal, type StoredRun } from '../../core/journal/reader'
import { finishedRuns } from '../../core/journal/runs'

export interface TimedAttempt {
  /** Under `--repeat`, the id of the test that was repeated. */
  id: string
  test: TestInfo
  run: RunInfo
  result: AttemptRecord
  /** Which of its run's processes it ran in. */
  process: number
  /** The places of its first and last event in the journal, which are exact where times are rounded. */
  events: [start: number, end: number]
  /** Milliseconds since the epoch. */
  times: [start: number, end: number]
}

/** The attempts that ran, in the order in which they started. */
export function timelineOf(runs: readonly StoredRun[]): TimedAttempt[] {
  const attempts = runs.flatMap(attemptsOf)
  return runs.length === 1 ? attempts : attempts.sort((a, b) => a.times[0] - b.times[0])
}

function attemptsOf({ info: run, events }: StoredRun): TimedAttempt[] {
  const tests = new Map<string, TestInfo>()
  const starts = new Map<string, number>()
  const attempts: TimedAttempt[] = []
  for (const [index, event] of events.entries()) {
    if (event.type === 'testsPlanned') for (const test of event.tests) tests.set(test.id, test)
    const test = 'id' in event ? tests.get(event.id) : undefined
    if (!test) continue
    if (event.type === 'attemptStarted') starts.set(test.id, index)
    else if (event.type === 'attemptEnded' && (starts.has(test.id) || event.result.status !== 'skipped')) {
      const { result } = event
      const start = Date.parse(result.startedAt)
      attempts.push({
        ...{ id: test.repeatOf ?? test.id, test, run, result },
        // Each worker has a block of thread ids. The blocks of a Redis's workers have sizes that no journal holds.
        process: run.workers > 0 && !run.overRedis ? Math.floor(result.threadID / run.threadCount) : 0,
        events: [starts.get(test.id) ?? index, index],
        times: [start, start + result.duration + (result.sharedDuration ?? 0)],
      })
      starts.delete(test.id)
    } else if (event.type === 'attemptExcused' || event.type === 'attemptAmended') {
      const number = event.type === 'attemptAmended' ? event.attempt : undefined
      const attempt = attempts.findLast(
        (each) => each.test === test && each.result.attempt === (number ?? each.result.attempt),
      )
      if (!attempt) continue
      // An excused attempt is no failure to explain, but it did run.
      attempt.result =
        event.type === 'attemptExcused'
          ? { ...attempt.result, status: 'skipped' }
          : { ...attempt.result, status: 'broken', errors: [...attempt.result.errors, event.error] }
    }
  }
  return attempts.sort((a, b) => a.events[0] - b.events[0])
}

/** An attempt that the end of its run cut short says nothing about its test. */
export function hasFailed({ status, errors }: AttemptRecord): boolean {
  return isFailure(status) && errors[0]?.name !== 'InterruptedError'
}

export function endedBefore(a: TimedAttempt, b: TimedAttempt): boolean {
  return a.run === b.run ? a.events[1] < b.events[0] : a.times[1] < b.times[0]
}

export function overlaps(a: TimedAttempt, b: TimedAttempt): boolean {
  return a !== b && !endedBefore(a, b) && !endedBefore(b, a)
}

export interface FoundRuns {
  latest: RunInfo | undefined
  /** Of each run, newest first. Its journals are read when it is reached. */
  timelines: Iterable<TimedAttempt[]>
}

/** The runs with the config and the environment of the newest one that `matches`. Shards of one plan make one run. */
export function findRuns(root: string, matches: (info: RunInfo) => boolean): FoundRuns {
  const all = [...finishedRuns(root)].filter(({ info }) => couldStart(info) && matches(info))
  const latest = all[0]?.info
  const groups: (typeof all)[] = []
  for (const run of all.filter(({ info }) => agreeOn(info, latest ?? {}, 'env', 'configFile'))) {
    const group = groups.at(-1)
    if (group?.every(({ info }) => isOtherShard(info, run.info))) group.push(run)
    else groups.push([run])
  }
  function* read(): Generator<TimedAttempt[]> {
    for (const group of groups) yield timelineOf(group.map(({ file }) => readJournal(file)))
  }
  return { latest, timelines: read() }
}

function isOtherShard({ shard: a }: RunInfo, { shard: b }: RunInfo): boolean {
  return a !== undefined && a.plan === b?.plan && a.total === b.total && a.index !== b.index
}
