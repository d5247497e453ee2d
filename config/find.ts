/** Searches for a project's config file with cosmiconfig. */
import { statSync } from 'node:fs'
import { basename, dirname, extname, join } from 'node:path'
import type { Loader, PublicExplorerSync } from 'cosmiconfig'
import { UsageError } from '../src/errors/usage-error'
import { readJson } from './read'

const SCRIPTS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs']
const RC_EXTENSIONS = [...SCRIPTS, '.json', '.yaml', '.yml', '']

/** Where a config may be, relative to the root. The first that exists wins. */
export const CONFIG_NAMES: readonly string[] = [
  ...SCRIPTS.map((extension) => `staf.config${extension}`),
  'package.json',
  ...['.stafrc', '.config/stafrc'].flatMap((name) => RC_EXTENSIONS.map((extension) => name + extension)),
]

/** The folder that a config's paths are relative to. */
export function rootOf(file: string): string {
  return dirname(/[\\/]\.config[\\/]stafrc(\.\w+)?$/.test(file) ? dirname(file) : file)
}

/** Finds the config without running it. */
export const findConfigFile = (from: string): string | undefined => searchConfig(from, (file) => file)

/** Looks in `from` and the folders above it, up to the nearest package.json. Returns what `load` makes of the file. */
export function searchConfig<Result>(from: string, load: (file: string) => Result): Result | undefined {
  // The search would look here first, so the usual project starts without loading cosmiconfig.
  if (isFile(join(from, 'staf.config.ts'))) return load(join(from, 'staf.config.ts'))
  // The result is wrapped, since cosmiconfig takes null for "not here" and reads a package.json by its key.
  const loader: Loader = (file) => {
    if (basename(file) !== 'package.json') return { result: load(file) }
    return Object(readJson(file)).staf == null ? {} : { staf: { result: load(file) } }
  }
  try {
    const found = createExplorer(loader).search(from)
    return found?.isEmpty ? load(found.filepath) : found?.config.result
  } catch (error) {
    throw error instanceof UsageError ? error : new UsageError((error as Error).message)
  }
}

/**
 * cosmiconfig first looks for its own settings in the working directory. There it would run `.config/config.js`, and
 * refuse a package.json with a byte-order mark, so it is created in staf's folder.
 */
function createExplorer(loader: Loader): PublicExplorerSync {
  const { cosmiconfigSync }: typeof import('cosmiconfig') = require('cosmiconfig')
  const cwd = process.cwd()
  process.chdir(__dirname)
  try {
    return cosmiconfigSync('staf', {
      searchPlaces: [...CONFIG_NAMES],
      searchStrategy: 'project',
      ignoreEmptySearchPlaces: false,
      loaders: Object.fromEntries(CONFIG_NAMES.map((name) => [extname(name) || 'noExt', loader])),
    })
  } finally {
    process.chdir(cwd)
  }
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile()
  } catch {
    return false
  }
}
