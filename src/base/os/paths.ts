/** Gives each path the letter case that it has on disk, so that the rest of staf can compare paths as strings. */

import { basename, dirname, join, resolve, sep } from 'node:path'
import { existsSync, realpathSync } from './real-fs'
import { CASE_INSENSITIVE_FS } from './system'
import { entriesOf } from './walk'

/** Takes an absolute path. Links are not followed, and the part that does not exist stays as it is. */
export type PathCanonicalizer = (path: string) => string

/**
 * It caches folder listings, so make a new one after files may have been renamed.
 * `realpathSync.native` would not do: it also turns a mapped drive into the share behind it.
 */
export function createPathCanonicalizer(): PathCanonicalizer {
  if (!CASE_INSENSITIVE_FS) return (path) => path
  const listings = new Map<string, Set<string>>()
  const cache = new Map<string, string>()

  function nameIn(folder: string, name: string): string | undefined {
    if (listings.get(folder)?.has(name)) return name
    // A case-sensitive volume has no such file.
    if (!existsSync(join(folder, name))) return undefined
    const names = entriesOf(folder).map((entry) => entry.name)
    listings.set(folder, new Set(names))
    return names.includes(name) ? name : (names.find((other) => pathKey(other) === pathKey(name)) ?? name)
  }

  return function canonicalize(path: string): string {
    const known = cache.get(path)
    if (known !== undefined) return known
    if (dirname(path) === path) return path.replace(/^[a-z]:/, (drive) => drive.toUpperCase())
    const folder = canonicalize(dirname(path))
    const name = nameIn(folder, basename(path))
    if (name !== undefined) cache.set(path, join(folder, name))
    return join(folder, name ?? basename(path))
  }
}

let shared: PathCanonicalizer | undefined

/** Calls in one tick share a cache, since an editor may name thousands of tests. */
function sharedCanonicalizer(): PathCanonicalizer {
  if (!shared) void Promise.resolve().then(() => (shared = undefined))
  shared ??= createPathCanonicalizer()
  return shared
}

/** As `resolve`, in the case that the path has on disk. */
export function resolveOnDisk(...parts: string[]): string {
  return sharedCanonicalizer()(resolve(...parts))
}

/** As `realpathSync`, in the case that the path has on disk. */
export function realPath(path: string): string {
  return resolveOnDisk(realpathSync(path))
}

/** Windows keeps the working directory as it was typed, and editors give the drive letter in lower case. */
export function canonicalizeWorkingDirectory(): void {
  if (!CASE_INSENSITIVE_FS) return
  const canonical = resolveOnDisk('.')
  if (canonical === process.cwd()) return
  // Windows may ignore a change to the folder that it is already in.
  process.chdir(dirname(process.execPath))
  process.chdir(canonical)
}

/** For comparing names that may not exist. macOS also treats both Unicode forms of an accent as equal. */
export function pathKey(name: string): string {
  return CASE_INSENSITIVE_FS ? name.normalize().toLowerCase() : name
}

/** Whether `path` is `folder` or lies below it. Both are absolute and canonical. */
export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep)
}

/** The folders above `path`, nearest first. */
export function ancestorsOf(path: string): string[] {
  return dirname(path) === path ? [] : [dirname(path), ...ancestorsOf(dirname(path))]
}
