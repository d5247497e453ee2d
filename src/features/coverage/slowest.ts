/** Adds up the time of hooks and fixtures, and lists the slowest of them and of the tests. */

import { stageTiming } from '../../base/globals/stage-timing'
import type { Phase } from '../../base/model/events'
import type { TestRecord } from '../../base/model/run-record'
import { formatDuration } from '../../base/values/duration'
import { columns } from './columns'

export interface StageTotal {
  kind: 'hook' | 'fixture'
  name: string
  calls: number
  total: number
  longest: number
}

type Timing = Omit<StageTotal, 'kind'>

const LIST_LENGTH = 10

const FIXTURE_PHASES: ReadonlySet<Phase> = new Set(['fixture', 'teardown', 'provide'])

/** Starts timing hooks and fixtures. The returned map is updated as they run. */
export function totalStages(): ReadonlyMap<string, StageTotal> {
  const totals = new Map<string, StageTotal>()
  stageTiming.listener = ({ phase, label }, { file, className }, duration) => {
    if (phase === 'body') return
    const kind = FIXTURE_PHASES.has(phase) ? 'fixture' : 'hook'
    const isShared = kind === 'fixture' || label.startsWith("the config's")
    const owner = phase.endsWith('All') || !className ? '' : ` of ${className}`
    const name = isShared ? label : `${label}${owner} (${file})`
    add(totals, { kind, name, calls: 1, total: duration, longest: duration })
  }
  return totals
}

export function slowestLists(tests: Iterable<TestRecord>, stages: readonly StageTotal[]): string[] {
  const totals = new Map<string, StageTotal>()
  for (const stage of stages) add(totals, stage)
  const ofKind = (kind: StageTotal['kind']): Timing[] => [...totals.values()].filter((stage) => stage.kind === kind)
  return [
    ...list('tests', 'attempts', [...tests].flatMap(timingOf)),
    ...list('hooks', 'calls', ofKind('hook')),
    ...list('fixtures', 'calls', ofKind('fixture')),
  ]
}

function add(totals: Map<string, StageTotal>, more: StageTotal): void {
  const { calls = 0, total = 0, longest = 0 } = totals.get(more.name) ?? {}
  const sums = { calls: calls + more.calls, total: total + more.total, longest: Math.max(longest, more.longest) }
  totals.set(more.name, { ...more, ...sums })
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
