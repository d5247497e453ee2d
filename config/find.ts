/** Finds a project's config file, without running it: `.env` files are read first. */
import { cosmiconfigSync, type PublicExplorerSync } from 'cosmiconfig'
import { UsageError } from '../src/model/usage-error'
import { readJson } from './read-json'

const EXTENSIONS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs']

export const CONFIG_NAMES: readonly string[] = EXTENSIONS.map((extension) => `staf.config${extension}`)

/** Looks in `from` and the folders above it, as far as the nearest package.json. */
export function findConfigFile(from: string): string | undefined {
  try {
    return openExplorer().search(from)?.filepath
  } catch (error) {
    throw error instanceof UsageError ? error : new UsageError((error as Error).message)
  }
}

/**
 * cosmiconfig first looks for settings of its own in the working directory. There it would run `.config/config.js`, and
 * refuse a package.json with a byte-order mark, so it starts from a folder of ours.
 */
function openExplorer(): PublicExplorerSync {
  const cwd = process.cwd()
  process.chdir(__dirname)
  try {
    return cosmiconfigSync('staf', {
      searchPlaces: [...CONFIG_NAMES, 'package.json'],
      searchStrategy: 'project',
      ignoreEmptySearchPlaces: false,
      loaders: { ...Object.fromEntries(EXTENSIONS.map((extension) => [extension, () => ({})])), '.json': readJson },
    })
  } finally {
    process.chdir(cwd)
  }
}
