/** Keeps a very large run within Node's memory. */
import { UsageError } from '../../base/errors/usage-error'
import { plural } from '../../base/values/plain-text'
import { leaveBytecodeCache } from '../load/speed/bytecode'

const LARGE_ABOVE = { files: 1000, tests: 20_000 }

/** By default, V8 lets the heap grow fourfold between collections: 1 GB for 100,000 tests that use a third of that. */
export function limitHeapIfLarge(count: number, unit: keyof typeof LARGE_ABOVE): void {
  if (count <= LARGE_ABOVE[unit] || `${process.execArgv}`.includes('heap-growing')) return
  const { setFlagsFromString }: typeof import('node:v8') = require('node:v8')
  leaveBytecodeCache()
  setFlagsFromString('--heap-growing-percent=20')
}

/** A run keeps each copy and its result until it ends. This leaves room for the reports. */
const BYTES_PER_COPY = 4096

/** Refuses a `--repeat` whose copies would not fit, before any is made. */
export function checkRepeat(tests: number, repeat: number): void {
  const { getHeapStatistics }: typeof import('node:v8') = require('node:v8')
  const limit = Math.floor(getHeapStatistics().heap_size_limit / BYTES_PER_COPY)
  if (tests * repeat <= limit) return
  throw new UsageError(
    `--repeat ${repeat} of ${plural(tests, 'test')} makes ${tests * repeat} copies, and Node's heap holds about ${limit}. Repeat less, choose fewer tests, or raise --max-old-space-size in NODE_OPTIONS.`,
  )
}
