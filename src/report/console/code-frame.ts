/** Shows the lines of source around the place where an error arose. */
import fs from 'node:fs'
import path from 'node:path'
import type { ErrorRecord } from '../../model/events'
import { maskNothing } from '../../model/mask'
import { firstUserFrame, relativeFile } from '../frames'
import type { ReportSettings } from '../output'
import type { Paint } from '../paint'
import { plainText, shorten } from '../plain-text'

// Saved before a test can replace them.
const { readFileSync, statSync } = fs

const CONTEXT = 2
const LONGEST_LINE = 160
const LARGEST_FILE = 5 * 1024 * 1024

/** `runRoot` is where the run took place, and `root` is where its files are now. They differ for a journal. */
export function codeFrames(
  runRoot: string,
  { root, mask = maskNothing }: ReportSettings,
  paint: Paint,
): (error: ErrorRecord) => string[] {
  const sources = new Map<string, string[]>()
  return (error) => {
    const frame = firstUserFrame(error)
    if (!frame) return []
    const source = sources.get(frame.file) ?? readLines(path.resolve(root, relativeFile(frame.file, runRoot))).map(mask)
    sources.set(frame.file, source)
    return excerpt(source, frame.line, frame.column, paint)
  }
}

function readLines(file: string): string[] {
  try {
    const stats = statSync(file)
    if (!stats.isFile() || stats.size > LARGEST_FILE) return []
    return readFileSync(file, 'utf8')
      .replace(/^\ufeff/, '')
      .trimEnd()
      .split(/\r\n?|\n/)
  } catch {
    return []
  }
}

function excerpt(source: string[], line: number, column: number, { red, dim }: Paint): string[] {
  if (source[line - 1] === undefined) return []
  const first = Math.max(1, line - CONTEXT)
  const width = String(line + CONTEXT).length
  const skipped = column > LONGEST_LINE - 20 ? column - LONGEST_LINE / 2 : 0
  const shown = (text: string): string => plainText(text.slice(skipped)).replaceAll('\t', '  ')
  return source.slice(first - 1, line + CONTEXT).flatMap((text, index) => {
    const row = `${String(first + index).padStart(width)} | ${shorten(shown(text), LONGEST_LINE)}`.trimEnd()
    if (first + index !== line) return [dim(`  ${row}`)]
    const gap = ' '.repeat(shown(text.slice(0, Math.max(0, column - 1))).length)
    return [`${red('>')} ${row}`, `${dim(`  ${' '.repeat(width)} |`)} ${gap}${red('^')}`]
  })
}
