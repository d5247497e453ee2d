/** Lists the files under `testPath` that are loaded. */

import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { didYouMean, UsageError } from '../../base/errors/usage-error'
import { configPattern } from '../../base/os/globs'
import { pathKey } from '../../base/os/paths'
import { entriesOf } from '../../base/os/walk'

export interface FileSearch {
  root: string
  /** The config's path, which is never loaded as a test file, and its name in messages. */
  file: string | undefined
  name: string
  testPaths: string[]
  ignore: string[]
  filePatterns?: FilePatterns | undefined
  /** They are loaded before the test files, and never as one. */
  setupFiles?: readonly string[]
  passWithNoTests?: boolean
}

/** Another runner's choice of the files in a folder. The patterns are for whole paths, with slashes. */
export interface FilePatterns {
  folder: string
  include: [source: string, flags: string][]
  exclude: [source: string, flags: string][]
}

const SOURCE = /\.([cm]?[jt]s|tsx)$/
const NEVER_LOADED = /\.d\.[cm]?ts$|\.mock\.\w+$|^staf\.config\.\w+$|^\.pnp\./

export function fromRoot(root: string, file: string): string {
  const path = file.startsWith(root + sep) ? file.slice(root.length + 1) : relative(root, file)
  return sep === '/' ? path : path.replaceAll(sep, '/')
}

interface Glob {
  /** The folder before its first wildcard. */
  base: string
  matches(path: string): boolean
}

/** Undefined for a plain path. A path that exists is plain, whatever characters it has. */
function parseGlob(root: string, path: string): Glob | undefined {
  const pattern = fromRoot(root, path)
  if (!/[*?[{(]/.test(pattern) || existsSync(path)) return undefined
  const picomatch: typeof import('picomatch') = require('picomatch')
  const { base, glob } = picomatch.scan(pattern)
  if (glob === '') return undefined
  const matches = picomatch(configPattern(glob))
  const folder = resolve(root, base)
  return { base: folder, matches: (file) => matches(fromRoot(folder, file)) }
}

/** The folder or file that holds all that one entry of `testPath` finds. */
export function baseOf(root: string, testPath: string): string {
  return parseGlob(root, testPath)?.base ?? testPath
}

/** Absolute paths, in the order of `testPath` and then sorted. */
export function findTestFiles(search: FileSearch): string[] {
  const files = new Set<string>()
  const isIgnored = ignoreRule(search)
  let visited = new Set<string>()
  let matches = 0

  /** With `glob`, only what it matches is taken. A folder that it matches is taken whole. */
  function walk(dir: string, glob?: Glob): void {
    const real = realpathSync(dir)
    if (visited.has(real)) return
    visited.add(real)
    for (const listed of readdirSync(dir, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const { name } = listed
      const path = join(dir, name)
      const entry = listed.isSymbolicLink() ? statSync(path, { throwIfNoEntry: false }) : listed
      const isMatch = glob?.matches(path)
      if (isMatch) matches++
      if (isIgnored(path)) continue
      if (entry?.isDirectory()) {
        if (name !== 'node_modules' && (!name.startsWith('.') || (search.filePatterns && !/^\.(git|staf)$/.test(name))))
          walk(path, isMatch ? undefined : glob)
      } else if (isMatch !== false && isTestFile(path, name, isMatch)) {
        // A broken symbolic link is listed too, so that it is reported as a load error.
        if (entry?.isFile() || !name.startsWith('.')) files.add(path)
      }
    }
  }

  function isTestFile(path: string, name: string, isMatch = false): boolean {
    const { folder, include = [], exclude = [] } = search.filePatterns ?? {}
    const has = ([source, flags]: [string, string]): boolean =>
      new RegExp(source, flags).test(path.replaceAll(sep, '/'))
    if (folder && path.startsWith(folder + sep))
      return /\.[cm]?[jt]sx?$/.test(name) && include.some(has) && !exclude.some(has)
    const isSource = SOURCE.test(name) || (isMatch && name.endsWith('.jsx'))
    return (
      isSource &&
      !name.startsWith('._') &&
      !NEVER_LOADED.test(name) &&
      path !== search.file &&
      !search.setupFiles?.includes(path)
    )
  }

  for (const path of search.testPaths) {
    const glob = parseGlob(search.root, path)
    const stats = statSync(glob?.base ?? path, { throwIfNoEntry: false })
    if (!stats) throw missingTestPath(search, glob?.base ?? path)
    if (glob) {
      // Another glob may choose other files in the same folders.
      const visitedByPaths = visited
      ;[visited, matches] = [new Set(), 0]
      if (stats.isDirectory()) walk(glob.base, glob)
      visited = visitedByPaths
      if (matches === 0 && !search.passWithNoTests) throw emptyGlob(search, path)
    } else if (stats.isDirectory()) walk(path)
    else files.add(path)
  }
  return [...files]
}

/** A glob is matched from the root and from `testPath`; one with no slash also matches a name at any depth. */
function ignoreRule({ root, testPaths, ignore }: FileSearch): (path: string) => boolean {
  if (ignore.length === 0) return () => false
  const picomatch: typeof import('picomatch') = require('picomatch')
  const literal = ignore.map((glob) => glob.replace(/^\.\//, '').replace(/\/$/, ''))
  const matches = picomatch(
    literal.map((glob) => configPattern(glob.includes('/') ? glob : `**/${glob}`)),
    { dot: true },
  )
  const literalKeys = new Set(literal.map(pathKey))
  const bases = [root, ...testPaths.map((path) => baseOf(root, path))]
  return (path) =>
    bases.map((base) => fromRoot(base, path)).some((name) => matches(name) || literalKeys.has(pathKey(name)))
}

function missingTestPath({ root, file, name }: FileSearch, path: string): UsageError {
  const parent = dirname(path)
  const shown = fromRoot(root, path)
  const siblings = entriesOf(parent).map((sibling) => fromRoot(root, join(parent, sibling.name)))
  const hint = didYouMean(shown, siblings)
  const fix = file
    ? 'Set testPath to the folder that holds your tests.'
    : 'Run "staf init", or set testPath in staf.config.ts.'
  return new UsageError(
    `${file ? `${name}: ` : ''}testPath "${shown}" does not exist in ${root}.${hint} ${fix}${playwrightHint({ root, file })}`,
  )
}

export function findPlaywrightConfig(root: string): string | undefined {
  return entriesOf(root).find(({ name }) => /^playwright\.config\.[cm]?[jt]s$/.test(name))?.name
}

/** A sentence for a run that finds no tests beside a Playwright Test config, or else nothing. */
export function playwrightHint({ root, file }: { root: string; file?: string | undefined }): string {
  const name = findPlaywrightConfig(root)
  if (!name || file === join(root, name)) return ''
  return ` To run the Playwright Test suite as it is, use: npx staf -c ${relative('.', join(root, name))}`
}

function emptyGlob({ root, name }: FileSearch, glob: string): UsageError {
  const fix = 'Correct it, or take it out. A * stays within one folder, and **/ goes through any number of them.'
  return new UsageError(`${name}: testPath "${fromRoot(root, glob)}" matches no file in ${root}. ${fix}`)
}
