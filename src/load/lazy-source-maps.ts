/** Tells Node of a file's source map only when a stack first passes through the file. Most never appear in one. */
import { commonJs } from './commonjs'

type Prepare = (error: Error, frames: NodeJS.CallSite[]) => unknown

export const MAP_COMMENT = '\n//# sourceMappingURL='

/** A map that Node has parsed is ten times the size of its file, so only the latest are left with it. */
const MOST_HANDED_OVER = 100

/** By file. As bytes, they hold on to no code and cost the collector nothing. */
const comments = new Map<string, Buffer>()
/** Node keeps a map only for as long as its module lives. Oldest first. */
const standIns = new Map<string, object>()
let isLazy: boolean | undefined

/** After Node 20, a failed `assert.ok` quotes its call from the map, and makes no stack first. With no map it throws a TypeError. */
const ASSERT_READS_MAPS = !process.version.startsWith('v20.')

export function deferSourceMap(file: string, comment: string): void {
  comments.set(file, Buffer.from(comment))
  standIns.delete(file)
  isLazy ??= !ASSERT_READS_MAPS && watchStacks()
  if (!isLazy) handOver(file)
}

function handOver(file: string): void {
  const comment = comments.get(file)
  if (!comment) return
  let standIn = standIns.get(file)
  if (!standIn) {
    const module = Object.assign(new commonJs(file), { filename: file })
    module._compile(comment.toString(), file)
    standIn = module
  }
  standIns.delete(file)
  standIns.set(file, standIn)
  if (isLazy && standIns.size > MOST_HANDED_OVER) standIns.delete(standIns.keys().next().value as string)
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
      for (const file of comments.keys()) handOver(file)
    },
  })
  return true
}
