/** Tells Node of a file's source map only when a stack first passes through the file. Most never appear in one. */
import { commonJs } from './commonjs'

const MAP_COMMENT = '\n//# sourceMappingURL='

type Prepare = (error: Error, frames: NodeJS.CallSite[]) => unknown

/** The code of each file whose map Node does not have yet. */
const waiting = new Map<string, string>()
/** Node keeps a map only for as long as its module lives. */
const standIns: object[] = []
let isLazy: boolean | undefined

export function deferSourceMap(file: string, code: string): void {
  waiting.set(file, code)
  isLazy ??= watchStacks()
  if (!isLazy) handOver(file)
}

function handOver(file: string): void {
  const code = waiting.get(file)
  const mapAt = code?.lastIndexOf(MAP_COMMENT) ?? -1
  waiting.delete(file)
  if (code === undefined || mapAt < 0) return
  const standIn = Object.assign(new commonJs(file), { filename: file })
  standIns.push(standIn)
  standIn._compile(code.slice(mapAt), file)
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
