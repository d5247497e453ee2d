/** Finds the installed files that each test file gets its own copy of, when the config's `isolate` lists packages. */
import { existsSync, readFileSync, realpathSync } from 'node:fs'
import { dirname, join, sep } from 'node:path'
import { reachable, SCRIPT } from '../../core/inputs/import-graph'
import { findManifest } from '../../core/load/find-package'

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/
const DEPENDENCY_KEYS = ['dependencies', 'peerDependencies', 'optionalDependencies']

/** A package that depends on a listed one is copied too. It would otherwise use another copy than the test does. */
export function isolatedFiles(names: readonly string[]): (file: string) => boolean {
  const isListed = (folder: string): boolean => names.some((name) => isFolderOf(name, folder))
  const dependenciesOf = memoized(readDependencies)
  const isIsolated = memoized((folder) => [...reachable([folder], dependenciesOf)].some(isListed))
  return (file) => {
    const folder = SCRIPT.test(file) ? PACKAGE_FOLDER.exec(file)?.[0] : undefined
    return folder !== undefined && isIsolated(folder)
  }
}

function isFolderOf(name: string, folder: string): boolean {
  return folder.endsWith(sep + join('node_modules', name))
}

/** staf counts as having none, since a process has only one copy of it. */
function readDependencies(folder: string): string[] {
  const file = join(folder, 'package.json')
  if (isFolderOf('staf', folder) || !existsSync(file)) return []
  const manifest = Object(JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, '')))
  return DEPENDENCY_KEYS.flatMap((key) => Object.keys(manifest[key] ?? {}))
    .flatMap((name) => findManifest(name, file) ?? [])
    .map((found) => dirname(realpathSync(found)))
}

function memoized<Value>(compute: (folder: string) => Value): (folder: string) => Value {
  const values = new Map<string, Value>()
  return (folder) => {
    if (!values.has(folder)) values.set(folder, compute(folder))
    return values.get(folder) as Value
  }
}
