/** Reads stack traces, and tells the user's frames from those of staf and Node. Uses nothing from Node. */
import type { ErrorRecord } from '../model/events'
import { unlessThrows } from '../values/functions'
import { plainText } from '../values/plain-text'

interface Frame {
  /** The line as the engine wrote it, without its indent. */
  text: string
  /** A path, or a URL that is not `file:`. Empty if the frame has no location, such as `Array.map (<anonymous>)`. */
  file: string
  line: number
  column: number
}

type ErrorWithStack = Pick<ErrorRecord, 'stack' | 'message'>

/** Every chunk of the build lies directly in dist/. */
const OWN_FOLDER = typeof __dirname === 'string' ? `${forwardSlashes(__dirname)}/` : undefined
/** Also finds staf behind a symlink and in another machine's journal, and the loader packages that staf depends on, and Yarn's. */
const INSTALLED = /\/node_modules\/(?:staf\/dist|tsx|esbuild)\/|\/\.pnp\.(cjs|loader\.mjs)$/
const MAX_FRAME_LENGTH = 2000
/** esbuild tells the place of a syntax error in its message only, and counts columns from 0. */
const COMPILE_ERROR = /^Transform failed with \d+ errors?:\n(.+?):(\d+):(\d+): ERROR: /

/** Every frame, innermost first. Lines of the message are never taken for frames. */
export function parseStack({ stack, message }: ErrorWithStack): Frame[] {
  const messageAt = message.includes('\n') ? stack.indexOf(message) : -1
  const lines = plainText(messageAt < 0 ? stack : stack.slice(messageAt + message.length)).split('\n')
  const [, file, row, column] = COMPILE_ERROR.exec(message) ?? []
  if (file) lines.unshift(`    at ${file}:${row}:${Number(column) + 1}`)
  return lines.flatMap((line) => (line.length > MAX_FRAME_LENGTH ? [] : (parseFrame(line) ?? [])))
}

/** The frames to show: without those of staf and Node, unless `maxStack` is true. A number limits how many. */
export function visibleFrames(error: ErrorWithStack, maxStack: boolean | number = false): Frame[] {
  const frames = parseStack(error)
  if (maxStack === true) return frames
  return frames.filter((frame) => !isInternal(frame)).slice(0, maxStack === false ? undefined : maxStack)
}

/** The innermost frame outside staf, Node and installed packages. */
export function firstUserFrame(error: ErrorWithStack): Frame | undefined {
  return parseStack(error).find(({ file }) => !isLibraryFile(file))
}

/** `e2e/cart.test.ts:12`: where `site` was made, relative to the working directory, or as `testFile` if it is there. */
export function userLocation(site: Error, testFile = ''): string | undefined {
  const frame = firstUserFrame({ message: '', stack: site.stack ?? '' })
  if (!frame) return undefined
  const file = forwardSlashes(frame.file).endsWith(`/${testFile}`) ? testFile : frame.file
  return `${relativeFile(file, globalThis.process?.cwd?.() ?? '')}:${frame.line}`
}

/** The stack with each frame's file replaced by what `move` returns for it. */
export function mapFrameFiles(stack: string, move: (file: string) => string): string {
  return stack.replace(/^.+$/gm, (line) => {
    const frame = line.length > MAX_FRAME_LENGTH ? undefined : parseFrame(line)
    const file = frame?.file ? move(frame.file) : undefined
    if (!frame || file === undefined || file === frame.file) return line
    return line.replace(splitFrame(frame.text)?.place ?? '', () => `${file}:${frame.line}:${frame.column}`)
  })
}

/** `file` relative to `root` with forward slashes, or unchanged if it lies elsewhere. */
export function relativeFile(file: string, root: string): string {
  const prefix = `${forwardSlashes(root).replace(/\/$/, '')}/`
  const path = forwardSlashes(file)
  return path.startsWith(prefix) ? path.slice(prefix.length) : file
}

/** The frame's text, with its path relative to `root`. */
export function frameText(frame: Frame, root: string): string {
  const parts = frame.file === '' ? undefined : splitFrame(frame.text)
  if (!parts) return frame.text
  // esbuild compiles a decorated class `Cart` to one named `_Cart`.
  const named = parts.callee.replace(/^(async |new )?_(?=[A-Z]\w*(?:\.|$))/, '$1')
  // Mocha's `this` is a proxy of staf's, which V8 names as if it were the function's class.
  const callee = named.replace(/^(async )?Proxy\.<anonymous>$/, '')
  const place = `${relativeFile(frame.file, root)}:${frame.line}:${frame.column}`
  return callee ? `at ${callee} (${place})` : `at ${place}`
}

/** Whether the file is staf's, Node's or an installed package's. */
export function isLibraryFile(file: string): boolean {
  return isInternal({ file }) || forwardSlashes(file).includes('/node_modules/')
}

function isInternal({ file }: Pick<Frame, 'file'>): boolean {
  if (file === '' || file === '<anonymous>' || file.startsWith('node:')) return true
  const path = forwardSlashes(file)
  return INSTALLED.test(path) || (OWN_FOLDER !== undefined && path.startsWith(OWN_FOLDER))
}

function parseFrame(line: string): Frame | undefined {
  const text = line.trim()
  const parts = /^\s+at /.test(line) || /^[^\s@]*@\w+:\/\/.*:\d+:\d+$/.test(line) ? splitFrame(text) : undefined
  if (!parts) return undefined
  const place = /^(.+):(\d+):(\d+)$/.exec(parts.place)
  if (!place || parts.place.startsWith('eval at ')) return { text, file: '', line: 0, column: 0 }
  return { text, file: toPath(place[1] as string), line: Number(place[2]), column: Number(place[3]) }
}

/** V8 writes `at callee (place)` or `at place`; Firefox and Safari write `callee@place`. Paths may hold brackets. */
function splitFrame(text: string): { callee: string; place: string } | undefined {
  const match =
    /^at (.*?) \(((?:\/|[a-zA-Z]:[\\/]|\\\\|\w+:\/\/|node:|eval at ).*)\)$/.exec(text) ??
    /^at (.*?) \((.*)\)$/.exec(text) ??
    /^at (?:async )?()(.*)$/.exec(text) ??
    /^([^@]*)@(.*)$/.exec(text)
  return match ? { callee: match[1] as string, place: match[2] as string } : undefined
}

function toPath(file: string): string {
  if (!file.startsWith('file://')) return file
  const path = file.slice('file://'.length).replace(/\?.*$/, '')
  return unlessThrows(() => decodeURIComponent(path).replace(/^\/(?=[a-zA-Z]:)/, '')) ?? path
}

function forwardSlashes(path: string): string {
  return path.replaceAll('\\', '/')
}
