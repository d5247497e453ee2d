/** Tells Node of a file's source map only when a stack first passes through the file. Most never appear in one. */
import { commonJs } from './commonjs'

type Prepare = (error: Error, frames: NodeJS.CallSite[]) => unknown

/** The maps that Node does not have yet, by file. As bytes, they hold on to no code and cost the collector nothing. */
const waiting = new Map<string, Buffer>()
/** Node keeps a map only for as long as its module lives. */
const standIns = new Map<string, object>()
let isLazy: boolean | undefined

export const MAP_COMMENT = '\n//# sourceMappingURL='

/** After Node 20, a failed `assert.ok` quotes its call from the map, and makes no stack first. With no map it throws a TypeError. */
const ASSERT_READS_MAPS = !process.version.startsWith('v20.')

export function deferSourceMap(file: string, comment: string): void {
  waiting.set(file, Buffer.from(comment))
  isLazy ??= !ASSERT_READS_MAPS && watchStacks()
  if (!isLazy) handOver(file)
}

function handOver(file: string): void {
  const comment = waiting.get(file)
  if (!comment) return
  waiting.delete(file)
  const standIn = Object.assign(new commonJs(file), { filename: file })
  standIns.set(file, standIn)
  standIn._compile(comment.toString(), file)
}

/** Once other code takes over the making of stacks, there is no telling when a map is needed, so Node gets them all. */
function watchStacks(): boolean {
  const { value, configurable } = Object.getOwnPropertyDescriptor(Error, 'prepareStackTrace') ?? {}
  if (typeof value !== 'function' || !configurable) return false
  const prepare: Prepare = (error, frames) => {
    for (const frame of frames) handOver(frame.getFileName() ?? '')
    return (value as Prepare)(error, frames)
  }
  Object.defineProperty(Error, 'prepareStackTrace', {
    configurable: true,
    get: () => prepare,
    set(other: unknown) {
      Object.defineProperty(Error, 'prepareStackTrace', { value: other, writable: true, configurable: true })
      isLazy = false
      for (const file of [...waiting.keys()]) handOver(file)
    },
  })
  return true
}
