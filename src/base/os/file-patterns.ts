/** Expands a pattern that no shell did, as under cmd.exe, PowerShell or quotes. */
import { existsSync } from 'node:fs'
import { posix, relative, sep } from 'node:path'
import { UsageError } from '../errors/usage-error'
import { withLiteralBrackets } from './globs'
import { walk } from './walk'

/** A word that names a file, or is no pattern, stays as it is. Throws a `UsageError` if a pattern matches no file. */
export function expandPattern(word: string): string[] {
  if (existsSync(word) || !/[*?[{]/.test(word)) return [word]
  const picomatch: typeof import('picomatch') = require('picomatch')
  const { base, glob, isGlob } = picomatch.scan(word.replaceAll(sep, '/'))
  if (!isGlob) return [word]
  const matches = picomatch(withLiteralBrackets(glob), { dot: true })
  const depth = glob.includes('**') ? Infinity : glob.split('/').length
  const found = walk(base || '.', { dot: true, depth })
    .files.map((path) => relative(base, path).replaceAll(sep, '/'))
    .filter((name) => matches(name))
  if (found.length === 0) throw new UsageError(`No file matches ${word}.`)
  return found.sort().map((name) => posix.join(base, name))
}
