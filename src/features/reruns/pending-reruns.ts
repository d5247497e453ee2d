/** What `--last-failed` must run besides the failures: tests that a failure kept from running, and files that had an error. */
import { layerArguments } from '../../base/model/run-identity'
import { blockerOf, isFailure, type RunRecord } from '../../base/model/run-record'
import { groupBy } from '../../base/values/collections'

export interface PendingRerun {
  /** `replaced` is a failure whose id no test has any more, and for which other tests are pending. */
  kind: 'test' | 'file' | 'replaced'
  /** Days from the epoch to the run that left it. */
  day: number
  /** `I/N`, if that run was a shard. */
  shard?: string
}

/** A pending file, or a failure that is no longer found, and the ids of the tests that are pending in its place. */
export type Replacement = [key: string, ids: readonly string[]]

type Pending = Map<string, PendingRerun>
type Layers = Parameters<typeof layerArguments>[0]

/** Starts the stored keys that only a run with this `--with` and `--var` sees and clears. No file has this character. */
const prefixOf = (layers: Layers): string => `\0${JSON.stringify(layerArguments(layers))}\0`
/** A var may differ in every run, as a build's number does. */
const MAX_OWN_LISTS = 20

function entriesUnder(stored: Pending, prefix: string): Pending {
  return new Map(
    [...stored].flatMap(([key, entry]) => (key.startsWith(prefix) ? [[key.slice(prefix.length), entry]] : [])),
  )
}

/** By test id or by file: what the last run left, and what the last one with the same layers did. */
export function pendingUnder(stored: Pending, layers: Layers): Pending {
  const ofAnyRun = [...stored].filter(([key]) => !key.startsWith('\0'))
  return new Map([...ofAnyRun, ...entriesUnder(stored, prefixOf(layers))])
}

/** Layers share one history, but a pass under another `--var` may be of another system, so each also keeps its own list. */
export function updatePendingReruns(stored: Pending, run: RunRecord, replacements: Replacement[], day: number): void {
  const prefix = prefixOf(run.info)
  const own = entriesUnder(stored, prefix)
  for (const key of own.keys()) stored.delete(prefix + key)
  update(stored, run, replacements, day, run.info.shard !== undefined)
  update(own, run, replacements, day, true)
  for (const [key, entry] of own) stored.set(prefix + key, entry)
  const oldestFirst = groupBy(stored.keys(), (key) => key.split('\0')[1])
  for (const key of [...oldestFirst.values()].slice(0, -MAX_OWN_LISTS).flat()) stored.delete(key)
}

function update(
  pending: Pending,
  run: RunRecord,
  replacements: Replacement[],
  day: number,
  listsFailures: boolean,
): void {
  for (const [key, ids] of replacements) {
    const { kind, shard } = pending.get(key) ?? {}
    if (kind === 'file') pending.delete(key)
    else pending.set(key, { kind: 'replaced', day })
    for (const id of ids) if (!pending.get(id)?.shard) pending.set(id, { kind: 'test', day, ...(shard && { shard }) })
  }
  const { shard } = run.info
  const { failed, broken, notRun, skipped } = run.summary
  const entry: PendingRerun = { kind: 'test', day, ...(shard && { shard: `${shard.index}/${shard.total}` }) }
  const tests = pending.size + failed + broken + notRun + skipped > 0 ? [...run.tests.values()] : []
  // An interruption alone leaves its tests to --resume, and a hook's cut in a run with no failure is the user's choice.
  const hasFailed = run.errors.length > 0 || tests.some(({ outcome }) => isFailure(outcome))
  for (const { id, repeatOf, outcome } of tests) if (outcome !== 'notRun') pending.delete(repeatOf ?? id)
  for (const test of tests) {
    const wasKept = test.outcome === 'notRun' ? hasFailed : blockerOf(test) !== undefined
    if (wasKept || (listsFailures && isFailure(test.outcome))) pending.set(test.repeatOf ?? test.id, entry)
  }
  for (const { file, name, fields } of run.errors) {
    // "describe is not defined" is one error for all the files that it kept from loading.
    const files = name === 'ReferenceError' && Array.isArray(fields?.files) ? fields.files.map(String) : [file]
    for (const each of files) if (each) pending.set(each, { kind: 'file', day })
  }
}
