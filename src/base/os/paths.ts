/** Gives each file one spelling, the one on disk, so that the rest of staf can compare paths as text. */
import fs from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { IGNORES_CAPITALS } from './system'

// Saved before a test can replace them.
const { existsSync, readdirSync, realpathSync } = fs

/** Takes an absolute path. Links are not followed, and the part that does not exist stays as it is. */
export type Speller = (path: string) => string

/**
 * A speller remembers the folders that it has listed, so make a new one after files may have been renamed.
 * `realpathSync.native` would not do: it also turns a mapped drive into the share behind it.
 */
export function createSpeller(): Speller {
  if (!IGNORES_CAPITALS) return (path) => path
  const listings = new Map<string, Set<string>>()
  const spelled = new Map<string, string>()

  function nameIn(folder: string, name: string): string | undefined {
    if (listings.get(folder)?.has(name)) return name
    // A volume that tells capitals apart has no such file.
    if (!existsSync(join(folder, name))) return undefined
    const names = namesIn(folder)
    listings.set(folder, new Set(names))
    return names.includes(name) ? name : (names.find((other) => pathKey(other) === pathKey(name)) ?? name)
  }

  return function spell(path: string): string {
    const known = spelled.get(path)
    if (known !== undefined) return known
    if (dirname(path) === path) return path.replace(/^[a-z]:/, (drive) => drive.toUpperCase())
    const folder = spell(dirname(path))
    const name = nameIn(folder, basename(path))
    if (name !== undefined) spelled.set(path, join(folder, name))
    return join(folder, name ?? basename(path))
  }
}

let recent: Speller | undefined

/** Calls in one turn share a speller, since an editor may name thousands of tests. */
function recentSpeller(): Speller {
  if (!recent) void Promise.resolve().then(() => (recent = undefined))
  recent ??= createSpeller()
  return recent
}

/** As `resolve`, with the capitals that the path has on disk. */
export function resolveOnDisk(...parts: string[]): string {
  return recentSpeller()(resolve(...parts))
}

/** As `realpathSync`, with the capitals that the path has on disk. */
export function realPath(path: string): string {
  return resolveOnDisk(realpathSync(path))
}

/** Windows keeps the working directory as it was typed, and editors type the drive letter small. */
export function respellWorkingDirectory(): void {
  if (!IGNORES_CAPITALS) return
  const spelled = resolveOnDisk('.')
  if (spelled === process.cwd()) return
  // Windows may ignore a change to the folder that it is already in.
  process.chdir(dirname(process.execPath))
  process.chdir(spelled)
}

/** For comparing names that may not exist. macOS also takes both Unicode forms of an accent for one name. */
export function pathKey(name: string): string {
  return IGNORES_CAPITALS ? name.normalize().toLowerCase() : name
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder)
  } catch {
    // A folder may be entered although it cannot be listed.
    return []
  }
}
