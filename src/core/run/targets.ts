/** Reads the words of the command line that name tests, and finds the files to load for them. */

import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { didYouMean, UsageError } from '../../base/errors/usage-error'
import { COMMANDS } from '../../base/model/flags'
import { isWithin, realPath, resolveOnDisk } from '../../base/os/paths'
import { entriesOf, isFolder } from '../../base/os/walk'
import { memoize } from '../../base/values/functions'
import { baseOf, type FileSearch, findTestFiles, fromRoot } from '../discover/test-files'
import type { Target } from '../plan/select'

export interface FileChoice {
  targets: Target[]
  /** Absolute. */
  chosen: string[]
  /** Every test file, for when the chosen ones need others. */
  all(): string[]
}

/** Each project looks for files by its own `testPath` and `ignore`. */
export interface RunFileSearch extends FileSearch {
  projects: readonly Pick<FileSearch, 'testPaths' | 'ignore' | 'filePatterns'>[]
}

function searchesOf(config: RunFileSearch): FileSearch[] {
  const { projects } = config
  return projects.length === 0
    ? [config]
    : projects.map(({ testPaths, ignore, filePatterns }) => ({ ...config, testPaths, ignore, filePatterns }))
}

/** One search for each project, without the paths that do not exist. */
export function existingSearches(config: RunFileSearch): FileSearch[] {
  return searchesOf(config).map((search) => ({
    ...search,
    passWithNoTests: true,
    testPaths: search.testPaths.filter((path) => existsSync(baseOf(config.root, path))),
  }))
}

function findAll(searches: FileSearch[]): string[] {
  return [...new Set(searches.flatMap((search) => findTestFiles(search)))]
}

export function chooseFiles(words: readonly string[], config: RunFileSearch): FileChoice {
  if (words.length === 0) {
    const chosen = findAll(searchesOf(config))
    return { targets: [], chosen, all: () => chosen }
  }
  // A file may be run by name although testPath does not exist.
  const known = findAll(existingSearches(config))
  const chosen = new Set<string>()
  // Many ids may name one file, and each look at the disk is slow on Windows.
  const filesOf = memoize((path: string) => filesAt(path, known, config))
  const targets = words.map((word) => {
    const { path, ...within } = readWord(word, config.root)
    const files = filesOf(path)
    for (const file of files) chosen.add(file)
    return { word, files: new Set(files.map((file) => fromRoot(config.root, file))), ...within }
  })
  const all = [...new Set([...known, ...chosen])]
  return { targets, chosen: all.filter((file) => chosen.has(file)), all: () => all }
}

function readWord(word: string, root: string): { path: string; line?: number; id?: string } {
  const locate = (path: string, bases: string[]): string | undefined =>
    bases.map((base) => resolveOnDisk(base, path)).find(existsSync)
  const whole = locate(word, ['.', root])
  if (whole) return { path: whole }
  const [, idFile, idRest] = /^(.+?)(::.*)$/s.exec(word) ?? []
  const [, lineFile, line] = /^(.+?):(\d+)(?::\d+)?$/s.exec(word) ?? []
  const named = idFile ?? lineFile ?? word
  const path = locate(named, idFile ? [root, '.'] : ['.', root])
  if (!path) throw new UsageError(`There is no file or folder "${named}".${didYouMean(named, siblingNames(named))}`)
  return idFile ? { path, id: `${fromRoot(root, path)}${idRest}` } : { path, line: Number(line) }
}

function filesAt(given: string, known: readonly string[], config: FileSearch): string[] {
  for (const path of [given, realPath(given)]) {
    const inside = known.filter((file) => isWithin(file, path))
    if (inside.length > 0) return inside
  }
  // Where a glob chooses the tests, the other files of a folder are the application's own.
  const globBases = config.testPaths
    .map((path) => baseOf(config.root, path))
    .filter((base) => !config.testPaths.includes(base))
  const isUnderGlob = globBases.some((base) => isWithin(given, base))
  return isUnderGlob && isFolder(given) ? [] : findTestFiles({ ...config, testPaths: [given] })
}

function siblingNames(path: string): string[] {
  const folder = dirname(path)
  const commands = folder === '.' ? COMMANDS : []
  return [...entriesOf(folder).map(({ name }) => join(folder, name)), ...commands]
}
