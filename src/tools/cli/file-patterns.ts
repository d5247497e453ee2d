/** Expands a pattern that no shell did, as under cmd.exe, PowerShell or quotes. */
import { existsSync, readdirSync, statSync } from 'node:fs'
import { posix, sep } from 'node:path'
import { UsageError } from '../../base/errors/usage-error'

/** A word that names a file, or is no pattern, stays as it is. Throws a `UsageError` if a pattern matches no file. */
export function expandPattern(word: string): string[] {
  if (existsSync(word) || !/[*?[{]/.test(word)) return [word]
  const picomatch: typeof import('picomatch') = require('picomatch')
  const { base, glob, isGlob } = picomatch.scan(word.replaceAll(sep, '/'))
  if (!isGlob) return [word]
  const matches = picomatch(glob, { dot: true })
  const depth = glob.includes('**') ? Infinity : glob.split('/').length
  const found = filesUnder(base, '', depth).filter((name) => matches(name))
  if (found.length === 0) throw new UsageError(`No file matches ${word}.`)
  return found.sort().map((name) => posix.join(base, name))
}

function filesUnder(base: string, folder: string, depth: number): string[] {
  const path = posix.join(base, folder)
  if (depth === 0 || !statSync(path, { throwIfNoEntry: false })?.isDirectory()) return []
  return readdirSync(path, { withFileTypes: true }).flatMap((entry) => {
    const name = posix.join(folder, entry.name)
    if (!entry.isDirectory()) return [name]
    return entry.name === 'node_modules' ? [] : filesUnder(base, name, depth - 1)
  })
}
