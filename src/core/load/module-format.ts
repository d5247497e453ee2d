/** Says what kind of module a file is, and under which path it is loaded. */

import { dirname, isAbsolute, join, sep } from 'node:path'
import { pathToFileURL } from 'node:url'
import { createPathCanonicalizer, type PathCanonicalizer } from '../../base/os/paths'
import { CASE_INSENSITIVE_FS } from '../../base/os/system'
import { memoize } from '../../base/values/functions'
import { readManifest } from './packages'

/** JSX counts too, since it needs the compiler and follows the tsconfig. */
export const isTypeScript = (file: string): boolean => /\.([cm]?ts|[jt]sx)$/.test(file)

/** A file of an installed package, of Yarn's loader, or of staf. */
export const isInstalled = (file: string): boolean =>
  file.includes(`${sep}node_modules${sep}`) || file.includes(`${sep}.pnp.`) || file.startsWith(__dirname + sep)

export const SCRIPT = /\.([cm]?[jt]s|[jt]sx)$/

/** They load as empty modules. */
export const STYLE_SHEETS = ['.css', '.scss', '.sass', '.less']

export function isProjectScript(file: string): boolean {
  return isAbsolute(file) && SCRIPT.test(file) && !file.includes(`${sep}node_modules${sep}`)
}

export function importMetaOf(file: string): object {
  return { url: pathToFileURL(file).href, filename: file, dirname: dirname(file) }
}

export function isEsModule(file: string): boolean {
  if (/\.m[jt]s$/.test(file)) return true
  return !/\.c[jt]s$/.test(file) && isModuleFolder(dirname(file))
}

const isModuleFolder = memoize((dir: string): boolean => {
  const manifest = readManifest(join(dir, 'package.json'))
  return manifest ? manifest.type === 'module' : dirname(dir) !== dir && isModuleFolder(dirname(dir))
})

/**
 * Node keeps a module under its path as typed, so on a case-insensitive file system `./Cart` and `./cart` would be two
 * copies. This gives the path on disk, except that staf's own files and those in `loaded` keep the path that they have.
 */
export function createModulePathCanonicalizer(loaded: readonly string[] = []): PathCanonicalizer {
  if (!CASE_INSENSITIVE_FS) return (file) => file
  const canonicalize = createPathCanonicalizer()
  const asLoaded = new Map(loaded.filter((file) => isAbsolute(file)).map((file) => [canonicalize(file), file]))
  const ownFolder = canonicalize(__dirname) + sep
  return (file) => {
    if (!isAbsolute(file)) return file
    const canonical = canonicalize(file)
    if (canonical.startsWith(ownFolder)) return __dirname + sep + canonical.slice(ownFolder.length)
    return asLoaded.get(canonical) ?? canonical
  }
}
