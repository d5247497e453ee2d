/** Writes the command line of an experiment. The command that reproduces a failure is the same one. */
import { readDuration } from '../../base/values/duration'
import type { Experiment } from './experiments'
import type { Subject } from './subjects'
import { overlaps, type TimedAttempt } from './timeline'

const MAX_WORKERS = 8

/** `prerequisites` are the tests that the subject brings with it. */
export function experimentArguments(
  experiment: Experiment,
  subject: Subject,
  prerequisites: readonly string[],
): string[] {
  const { id, timeline, failure } = subject
  const anchor = failure ?? timeline.find((attempt) => attempt.id === id)
  const error = failure?.result.errors[0]
  // Only a worker can be lost, or ended for blocking its event loop. Any other failure is quicker to see without one.
  const needsWorker = (failure?.run.workers ?? 0) > 0 && (error?.phase === 'crash' || error?.name === 'TimeoutError')
  if (experiment.kind === 'after' || !anchor) {
    const others = inRecordedPlaces(experiment.others, prerequisites, timeline)
    return ['--in-order', ...(needsWorker ? ['--workers=1'] : []), ...[...others, id].map(asWord)]
  }

  const named = new Set(experiment.others)
  const attempts = timeline.filter((each) => each === anchor || (overlaps(each, anchor) && named.delete(each.id)))
  const first = attempts.reduce((earliest, { times }) => Math.min(earliest, times[0]), Infinity)
  const delays = attempts.map(({ times }) => (experiment.timing === 'at-once' ? 0 : Math.round(times[0] - first)))
  const { run } = anchor
  const processes = new Set(attempts.map((each) => `${each.run.id} ${each.process}`)).size
  const workers =
    experiment.timing === 'in-workers' ? Math.min(Math.max(2, processes), MAX_WORKERS) : Number(needsWorker)
  // A suite may have an account for each thread, so no more are used than the run had.
  const threads = new Set(attempts.map((each) => `${each.run.id} ${each.result.threadID}`)).size
  const perProcess = Math.min(Math.ceil(threads / (workers || 1)), workers > 1 ? run.threadCount : Infinity)
  return [
    delays.some(Boolean) ? `--together=${delays.join(',')}` : '--together',
    ...(workers > 0 ? [`--workers=${workers}`] : []),
    ...(perProcess === attempts.length ? [] : [`--threads=${perProcess}`]),
    ...attempts.map((attempt) => asWord(attempt.id)),
  ]
}

/** The deadline that the failed attempt ran into, if it may have come from `--timeout`, which no journal holds. */
export function recordedTimeout({ failure }: Subject): string | undefined {
  const error = failure?.result.errors[0]
  if (error?.name !== 'TimeoutError' || failure?.test.properties.timeout !== undefined) return undefined
  const [, amount, unit] = / timed out after ([\d.]+) (ms|s)\b.*--timeout/s.exec(error.message) ?? []
  return readDuration(`${amount}${unit}`) ? `${amount}${unit}` : undefined
}

/** A prerequisite would otherwise run last, and might undo what the others did or escape it. */
function inRecordedPlaces(
  others: readonly string[],
  prerequisites: readonly string[],
  timeline: readonly TimedAttempt[],
): string[] {
  const places = new Map(timeline.toReversed().map(({ id }, index) => [id, -index]))
  const ids = [...others]
  for (const id of prerequisites.filter((each) => !others.includes(each))) {
    const next = ids.findIndex((other) => (places.get(other) ?? Infinity) > (places.get(id) ?? -Infinity))
    if (next >= 0) ids.splice(next, 0, id)
  }
  return ids
}

/** An id that starts with a dash would be read as a flag. */
function asWord(id: string): string {
  return id.startsWith('-') ? `./${id}` : id
}
