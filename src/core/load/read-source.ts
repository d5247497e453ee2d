/** Reads a source file as its author meant it, or refuses it by name. Node would read any bytes as UTF-8. */
import fs from 'node:fs'
import { relative } from 'node:path'
import jsTokens from 'js-tokens'
import { decodeText } from '../../base/values/decode-text'

// Saved before a test can replace it.
const { readFileSync } = fs

const REPLACEMENT = '\uFFFD'

export function readSource(file: string): string {
  const text = readFileSync(file, 'utf8')
  const isUtf16 = text[0] === '\0' || text[1] === '\0' || text[0] === REPLACEMENT
  if (!isUtf16 && (!text.includes(REPLACEMENT) || isGarbledOnlyInComments(text, file))) return text
  return decodeText(readFileSync(file), relative(process.cwd(), file))
}

/** An author's name in an old header does no harm. JSX is left out, since its text can look like a comment. */
function isGarbledOnlyInComments(text: string, file: string): boolean {
  if (file.endsWith('x')) return false
  for (const { type, value } of jsTokens(text))
    if (value.includes(REPLACEMENT) && !type.endsWith('Comment')) return false
  return true
}
