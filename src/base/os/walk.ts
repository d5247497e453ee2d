/** Lists a folder tree. */

import fs, { type Dirent, type Stats } from 'node:fs'
import { join } from 'node:path'
import { unlessThrows } from '../values/functions'

// Saved before a test can replace them.
const { readdirSync, statSync } = fs

interface WalkOptions {
  /** Also list names that start with a dot. */
  dot?: boolean
  depth?: number
  skip?: (path: string, entry: Dirent) => boolean
}

/**
 * The files and folders below `folder`, sorted by name, apart from `node_modules`. A link counts as a file. A folder
 * that cannot be read, such as a database's volume, counts as empty.
 */
export function walk(folder: string, options: WalkOptions = {}): { files: string[]; folders: string[] } {
  const found = { files: [] as string[], folders: [] as string[] }
  const visit = (parent: string, depth: number): void => {
    for (const entry of entriesOf(parent).sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const path = join(parent, entry.name)
      if (entry.name === 'node_modules' || (entry.name[0] === '.' && !options.dot) || options.skip?.(path, entry))
        continue
      found[entry.isDirectory() ? 'folders' : 'files'].push(path)
      if (entry.isDirectory() && depth > 1) visit(path, depth - 1)
    }
  }
  visit(folder, options.depth ?? Infinity)
  return found
}

export function entriesOf(folder: string): Dirent[] {
  return unlessThrows(() => readdirSync(folder, { withFileTypes: true })) ?? []
}

const statOf = (path: string): Stats | undefined => unlessThrows(() => statSync(path, { throwIfNoEntry: false }))
export const isFolder = (path: string): boolean => statOf(path)?.isDirectory() === true
export const isFile = (path: string): boolean => statOf(path)?.isFile() === true
