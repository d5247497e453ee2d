/**
 * Turns V8's counts for one file into Istanbul's format, by asking how often each piece of the source ran.
 * c8 goes the other way, from V8's ranges to whole lines, and so counts an unrun line of tsx's output as run.
 */
import type { Profiler } from 'node:inspector'
import type * as ast from '@babel/types'
import type { FileCoverageData, Range } from 'istanbul-lib-coverage'
import { type CoverageNodes, coverageNodesOf } from './coverage-nodes'
import type { ScriptRecording } from './recording'
import { firstIndex, locatorFor } from './source-positions'

type Counter = (node: ast.Node) => number

/** Throws if the file cannot be parsed, or none of its scripts maps to it. With no scripts, nothing ran. */
export function fileCoverage(path: string, text: string, scripts: readonly ScriptRecording[]): FileCoverageData {
  const source = text.replace(/^\uFEFF/, '')
  const { statements, functions, branches, upperBounds } = coverageNodesOf(source, path)
  // A script that replaces the file, as a mock does, has no source map.
  const counters = scripts.flatMap((script) => counterFor(source, script, upperBounds) ?? [])
  if (scripts.length > 0 && counters.length === 0 && statements.length + functions.length > 0) {
    throw new Error('the code that ran has no source map that leads to it')
  }
  const count: Counter = (node) => counters.reduce((sum, counter) => sum + counter(node), 0)
  const armCount = (arm: ast.Node | undefined, node: ast.Node): number =>
    arm ? count(arm) : Math.max(0, count(node) - count((node as ast.IfStatement).consequent))
  const names = new Map<string, number>()
  // lcov tells functions apart by name alone.
  const unique = (name: string): string => {
    names.set(name, (names.get(name) ?? 0) + 1)
    return names.get(name) === 1 ? name : `${name}_${names.get(name)}`
  }
  return {
    path,
    statementMap: byIndex(statements, rangeOf),
    s: byIndex(statements, count),
    fnMap: byIndex(functions, ({ name, node }) => ({ name: unique(name), decl: rangeOf(node), ...locationOf(node) })),
    f: byIndex(functions, ({ node }) => count(node.body)),
    branchMap: byIndex(branches, ({ type, node, arms }) => ({
      type,
      ...locationOf(node),
      locations: arms.map((arm) => rangeOf(arm ?? node)),
    })),
    b: byIndex(branches, ({ node, arms }) => arms.map((arm) => armCount(arm, node))),
  }
}

function counterFor(
  source: string,
  script: ScriptRecording,
  upperBounds: CoverageNodes['upperBounds'],
): Counter | undefined {
  const locate = locatorFor(source, script.code)
  if (!locate) return undefined
  const countAt = rangeCounter(script.functions)
  const known = new Map<ast.Node, number | undefined>()
  // After an early return, V8 gives code that follows a `? :` or `||` the whole function's count, so counts are capped.
  const count = (node: ast.Node): number | undefined => {
    if (known.has(node)) return known.get(node)
    const offset = locate(node.start as number, node.end as number)
    const upperBound = upperBounds.get(node)
    known.set(
      node,
      offset === undefined ? undefined : Math.min(countAt(offset), (upperBound && count(upperBound)) ?? Infinity),
    )
    return known.get(node)
  }
  return (node) => count(node) ?? 0
}

/** V8's ranges nest, and the innermost one around an offset has its count. */
function rangeCounter(functions: readonly Profiler.FunctionCoverage[]): (offset: number) => number {
  const ranges = functions
    .flatMap(({ ranges: own }, index) =>
      // Defining a function is not calling it, so its first character belongs to the code around it.
      own.map((range, at) => (at === 0 && index > 0 ? { ...range, startOffset: range.startOffset + 1 } : range)),
    )
    .sort((a, b) => a.startOffset - b.startOffset || b.endOffset - a.endOffset)
  return (offset) => {
    let index = firstIndex(ranges, ({ startOffset }) => startOffset > offset) - 1
    while (index >= 0 && (ranges[index] as Profiler.CoverageRange).endOffset <= offset) index--
    return ranges[index]?.count ?? 0
  }
}

function rangeOf({ loc }: ast.Node): Range {
  const { start, end } = loc as ast.SourceLocation
  return { start: { line: start.line, column: start.column }, end: { line: end.line, column: end.column } }
}

function locationOf(node: ast.Node): { loc: Range; line: number } {
  const loc = rangeOf(node)
  return { loc, line: loc.start.line }
}

function byIndex<T, V>(items: readonly T[], convert: (item: T) => V): Record<string, V> {
  return Object.fromEntries(items.map((item, index) => [index, convert(item)]))
}
