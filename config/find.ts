/** Searches for a project's config file with cosmiconfig. */

import { existsSync } from 'node:fs'
import { basename, dirname, extname, join } from 'node:path'
import type { Loader, PublicExplorerSync } from 'cosmiconfig'
import { UsageError } from '../src/base/errors/usage-error'
import { realPath } from '../src/base/os/paths'
import { isFile } from '../src/base/os/walk'
import { readJson } from './read'

const SCRIPTS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs']
const RC_EXTENSIONS = [...SCRIPTS, '.json', '.yaml', '.yml', '']

/** Where a config may be, relative to the root. The first that exists wins. */
export const CONFIG_NAMES: readonly string[] = [
  ...SCRIPTS.map((extension) => `staf.config${extension}`),
  'package.json',
  ...['.stafrc', '.config/stafrc'].flatMap((name) => RC_EXTENSIONS.map((extension) => name + extension)),
  ...SCRIPTS.map((extension) => `.config/staf.config${extension}`),
]

export interface ConfigPlace {
  /** Undefined for a project that has no config. */
  file: string | undefined
  /** The folder that the config's paths are relative to. */
  root: string
}

/** The root of a config that was named. Projects that name `.config/staf.config.ts` have paths from that folder. */
export function rootOf(file: string): string {
  return dirname(/[\\/]\.config[\\/]stafrc(\.\w+)?$/.test(file) ? dirname(file) : file)
}

export function placeOfFound(found: string): ConfigPlace & { file: string } {
  const file = realPath(found)
  const isInConfigFolder = /[\\/]\.config[\\/]staf\.config\.\w+$/.test(file)
  return { file, root: isInConfigFolder ? dirname(dirname(file)) : rootOf(file) }
}

/** The named config or else the nearest, without running it. */
export function locateConfig(named?: string): ConfigPlace {
  if (named === undefined) return searchConfig(process.cwd(), placeOfFound) ?? { file: undefined, root: process.cwd() }
  if (!existsSync(named)) throw new UsageError(`There is no config file ${named}.`)
  const file = realPath(named)
  return { file, root: rootOf(file) }
}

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
