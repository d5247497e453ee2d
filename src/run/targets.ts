/** Reads the words of the command line that name tests, and finds the files to load for them. */
import { readdirSync, realpathSync, statSync } from 'node:fs'
import { dirname, join, resolve, sep } from 'node:path'
import { type FileSearch, findTestFiles, fromRoot } from '../discover/test-files'
import { didYouMean } from '../model/suggest'
import { UsageError } from '../model/usage-error'
import type { Target } from '../plan/select'

export interface FileChoice {
  targets: Target[]
  /** Absolute. */
  chosen: string[]
  /** Every test file, for when the chosen ones need others. */
  all(): string[]
}

export function chooseFiles(words: readonly string[], config: FileSearch): FileChoice {
  if (words.length === 0) {
    const chosen = findTestFiles(config)
    return { targets: [], chosen, all: () => chosen }
  }
  // A file may be run by name in a project that has no testPath.
  const known = findTestFiles({ ...config, testPaths: config.testPaths.filter(exists) })
  const chosen = new Set<string>()
  const targets = words.map((word) => {
    const { path, ...within } = readWord(word, config.root)
    const files = filesAt(path, known, config)
    for (const file of files) chosen.add(file)
    return { word, files: new Set(files.map((file) => fromRoot(config.root, file))), ...within }
  })
  const all = [...new Set([...known, ...chosen])]
  return { targets, chosen: all.filter((file) => chosen.has(file)), all: () => all }
}

function readWord(word: string, root: string): { path: string; line?: number; id?: string } {
  const locate = (path: string, bases: string[]): string | undefined =>
    bases.map((base) => resolve(base, path)).find(exists)
  const whole = locate(word, ['.', root])
  if (whole) return { path: whole }
  const [, idFile, idRest] = /^(.+?)(::.*)$/s.exec(word) ?? []
  const [, lineFile, line] = /^(.+?):(\d+)(?::\d+)?$/s.exec(word) ?? []
  const named = idFile ?? lineFile ?? word
  const path = locate(named, idFile ? [root, '.'] : ['.', root])
  if (!path) throw new UsageError(`There is no file or folder "${named}".${didYouMean(named, neighboursOf(named))}`)
  return idFile ? { path, id: `${fromRoot(root, path)}${idRest}` } : { path, line: Number(line) }
}

function filesAt(given: string, known: readonly string[], config: FileSearch): string[] {
  for (const path of [given, realpathSync(given)]) {
    const inside = known.filter((file) => file === path || file.startsWith(path.endsWith(sep) ? path : path + sep))
    if (inside.length > 0) return inside
  }
  return findTestFiles({ ...config, testPaths: [given] })
}

function neighboursOf(path: string): string[] {
  const folder = dirname(path)
  const names = statSync(folder, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(folder) : []
  const commands = folder === '.' ? ['run', 'list', 'init', 'report', 'flaky', 'graph', 'services', 'worker'] : []
  return [...names.map((name) => join(folder, name)), ...commands]
}

function exists(path: string): boolean {
  try {
    return statSync(path) !== undefined
  } catch {
    return false
  }
}
