/** Finds the project's own runs to start a diagnosis from. */

import type { RunInfo } from '../../base/model/events'
import { readJournal, type StoredRun } from '../../core/journal/reader'
import { finishedRuns } from '../../core/journal/runs'

export interface FoundRuns {
  latest: RunInfo | undefined
  /** The journals of each run, newest first. They are read when they are reached. */
  runs: Iterable<StoredRun[]>
}

/** The runs with the config and the environment of the newest one that `matches`. Shards of one plan make one run. */
export function findRuns(root: string, matches: (info: RunInfo) => boolean): FoundRuns {
  const all = [...finishedRuns(root)].filter(({ info }) => matches(info))
  const latest = all[0]?.info
  const groups: (typeof all)[] = []
  for (const run of all.filter(({ info }) => info.env === latest?.env && info.configFile === latest.configFile)) {
    const group = groups.at(-1)
    if (group?.every(({ info }) => isOtherShard(info, run.info))) group.push(run)
    else groups.push([run])
  }
  function* read(): Generator<StoredRun[]> {
    for (const group of groups) yield group.map(({ file }) => readJournal(file))
  }
  return { latest, runs: read() }
}

function isOtherShard({ shard: a }: RunInfo, { shard: b }: RunInfo): boolean {
  return a !== undefined && a.plan === b?.plan && a.total === b.total && a.index !== b.index
}
