/** Lists the files under `testPath` that are loaded. */
import { type Dirent, readdirSync, realpathSync, statSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'
import { didYouMean } from '../model/suggest'
import { UsageError } from '../model/usage-error'

export interface FileSearch {
  root: string
  /** The config, which is never a test file, and what messages call it. */
  file: string | undefined
  name: string
  testPaths: string[]
  ignore: string[]
}

const SOURCE = /\.([cm]?[jt]s|tsx)$/
const NEVER_LOADED = /\.d\.[cm]?ts$|\.mock\.\w+$|^staf\.config\.\w+$/

export function fromRoot(root: string, file: string): string {
  const path = file.startsWith(root + sep) ? file.slice(root.length + 1) : relative(root, file)
  return sep === '/' ? path : path.replaceAll(sep, '/')
}

/** Absolute paths, in sorted order. */
export function findTestFiles(search: FileSearch): string[] {
  const files = new Set<string>()
  const visited = new Set<string>()
  const isIgnored = ignoreRule(search)

  function add(path: string, name: string, entry: Pick<Dirent, 'isDirectory' | 'isFile'> | undefined): void {
    if (isIgnored(path)) return
    if (entry?.isDirectory()) {
      if (name !== 'node_modules' && !name.startsWith('.')) walk(path)
    } else if (SOURCE.test(name) && !NEVER_LOADED.test(name) && path !== search.file) {
      // A link that leads nowhere is listed too, so that it fails to load and is not dropped in silence.
      if (entry?.isFile() || !name.startsWith('.')) files.add(path)
    }
  }

  function walk(dir: string): void {
    const real = realpathSync(dir)
    if (visited.has(real)) return
    visited.add(real)
    for (const entry of readdirSync(dir, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const path = join(dir, entry.name)
      add(path, entry.name, entry.isSymbolicLink() ? statSync(path, { throwIfNoEntry: false }) : entry)
    }
  }

  for (const path of search.testPaths) {
    const stats = statSync(path, { throwIfNoEntry: false })
    if (!stats) throw missingTestPath(search, path)
    if (stats.isDirectory()) walk(path)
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
    literal.map((glob) => (glob.includes('/') ? glob : `**/${glob}`)),
    { dot: true },
  )
  return (path) =>
    [root, ...testPaths].map((base) => fromRoot(base, path)).some((name) => matches(name) || literal.includes(name))
}

function missingTestPath({ root, file, name }: FileSearch, path: string): UsageError {
  const parent = dirname(path)
  const siblings = statSync(parent, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(parent) : []
  const shown = fromRoot(root, path)
  const hint = didYouMean(
    shown,
    siblings.map((sibling) => fromRoot(root, join(parent, sibling))),
  )
  const fix = shown.includes('*')
    ? 'It takes folders and files, not globs: name the folder, and leave files out with "ignore".'
    : file
      ? 'Set testPath to the folder that holds your tests.'
      : 'Run "staf init", or set testPath in staf.config.ts.'
  return new UsageError(`${file ? `${name}: ` : ''}testPath "${shown}" does not exist in ${root}.${hint} ${fix}`)
}
