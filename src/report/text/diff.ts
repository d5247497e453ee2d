/** Turns the two sides of a failed comparison into the lines of a diff. */
import type { ErrorRecord } from '../../base/model/events'
import { plainText, shorten } from '../../base/values/plain-text'

/** `expected` and `actual` lines are on that side only. A `gap` stands for lines left out, and its text says so. */
export interface DiffLine {
  kind: 'same' | 'expected' | 'actual' | 'gap'
  text: string
}

interface Block {
  kind: 'same' | 'expected' | 'actual'
  lines: string[]
}

const CONTEXT_LINES = 3
const MAX_BLOCK_LINES = 100
const MAX_LINES = 400
const MAX_LINE_LENGTH = 500
/** Diffing takes time quadratic in the number of edits. With more edits, both sides are shown whole. */
const MAX_EDITS = 400

/** Empty if the two sides read the same. */
export function diffLines({ expected, actual }: NonNullable<ErrorRecord['comparison']>): DiffLine[] {
  if (expected === actual) return []
  const blocks = blocksOf(expected.split('\n'), actual.split('\n'))
  const from = firstDifference(expected, actual)
  const lines = blocks.flatMap((block, index) => abridge(block, index === 0, index === blocks.length - 1))
  const shown = lines.length > MAX_LINES ? [...lines.slice(0, MAX_LINES), gap('the rest is left out')] : lines
  return shown.map(({ kind, text }) => ({ kind, text: printableLine(text, kind === 'same' ? 0 : from) }))
}

export function markedLine({ kind, text }: DiffLine): string {
  return `${kind === 'expected' ? '-' : kind === 'actual' ? '+' : ' '} ${text}`
}

function blocksOf(expected: string[], actual: string[]): Block[] {
  const shortest = Math.min(expected.length, actual.length)
  let head = 0
  while (head < shortest && expected[head] === actual[head]) head++
  let tail = 0
  while (tail < shortest - head && expected.at(-1 - tail) === actual.at(-1 - tail)) tail++
  const [left, right] = [expected.slice(head, expected.length - tail), actual.slice(head, actual.length - tail)]
  const blocks: Block[] = [
    { kind: 'same', lines: expected.slice(0, head) },
    ...(shortestEdit(left, right) ?? [
      { kind: 'expected', lines: left },
      { kind: 'actual', lines: right },
    ]),
    { kind: 'same', lines: expected.slice(expected.length - tail) },
  ]
  return blocks.filter(({ lines }) => lines.length > 0)
}

function shortestEdit(expected: string[], actual: string[]): Block[] | undefined {
  if (expected.length + actual.length <= 2) return undefined
  // Reports are written synchronously, and a green run must not pay for this library.
  const { diffArrays }: typeof import('diff') = require('diff')
  return diffArrays(expected, actual, { maxEditLength: MAX_EDITS, timeout: 500 })?.map((change) => ({
    kind: change.removed ? 'expected' : change.added ? 'actual' : 'same',
    lines: change.value,
  }))
}

function abridge({ kind, lines }: Block, isFirst: boolean, isLast: boolean): DiffLine[] {
  const [head, tail] =
    kind === 'same' ? [isFirst ? 0 : CONTEXT_LINES, isLast ? 0 : CONTEXT_LINES] : [MAX_BLOCK_LINES, 0]
  const toLine = (text: string): DiffLine => ({ kind, text })
  const hidden = lines.length - head - tail
  if (hidden <= 2) return lines.map(toLine)
  return [
    ...lines.slice(0, head).map(toLine),
    gap(`${hidden} ${kind === 'same' ? 'equal' : `more ${kind}`} lines`),
    ...lines.slice(lines.length - tail).map(toLine),
  ]
}

function gap(text: string): DiffLine {
  return { kind: 'gap', text: `… ${text}` }
}

/** The column at which the sides first differ. */
function firstDifference(expected: string, actual: string): number {
  let index = 0
  while (index < expected.length && expected[index] === actual[index]) index++
  return index === 0 ? 0 : index - (expected.lastIndexOf('\n', index - 1) + 1)
}

/** A control character may be the whole difference, so it is spelled out. A long line is cut around `column`. */
function printableLine(text: string, column: number): string {
  const start = text.length > MAX_LINE_LENGTH && column > MAX_LINE_LENGTH / 2 && column <= text.length ? column - 40 : 0
  const part = shorten(start > 0 ? `…${text.slice(start)}` : text, MAX_LINE_LENGTH)
  return plainText(part.replace(/(?!\t)\p{Cc}/gu, (code) => `\\x${code.charCodeAt(0).toString(16).padStart(2, '0')}`))
}
