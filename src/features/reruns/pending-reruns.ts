/** What `--last-failed` must run besides the failures: tests that a failure kept from running, and files that had an error. */
import { blockerOf, isFailure, type RunRecord } from '../../base/model/run-record'

export interface PendingRerun {
  /** `replaced` is a failure whose id no test has any more, and for which other tests are pending. */
  kind: 'test' | 'file' | 'replaced'
  /** Days from the epoch to the run that left it. */
  day: number
  /** `I/N`, if that run was a shard. A failure has an entry only to keep this. */
  shard?: string
}

/** A pending file, or a failure that is no longer found, and the ids of the tests that are pending in its place. */
export type Replacement = [key: string, ids: readonly string[]]

/** `pending` is by test id or by file. */
export function updatePendingReruns(
  pending: Map<string, PendingRerun>,
  run: RunRecord,
  replacements: Replacement[],
  day: number,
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
    if (wasKept || (shard && isFailure(test.outcome))) pending.set(test.repeatOf ?? test.id, entry)
  }
  for (const { file, name, fields } of run.errors) {
    // "describe is not defined" is one error for all the files that it kept from loading.
    const files = name === 'ReferenceError' && Array.isArray(fields?.files) ? fields.files.map(String) : [file]
    for (const each of files) if (each) pending.set(each, { kind: 'file', day })
  }
}
