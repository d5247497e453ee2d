/** Joins the journals of a run's shards into the events of one run, and reports missing, repeated and unrelated shards. */

import { runError } from '../../base/errors/error-record'
import type { Outcome, RunEvent, RunInfo, TestInfo } from '../../base/model/events'
import { testSameSystem } from '../../base/model/run-identity'
import { recordOf } from '../../base/model/run-record'
import { failsRun } from '../../base/model/verdict'
import { groupBy } from '../../base/values/collections'
import type { StoredRun } from '../../core/journal/reader'

export interface NamedRun extends StoredRun {
  file: string
}

export interface MergedRun {
  info: RunInfo
  /** The events between `runStarted` and `runEnded`. */
  events: RunEvent[]
  end: Extract<RunEvent, { type: 'runEnded' }>
}

const BEST_FIRST: Outcome[] = ['passed', 'flaky', 'skipped', 'notRun', 'broken', 'failed']

export function mergeRuns(given: readonly [NamedRun, ...NamedRun[]]): MergedRun {
  const problems = shardProblems(given)
  const runs = withoutDuplicates(withSupportOnce(given), problems).sort(
    (a, b) => (a.info.shard?.index ?? 0) - (b.info.shard?.index ?? 0),
  )
  const plans: RunEvent[] = []
  const events: RunEvent[] = []
  const ends: MergedRun['end'][] = []
  const isRepeated = repeatFinder()
  for (const run of runs) {
    for (const event of run.events) {
      if (isRepeated(event, run)) continue
      if (event.type === 'testsPlanned') plans.push(event)
      else if (event.type !== 'runEnded') events.push(event)
    }
    const end = endOf(run)
    if (!end) problems.push(`The run in ${run.file} did not end: it was killed, or is still running.`)
    const stopReason = 'the run did not end'
    ends.push(end ?? { type: 'runEnded', at: lastTimeIn(run), exitCode: 1, stopReason, unfinished: true })
  }
  for (const message of problems) events.push({ type: 'runError', error: runError('JournalError', message) })
  const worst = ends.find(({ exitCode }) => exitCode !== 0) ?? ends.find(({ stopReason }) => stopReason) ?? ends[0]
  const exitCode = worst?.exitCode || Number(problems.length > 0)
  const imposedExitCode = ends.map((each) => each.imposedExitCode).find(Boolean)
  const end = {
    ...worst,
    imposedExitCode,
    type: 'runEnded',
    at: Math.max(...ends.map(({ at }) => at)),
    exitCode,
  } as const
  const { shard, ...common } = (runs[0] as NamedRun).info
  const startedAt = runs.map(({ info }) => info.startedAt).sort()[0] as string
  return { info: { ...common, startedAt }, events: [...plans, ...events], end }
}

/** Tells an error or a warning that another run has had. A file that does not load fails in each, and is one problem. */
export function repeatFinder(): (event: RunEvent, run: object) => boolean {
  const firstRunWith = new Map<string, object>()
  return (event, run) => {
    if (event.type !== 'runError' && event.type !== 'warning') return false
    const key = event.type === 'warning' ? event.message : `${event.error.file}\0${event.error.message}`
    if (!firstRunWith.has(key)) firstRunWith.set(key, run)
    return firstRunWith.get(key) !== run
  }
}

/** What `--project` chose, or empty. Each choice may have its own split into shards. */
export function projectChoice({ chosenBy = [] }: RunInfo): string {
  const names = chosenBy.find((each) => each.startsWith('--project ('))?.slice('--project ('.length, -1) ?? ''
  return names.split(', ').sort().join(', ')
}

function shardProblems(all: readonly NamedRun[]): string[] {
  const anyShard = all.find(({ info }) => info.shard)
  if (!anyShard) return []
  const byProjects = groupBy(all, ({ info }) => projectChoice(info))
  return [...byProjects].flatMap(([projects, runs]) =>
    splitProblems(runs, anyShard, byProjects.size > 1 && projects ? ` of ${projects}` : ''),
  )
}

