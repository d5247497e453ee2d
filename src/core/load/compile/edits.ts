/** Changes compiled code, and moves its source map along. */
import type * as ast from '@babel/types'
import type { SourceMapSegment } from '@jridgewell/trace-mapping'
import { isNode } from '../source/syntax'

export interface MappedCode {
  code: string
  /** The source map, as JSON. */
  map: string
}

/** Replaces the code from `start` to `end`. Edits must not overlap. */
export interface Edit {
  start: number
  end: number
  text: string
}

export const startOf = (node: ast.Node): number => node.start as number
export const endOf = (node: ast.Node): number => node.end as number
export const replaceNode = (node: ast.Node, text: string): Edit => ({ start: startOf(node), end: endOf(node), text })
export const insertAt = (offset: number, text: string): Edit => ({ start: offset, end: offset, text })

export function parseCompiled(code: string): ast.Program {
  const { parse }: typeof import('@babel/parser') = require('@babel/parser')
  return parse(code, {
    sourceType: 'unambiguous',
    errorRecovery: true,
    attachComment: false,
    allowAwaitOutsideFunction: true,
    allowReturnOutsideFunction: true,
    plugins: ['jsx', 'decoratorAutoAccessors', 'deprecatedImportAssert'],
  }).program
}

/** Visits each node after its children. `ancestors` ends with the parent. */
export function walk(
  node: ast.Node,
  visit: (node: ast.Node, ancestors: ast.Node[]) => void,
  ancestors: ast.Node[] = [],
): void {
  ancestors.push(node)
  for (const child of Object.values(node).flat()) if (isNode(child)) walk(child, visit, ancestors)
  ancestors.pop()
  visit(node, ancestors)
}

export function applyEdits({ code, map }: MappedCode, unsorted: Edit[]): MappedCode {
  if (unsorted.length === 0) return { code, map }
  const edits = unsorted.toSorted((a, b) => a.start - b.start || a.end - b.end)
  const pieces = edits.map(({ start, text }, index) => code.slice(edits[index - 1]?.end ?? 0, start) + text)
  const edited = pieces.join('') + code.slice(edits.at(-1)?.end)

  // Loaded here, since few files need edits.
  const {
    decodedMappings,
    encodedMappings,
    TraceMap,
  }: typeof import('@jridgewell/trace-mapping') = require('@jridgewell/trace-mapping')
  const [oldLines, newLines] = [lineStarts(code), lineStarts(edited)]
  const lines = newLines.map((): SourceMapSegment[] => [])
  let [next, shift, line] = [0, 0, 0]
  for (const [oldLine, segments] of decodedMappings(new TraceMap(map)).entries()) {
    for (const [column, ...origin] of segments) {
      const offset = (oldLines[oldLine] as number) + column
      for (let edit = edits[next]; edit && edit.end <= offset; edit = edits[++next]) {
        shift += edit.text.length - (edit.end - edit.start)
      }
      if (offset > (edits[next]?.start ?? Infinity)) continue
      while (offset + shift >= (newLines[line + 1] ?? Infinity)) line++
      lines[line]?.push([offset + shift - (newLines[line] as number), ...origin])
    }
  }
  const fields = JSON.parse(map)
  const mappings = encodedMappings(new TraceMap({ ...fields, mappings: lines }))
  return { code: edited, map: JSON.stringify({ ...fields, mappings }) }
}

export function lineStarts(text: string): number[] {
  return [0, ...Array.from(text.matchAll(/\r\n|[\n\r\u2028\u2029]/g), (found) => found.index + found[0].length)]
}
