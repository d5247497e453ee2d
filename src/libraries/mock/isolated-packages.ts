/** Finds the installed files that each test file gets its own copy of, when the config's `isolate` lists packages. */

import { realpathSync } from 'node:fs'
import { dirname, join, sep } from 'node:path'
import { parseStack } from '../../base/errors/stack-frames'
import { memoize } from '../../base/values/functions'
import { isError } from '../../base/values/type-checks'
import { reachable } from '../../core/inputs/import-graph'
import { SCRIPT } from '../../core/load/module-format'
import { findManifest, readManifest } from '../../core/load/packages'

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/
const DEPENDENCY_KEYS = ['dependencies', 'peerDependencies', 'optionalDependencies']

/** A package that depends on a listed one is copied too. It would otherwise use another copy than the test does. */
export function isolatedFiles(names: readonly string[]): (file: string) => boolean {
  const isListed = (folder: string): boolean => names.some((name) => isFolderOf(name, folder))
  const dependenciesOf = memoize(readDependencies)
  const isIsolated = memoize((folder: string) => [...reachable([folder], dependenciesOf)].some(isListed))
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
  if (isFolderOf('staf', folder)) return []
  const manifest = readManifest(file)
  return DEPENDENCY_KEYS.flatMap((key) => Object.keys(manifest?.[key] ?? {}))
    .flatMap((name) => findManifest(name, file) ?? [])
    .map((found) => dirname(realpathSync(found)))
}

const REPEAT = /\b(already|overwrite|duplicate)/i
const PACKAGE_NAME = /^.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/

/**
 * Each test file runs the project's modules again, which a shared package may refuse as a repeat. This adds the remedy
 * to such an error. `listed` are the packages that `isolate` names already.
 */
export function nameSharedPackageIn(error: unknown, listed: readonly string[]): unknown {
  if (!isError(error) || !REPEAT.test(error.message)) return error
  const { message, stack = '' } = error
  const name = PACKAGE_NAME.exec(parseStack({ message, stack })[0]?.file.replaceAll('\\', '/') ?? '')?.[1]
  if (name === undefined || name === 'staf' || listed.includes(name)) return error
  const names = [...listed, name].map((each) => `'${each}'`).join(', ')
  const noted = `${message}\nAll test files share ${name}. To give each its own copy, set isolate: [${names}] in the config.`
  Reflect.set(error, 'message', noted)
  const notedStack = stack.replace(message, () => noted)
  Reflect.set(error, 'stack', notedStack)
  return error
}