/** `runs` have one choice of projects, and must have tested the system that `anyShard` did. */
function splitProblems(runs: readonly NamedRun[], anyShard: NamedRun, ofProjects: string): string[] {
  const first = runs.find(({ info }) => info.shard && testSameSystem(info, anyShard.info))
  const { total = 0, plan } = first?.info.shard ?? {}
  const belongs = ({ info }: NamedRun): boolean =>
    (info.shard?.total ?? 0) === total && info.shard?.plan === plan && testSameSystem(info, anyShard.info)
  const present = new Set(runs.filter(belongs).map(({ info }) => info.shard?.index))
  const missing: string[] = []
  for (let index = 1; index <= total && missing.length < 20; index++) {
    if (!present.has(index)) missing.push(`${index}/${total}`)
  }
  const unrelated = runs.filter((run) => !belongs(run))
  const differences = 'their package, config, environment, --with, --var, tests, shard count or --durations differ'
  return [
    ...unrelated.map(
      ({ file }) => `${file} and ${(first ?? anyShard).file} are not shards of one run: ${differences}.`,
    ),
    ...missing.map((name) => `Shard ${name}${ofProjects} is missing, so its tests are not in this report.`),
  ]
}

export function endOf({ events }: StoredRun): MergedRun['end'] | undefined {
  return events.findLast((event) => event.type === 'runEnded')
}

export function plannedIn(events: readonly RunEvent[]): TestInfo[] {
  return events.flatMap((event) => (event.type === 'testsPlanned' ? event.tests : []))
}

/** Each shard runs the dependencies and teardowns of its projects. Of those copies of a test, the worst is kept. */
function withSupportOnce(runs: readonly NamedRun[]): readonly NamedRun[] {
  const ids = new Set(
    runs.flatMap(({ events }) => plannedIn(events).flatMap((test) => (test.isSupport ? test.id : []))),
  )
  const [first] = runs as [NamedRun]
  if (ids.size === 0 || !runs.every(({ info }) => testSameSystem(info, first.info))) return runs
  const worst = new Map<string, { run: NamedRun; rank: number }>()
  for (const run of runs) {
    for (const test of recordOf(run.info, run.events).tests.values()) {
      const rank = BEST_FIRST.indexOf(test.outcome) + (failsRun(test, run.info) ? BEST_FIRST.length : 0)
      if (ids.has(test.id) && rank > (worst.get(test.id)?.rank ?? -1)) worst.set(test.id, { run, rank })
    }
  }
  return runs.map((run) => {
    const isKept = ({ id }: { id: string }): boolean => (worst.get(id)?.run ?? run) === run
    const events = run.events
      .filter((event) => !('id' in event) || isKept(event))
      .map((event) => (event.type === 'testsPlanned' ? { ...event, tests: event.tests.filter(isKept) } : event))
    return { ...run, events }
  })
}

/** Two results for one test would read as a retry, and could turn a failure into a flaky pass. */
function withoutDuplicates(runs: readonly NamedRun[], problems: string[]): NamedRun[] {
  const firstRunWith = new Map<string, NamedRun>()
  return runs.filter((run) => {
    const { file } = run
    const { shard } = run.info
    const projects = projectChoice(run.info)
    const tests = plannedIn(run.events)
    const names = [
      ...(shard ? [`Shard ${shard.index}/${shard.total}${projects && ` of ${projects}`}`] : []),
      ...tests.map(({ id }) => `The test ${id}`),
    ]
    const repeated = names.find((name) => firstRunWith.has(name))
    const other = firstRunWith.get(repeated ?? '')
    if (other) {
      const why = testSameSystem(other.info, run.info)
        ? ''
        : ' Their package, config, environment, --with or --var differs, so report each by itself.'
      problems.push(`${repeated} is repeated: it is in ${other.file} and in ${file}, which is left out.${why}`)
    } else for (const name of names) firstRunWith.set(name, run)
    return !other
  })
}

export function lastTimeIn({ info, events }: StoredRun): number {
  const last = events.findLast((event) => event.type === 'runEnded' || event.type === 'attemptStarted')
  return last?.at ?? Date.parse(info.startedAt)
}
