/** Reads a source file as its author meant it, or refuses it by name. Node would read any bytes as UTF-8. */

import { relative } from 'node:path'
import jsTokens from 'js-tokens'
import { readFileSync } from '../../base/os/real-fs'
import { decodeText } from '../../base/values/decode-text'

export function readSource(file: string): string {
  // An author's name in an old header does no harm. JSX is left out, since its text can look like a comment.
  const isGarbledOnlyInComments = (text: string): boolean =>
    !file.endsWith('x') &&
    [...jsTokens(text)].every(({ type, value }) => !value.includes('\uFFFD') || type.endsWith('Comment'))
  return decodeText(readFileSync(file), relative('', file), isGarbledOnlyInComments)
}
