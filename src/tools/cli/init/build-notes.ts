/** Finds the builds that a new file would change: tsc lays out its output from the folder that holds all its sources. */

import { readdirSync } from 'node:fs'
import { join, posix } from 'node:path'
import { withSlashes } from '../../../base/os/globs'
import { unlessThrows } from '../../../base/values/functions'
import { Tsconfig } from '../../../core/load/tsconfig'
import { ProjectFiles } from './project-files'

/** `written` are the new files, relative to `root`. */
export function buildNotes(root: string, written: readonly string[]): string[] {
  const added = written.map(withSlashes)
  const names = readdirSync(root).filter((name) => /^tsconfig.*\.json$/.test(name))
  const sources = names.length > 0 ? new ProjectFiles(root).sources.filter((file) => !added.includes(file)) : []
  return names.sort().flatMap((name) => {
    // A run names the tsconfig that cannot be read.
    const tsconfig = unlessThrows(() => new Tsconfig(join(root, name)).validate())
    if (!tsconfig?.options.outDir || tsconfig.options.noEmit) return []
    const isIncluded = (file: string): boolean => tsconfig.includes(join(root, file))
    const folder = posix.normalize(tsconfig.options.rootDir ?? commonFolder(sources.filter(isIncluded)))
    const outside = added.filter((file) => isIncluded(file) && posix.relative(folder, file).startsWith('../'))
    if (outside.length === 0) return []
    const effect = tsconfig.options.rootDir ? 'make tsc fail' : "move tsc's output"
    const fix = `Add ${JSON.stringify([...new Set(outside.map((file) => file.split('/')[0]))])} to its "exclude".`
    return `${name} also compiles ${outside.join(', ')}, outside ${folder}. That would ${effect}. ${fix}`
  })
}

function commonFolder(files: readonly string[]): string {
  let folder = posix.dirname(files[0] ?? '.')
  while (folder !== '.' && !files.every((file) => file.startsWith(`${folder}/`))) folder = posix.dirname(folder)
  return folder
}
