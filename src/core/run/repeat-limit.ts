/** Refuses a `--repeat` whose copies would not fit in memory, before any is made. */
import { getHeapStatistics } from 'node:v8'
import { UsageError } from '../../base/errors/usage-error'
import { plural } from '../../base/values/plain-text'

/** A run keeps each copy and its result until it ends. This leaves room for the reports. */
const BYTES_PER_COPY = 4096

export function checkRepeat(tests: number, repeat: number): void {
  const limit = Math.floor(getHeapStatistics().heap_size_limit / BYTES_PER_COPY)
  if (tests * repeat <= limit) return
  throw new UsageError(
    `--repeat ${repeat} of ${plural(tests, 'test')} makes ${tests * repeat} copies, and Node's heap holds about ${limit}. Repeat less, choose fewer tests, or raise --max-old-space-size in NODE_OPTIONS.`,
  )
}
