/** Shows the lines of source around the place where an error arose. */

import path from 'node:path'
import { firstUserFrame, relativeFile } from '../../../base/errors/stack-frames'
import type { ErrorRecord } from '../../../base/model/events'
import { readFileSync, statSync } from '../../../base/os/real-fs'
import { decodeText } from '../../../base/values/decode-text'
import { memoize } from '../../../base/values/functions'
import { maskNothing } from '../../../base/values/mask'
import { plainText, shorten } from '../../../base/values/plain-text'
import type { ReportSettings } from '../../output/output'
import type { Colors } from '../../text/colors'

const CONTEXT_LINES = 2
const MAX_LINE_LENGTH = 160
const MAX_FILE_BYTES = 5 * 1024 * 1024

/** `runRoot` is where the run took place, and `root` is where its files are now. They differ for a journal. */
export function codeFrames(
  runRoot: string,
  { root, mask = maskNothing }: Pick<ReportSettings, 'root' | 'mask'>,
  colors: Colors,
): (error: ErrorRecord) => string[] {
  const sourceOf = memoize((file: string) => readLines(path.resolve(root, relativeFile(file, runRoot))).map(mask))
  return (error) => {
    const frame = firstUserFrame(error)
    return frame ? excerpt(sourceOf(frame.file), frame.line, frame.column, colors) : []
  }
}

function readLines(file: string): string[] {
  try {
    const stats = statSync(file)
    if (!stats.isFile() || stats.size > MAX_FILE_BYTES) return []
    const text = decodeText(readFileSync(file), file, () => true)
    return text.trimEnd().split(/\r\n?|\n/)
  } catch {
    return []
  }
}

function excerpt(source: string[], line: number, column: number, { red, dim }: Colors): string[] {
  if (source[line - 1] === undefined) return []
  const first = Math.max(1, line - CONTEXT_LINES)
  const width = String(line + CONTEXT_LINES).length
  const skipped = column > MAX_LINE_LENGTH - 20 ? column - MAX_LINE_LENGTH / 2 : 0
  const shown = (text: string): string => plainText(text.slice(skipped)).replaceAll('\t', '  ')
  return source.slice(first - 1, line + CONTEXT_LINES).flatMap((text, index) => {
    const row = `${String(first + index).padStart(width)} | ${shorten(shown(text), MAX_LINE_LENGTH)}`.trimEnd()
    if (first + index !== line) return [dim(`  ${row}`)]
    const gap = ' '.repeat(shown(text.slice(0, Math.max(0, column - 1))).length)
    return [`${red('>')} ${row}`, `${dim(`  ${' '.repeat(width)} |`)} ${gap}${red('^')}`]
  })
}
