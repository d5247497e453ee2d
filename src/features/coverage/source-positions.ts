/** Translates between a source file and its compiled code. */
import type { Profiler } from 'node:inspector'
import type * as ast from '@babel/types'
import { eachMapping, LEAST_UPPER_BOUND, originalPositionFor, TraceMap } from '@jridgewell/trace-mapping'
import { lineStarts } from '../../core/load/compile/edits'

/** One compiled copy of a file. */
export interface ScriptRecording {
  file: string
  /** The code that V8 ran, to which the offsets in `functions` refer. */
  code: string
  functions: Profiler.FunctionCoverage[]
}

/** Gives the offset, in the code that ran, of the first token from a span of the source. Undefined if it has none. */
type Locator = (start: number, end: number) => number | undefined

const INLINE_MAP = /^data:application\/json;(?:charset=[\w-]+;)?base64,/
const MAP_COMMENT = '//# sourceMappingURL='

/** Returns a function that says how often a node of the source ran. Undefined if the script does not map to the source. */
export function counterFor(
  source: string,
  script: ScriptRecording,
): ((node: ast.Node) => number | undefined) | undefined {
  const locate = locatorFor(source, script.code)
  if (!locate) return undefined
  // Defining a function is not calling it, so its first character belongs to the code around it.
  const ranges = script.functions
    .flatMap(({ ranges: own }, index) =>
      own.map((range, at) => (at === 0 && index > 0 ? { ...range, startOffset: range.startOffset + 1 } : range)),
    )
    .sort((a, b) => a.startOffset - b.startOffset || b.endOffset - a.endOffset)
  return ({ start, end }) => {
    const offset = locate(start as number, end as number)
    if (offset === undefined) return undefined
    // Ranges nest, and the innermost one around an offset has its count.
    let index = firstIndex(ranges, ({ startOffset }) => startOffset > offset) - 1
    while (index >= 0 && (ranges[index] as Profiler.CoverageRange).endOffset <= offset) index--
    return ranges[index]?.count ?? 0
  }
}

function locatorFor(source: string, code: string): Locator | undefined {
  if (code === source) return (start) => start
  if (code === `\uFEFF${source}`) return (start) => start + 1
  const map = readInlineMap(code.slice(code.lastIndexOf(MAP_COMMENT) + MAP_COMMENT.length))
  if (map?.sources.length !== 1) return undefined
  const [sourceLines, codeLines] = [lineStarts(source), lineStarts(code)]
  const pairs: [inSource: number, inCode: number][] = []
  eachMapping(map, ({ originalLine, originalColumn, generatedLine, generatedColumn }) => {
    if (originalLine === null) return
    const inSource = (sourceLines[originalLine - 1] ?? source.length) + originalColumn
    pairs.push([inSource, (codeLines[generatedLine - 1] ?? code.length) + generatedColumn])
  })
  pairs.sort((a, b) => a[0] - b[0] || a[1] - b[1])
  return (start, end) => {
    const pair = pairs[firstIndex(pairs, ([inSource]) => inSource >= start)]
    return pair && pair[0] < end ? pair[1] : undefined
  }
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

/** Binary search: the first index that `matches`, in a list where all later items match too. */
function firstIndex<T>(items: readonly T[], matches: (item: T) => boolean): number {
  let [low, high] = [0, items.length]
  while (low < high) {
    const middle = (low + high) >>> 1
    if (matches(items[middle] as T)) high = middle
    else low = middle + 1
  }
  return low
}

function readInlineMap(url: string): TraceMap | undefined {
  if (!INLINE_MAP.test(url)) return undefined
  try {
    return new TraceMap(Buffer.from(url.replace(INLINE_MAP, ''), 'base64').toString())
  } catch {
    return undefined
  }
}
