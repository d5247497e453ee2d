/** Joins the journals of a run's shards into the events of one run, and says what is wrong with the set. */
import type { RunEvent, RunInfo } from '../model/events'
import { runError } from '../model/hook-error'
import type { StoredRun } from './read-journal'

export interface NamedRun extends StoredRun {
  file: string
}

interface MergedRun {
  info: RunInfo
  /** All between `runStarted` and `runEnded`. */
  events: RunEvent[]
  end: Extract<RunEvent, { type: 'runEnded' }>
}

export function mergeRuns(given: readonly [NamedRun, ...NamedRun[]]): MergedRun {
  const problems = shardProblems(given)
  const runs = withoutRepeats(given, problems).sort((a, b) => (a.info.shard?.index ?? 0) - (b.info.shard?.index ?? 0))
  const plans: RunEvent[] = []
  const events: RunEvent[] = []
  const ends: MergedRun['end'][] = []
  // A file that does not load fails in every shard, and is one problem.
  const errorHolders = new Map<string, NamedRun>()
  let firstThread = 0
  for (const run of runs) {
    let threads = 0
    for (const event of run.events) {
      if (event.type === 'attemptStarted') threads = Math.max(threads, event.threadID + 1)
      if (event.type === 'runError') {
        const error = `${event.error.file}\0${event.error.message}`
        if ((errorHolders.get(error) ?? run) !== run) continue
        errorHolders.set(error, run)
      }
      if (event.type === 'testsPlanned') plans.push(event)
      else if (event.type !== 'runEnded') events.push(onThreadsFrom(firstThread, event))
    }
    firstThread += threads
    const end = run.events.findLast((event) => event.type === 'runEnded')
    if (!end) problems.push(`The run in ${run.file} did not end: it was killed, or is still going on.`)
    ends.push(
      end ?? {
        type: 'runEnded',
        at: lastTimeIn(run),
        exitCode: 1,
        stopReason: 'the run did not end',
        unfinished: true,
      },
    )
  }
  for (const message of problems) events.push({ type: 'runError', error: runError('JournalError', message) })
  const worst = ends.find(({ exitCode }) => exitCode !== 0) ?? ends.find(({ stopReason }) => stopReason) ?? ends[0]
  const exitCode = worst?.exitCode || Number(problems.length > 0)
  const end = { ...worst, type: 'runEnded', at: Math.max(...ends.map(({ at }) => at)), exitCode } as const
  const { shard, ...common } = given[0].info
  const startedAt = runs.map(({ info }) => info.startedAt).sort()[0] as string
  return { info: { ...common, startedAt }, events: [...plans, ...events], end }
}

function shardProblems(runs: readonly NamedRun[]): string[] {
  const first = runs.find(({ info }) => info.shard)
  const shard = first?.info.shard
  if (!shard) return []
  const belongs = ({ info }: NamedRun): boolean =>
    info.shard?.total === shard.total && info.shard.plan === shard.plan && info.env === first.info.env
  const present = new Set(runs.filter(belongs).map(({ info }) => info.shard?.index))
  const missing: string[] = []
  for (let index = 1; index <= shard.total && missing.length < 20; index++) {
    if (!present.has(index)) missing.push(`${index}/${shard.total}`)
  }
  const strangers = runs.filter((run) => !belongs(run))
  const differences = 'their tests, environment, shard count or --durations differ'
  return [
    ...strangers.map(({ file }) => `${file} and ${first.file} are not shards of one run: ${differences}.`),
    ...missing.map((name) => `Shard ${name} is missing, so its tests are not in this report.`),
  ]
}

/** Two results for one test would read as a retry, and could turn a failure into a flaky pass. */
function withoutRepeats(runs: readonly NamedRun[], problems: string[]): NamedRun[] {
  const holders = new Map<string, string>()
  return runs.filter(({ file, info: { shard }, events }) => {
    const tests = events.flatMap((event) => (event.type === 'testsPlanned' ? event.tests : []))
    const names = [
      ...(shard ? [`Shard ${shard.index}/${shard.total}`] : []),
      ...tests.map(({ id }) => `The test ${id}`),
    ]
    const repeated = names.find((name) => holders.has(name))
    if (repeated)
      problems.push(`${repeated} is repeated: it is in ${holders.get(repeated)} and in ${file}, which is left out.`)
    else for (const name of names) holders.set(name, file)
    return !repeated
  })
}

/** Each shard counts its threads from 0. */
function onThreadsFrom(first: number, event: RunEvent): RunEvent {
  if (event.type === 'attemptStarted') return { ...event, threadID: event.threadID + first }
  if (event.type !== 'attemptEnded') return event
  return { ...event, result: { ...event.result, threadID: event.result.threadID + first } }
}

function lastTimeIn({ info, events }: StoredRun): number {
  return events.findLast((event) => event.type === 'attemptStarted')?.at ?? Date.parse(info.startedAt)
}
