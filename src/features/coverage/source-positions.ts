/** Translates between a source file and its compiled code. */
import type { Profiler } from 'node:inspector'
import type * as ast from '@babel/types'
import { eachMapping, LEAST_UPPER_BOUND, originalPositionFor, TraceMap } from '@jridgewell/trace-mapping'
import { unlessThrows } from '../../base/values/functions'
import { lineStarts } from '../../core/load/compile/edits'

/** One compiled copy of a file. */
export interface ScriptRecording {
  file: string
  /** The code that V8 ran, to which the offsets in `functions` refer. */
  code: string
  functions: Profiler.FunctionCoverage[]
}

/** Says how often a node of the source ran. Undefined if the compiler dropped it. */
type Counter = (node: ast.Node) => number | undefined

const INLINE_MAP = /^data:application\/json;(?:charset=[\w-]+;)?base64,/
const MAP_COMMENT = '//# sourceMappingURL='

/** Undefined if the script does not map to the source. */
export function counterFor(source: string, { code, functions }: ScriptRecording): Counter | undefined {
  // Defining a function is not calling it, so its first character belongs to the code around it.
  const ranges = functions.flatMap(({ ranges: own }, index) =>
    own.map((range, at) => (at === 0 && index > 0 ? { ...range, startOffset: range.startOffset + 1 } : range)),
  )
  // Ranges nest, and the innermost one around an offset has its count.
  ranges.sort((a, b) => a.startOffset - b.startOffset || b.endOffset - a.endOffset)
  const counts = new Float64Array(code.length)
  for (const { count, startOffset, endOffset } of ranges) counts.fill(count, startOffset, endOffset)
  if (code.replace(/^\uFEFF/, '') === source) return ({ start }) => counts[Number(start) + code.length - source.length]

  const map = readInlineMap(code.slice(code.lastIndexOf(MAP_COMMENT) + MAP_COMMENT.length))
  if (map?.sources.length !== 1) return undefined
  const [sourceLines, codeLines] = [lineStarts(source), lineStarts(code)]
  // For each token of the source, where it first stands in the code.
  const offsets = new Int32Array(source.length).fill(-1)
  eachMapping(map, ({ originalLine, originalColumn, generatedLine, generatedColumn }) => {
    const inSource = originalLine === null ? -1 : Number(sourceLines[originalLine - 1]) + originalColumn
    if (offsets[inSource] === -1) offsets[inSource] = Number(codeLines[generatedLine - 1]) + generatedColumn
  })
  return ({ start, end }) => counts[offsets.subarray(Number(start), Number(end)).find((offset) => offset >= 0) ?? -1]
}

/** Rewrites a profile's positions to those in the source, since a compiled file is all on one line. */
export function pointAtSources(profile: Profiler.Profile, mapUrls: ReadonlyMap<string, string | undefined>): void {
  const maps = new Map<string, TraceMap | undefined>()
  for (const node of profile.nodes) {
    const { scriptId, lineNumber, columnNumber: column } = node.callFrame
    if (!maps.has(scriptId)) maps.set(scriptId, readInlineMap(mapUrls.get(scriptId) ?? ''))
    const map = maps.get(scriptId)
    if (map?.sources.length !== 1 || lineNumber < 0 || column < 0) continue
    const found = originalPositionFor(map, { line: lineNumber + 1, column, bias: LEAST_UPPER_BOUND })
    if (found.line === null) continue
    Object.assign(node.callFrame, { lineNumber: found.line - 1, columnNumber: found.column })
    node.positionTicks = undefined
  }
}

function readInlineMap(url: string): TraceMap | undefined {
  if (!INLINE_MAP.test(url)) return undefined
  return unlessThrows(() => new TraceMap(Buffer.from(url.replace(INLINE_MAP, ''), 'base64').toString()))
}
