/** Finds a project's config file, without running it: `.env` files are read first. */
import { cosmiconfigSync, defaultLoadersSync } from 'cosmiconfig'
import { UsageError } from '../src/model/usage-error'

const EXTENSIONS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs']

export const CONFIG_NAMES: readonly string[] = EXTENSIONS.map((extension) => `staf.config${extension}`)

/** Looks in `from` and the folders above it, as far as the nearest package.json. */
export function findConfigFile(from: string): string | undefined {
  try {
    const explorer = cosmiconfigSync('staf', {
      searchPlaces: [...CONFIG_NAMES, 'package.json'],
      searchStrategy: 'project',
      ignoreEmptySearchPlaces: false,
      loaders: {
        ...Object.fromEntries(EXTENSIONS.map((extension) => [extension, () => ({})])),
        '.json': (file, text) => defaultLoadersSync['.json'](file, text.replace(/^\uFEFF/, '')),
      },
    })
    return explorer.search(from)?.filepath
  } catch (error) {
    throw new UsageError((error as Error).message)
  }
}
