/** Keeps the memory of a very large suite close to what it uses. */
import { leaveBytecodeCache } from '../load/speed/bytecode'

const LARGE_ABOVE = { files: 1000, tests: 20_000 }

/** By default, V8 lets the heap grow fourfold between collections: 1 GB for 100,000 tests that use a third of that. */
export function limitHeapIfLarge(count: number, unit: keyof typeof LARGE_ABOVE): void {
  if (count <= LARGE_ABOVE[unit] || `${process.execArgv}`.includes('heap-growing')) return
  const { setFlagsFromString }: typeof import('node:v8') = require('node:v8')
  leaveBytecodeCache()
  setFlagsFromString('--heap-growing-percent=20')
}
