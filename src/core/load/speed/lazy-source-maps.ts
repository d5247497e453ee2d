/** Registers a file's source map with Node only when a stack trace first includes the file. Most files are never in one. */
import { commonJs } from '../private-api'
import { speedLayerIsOn } from './bytecode'

type Prepare = (error: Error, frames: NodeJS.CallSite[]) => unknown

export const MAP_COMMENT = '\n//# sourceMappingURL='

/** A map that Node has parsed is ten times the size of its file, so only the most recently used stay registered. */
const MAX_REGISTERED_MAPS = 100

/** By file. Kept as bytes, since a slice of a string would keep the whole code in memory. */
const comments = new Map<string, Buffer>()
/** Node keeps a map only for as long as its module lives. Oldest first. */
const mapOwners = new Map<string, object>()
let isLazy: boolean | undefined

/** After Node 20, a failed `assert.ok` quotes its call from the map, before any stack is built. With no map it throws a TypeError. */
const ASSERT_READS_MAPS = !process.version.startsWith('v20.')

export function deferSourceMap(file: string, comment: string): void {
  comments.set(file, Buffer.from(comment))
  mapOwners.delete(file)
  isLazy ??= speedLayerIsOn() && !ASSERT_READS_MAPS && hookStackTraces()
  if (!isLazy) registerMap(file)
}

function registerMap(file: string): void {
  const comment = comments.get(file)
  if (!comment) return
  let owner = mapOwners.get(file)
  if (!owner) {
    const module = Object.assign(new commonJs(file), { filename: file })
    module._compile(comment.toString(), file)
    owner = module
  }
  mapOwners.delete(file)
  mapOwners.set(file, owner)
  if (isLazy && mapOwners.size > MAX_REGISTERED_MAPS) mapOwners.delete(mapOwners.keys().next().value as string)
}

/** If other code replaces `Error.prepareStackTrace`, staf cannot see when a map is needed, so it registers them all. */
function hookStackTraces(): boolean {
  const { value, configurable } = Object.getOwnPropertyDescriptor(Error, 'prepareStackTrace') ?? {}
  if (typeof value !== 'function' || !configurable) return false
  const prepare: Prepare = (error, frames) => {
    for (const frame of frames) registerMap(frame.getFileName() ?? '')
    return (value as Prepare)(error, frames)
  }
  Object.defineProperty(Error, 'prepareStackTrace', {
    configurable: true,
    get: () => prepare,
    set(other: unknown) {
      Object.defineProperty(Error, 'prepareStackTrace', { value: other, writable: true, configurable: true })
      isLazy = false
      for (const file of comments.keys()) registerMap(file)
    },
  })
  return true
}
