/** `--profile`: writes each process's CPU profile, and lists the slowest tests, hooks and fixtures. */
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { TestRecord } from '../../base/model/run-record'
import { formatDuration } from '../../base/values/duration'
import { plural } from '../../base/values/plain-text'
import type { RunContext } from '../../core/run/feature'
import { columns, prepareFolder, shown } from './output'
import { addStage, type RecordingReporter, type StageTotal } from './recorder'

type Timing = Omit<StageTotal, 'kind'>

const LIST_LENGTH = 10

export function prepareProfiles({ config, events }: RunContext): RecordingReporter {
  const dir = join(config.root, 'reports/profile')
  prepareFolder(dir, 'profiles', () => {
    for (const name of readdirSync(dir)) if (/^(main|worker-\d+)\.cpuprofile$/.test(name)) rmSync(join(dir, name))
  })
  return (recordings, print) => {
    const stages = recordings.flatMap((recording) => recording.stages)
    print(slowestLists(events.record.tests.values(), stages))
    mkdirSync(dir, { recursive: true })
    for (const { process: name, profile } of recordings)
      writeFileSync(join(dir, `${name}.cpuprofile`), JSON.stringify(profile))
    print(['', `Wrote ${plural(recordings.length, 'CPU profile')} to ${shown(dir)}.`])
  }
}

export function slowestLists(tests: Iterable<TestRecord>, stages: readonly StageTotal[]): string[] {
  const totals = new Map<string, StageTotal>()
  for (const stage of stages) addStage(totals, stage)
  const ofKind = (kind: StageTotal['kind']): Timing[] => [...totals.values()].filter((stage) => stage.kind === kind)
  return [
    ...list('tests', 'attempts', [...tests].flatMap(timingOf)),
    ...list('hooks', 'calls', ofKind('hook')),
    ...list('fixtures', 'calls', ofKind('fixture')),
  ]
}

function timingOf({ id, attempts }: TestRecord): Timing[] {
  const times = attempts.filter(({ status }) => status !== 'skipped').map(({ duration }) => duration)
  const total = times.reduce((sum, time) => sum + time, 0)
  return times.length === 0 ? [] : [{ name: id, calls: times.length, total, longest: Math.max(...times) }]
}

function list(what: string, countLabel: string, entries: Timing[]): string[] {
  const rows = entries
    .sort((a, b) => b.total - a.total)
    .slice(0, LIST_LENGTH)
    .map(({ name, calls, total, longest }) => [formatDuration(total), String(calls), formatDuration(longest), name])
  return rows.length === 0
    ? []
    : ['', `Slowest ${what}`, ...columns([['total', countLabel, 'longest'], ...rows], 'rrrl')]
}
