/** Changes compiled code, and moves its source map along. */
import type * as ast from '@babel/types'
import type { SourceMapSegment } from '@jridgewell/trace-mapping'
import { endOf, startOf } from '../source/syntax'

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

export const replaceNode = (node: ast.Node, text: string): Edit => ({ start: startOf(node), end: endOf(node), text })
export const insertAt = (offset: number, text: string): Edit => ({ start: offset, end: offset, text })
/** Pads the text to the node's length, so that no other code moves. */
export const overwriteNode = (node: ast.Node, text = ''): Edit =>
  replaceNode(node, text.padEnd(endOf(node) - startOf(node)))

const inOrder = (edits: Edit[]): Edit[] => edits.toSorted((a, b) => a.start - b.start || a.end - b.end)

export function editText(text: string, unsorted: Edit[]): string {
  const edits = inOrder(unsorted)
  return (
    edits.map((edit, index) => text.slice(edits[index - 1]?.end ?? 0, edit.start) + edit.text).join('') +
    text.slice(edits.at(-1)?.end)
  )
}

export function applyEdits({ code, map }: MappedCode, unsorted: Edit[]): MappedCode {
  const [edits, edited] = [inOrder(unsorted), editText(code, unsorted)]
  if (edits.every(({ start, end, text }) => text.length === end - start)) return { code: edited, map }

  // Loaded here, since few edits move code.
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
