/** Finds installed packages and reads their manifests, without loading them. */

import Module, { createRequire } from 'node:module'
import { join } from 'node:path'
import { UsageError } from '../../base/errors/usage-error'
import { ancestorsOf } from '../../base/os/paths'
import { existsSync } from '../../base/os/real-fs'
import { unlessThrows } from '../../base/values/functions'
import { readSource } from './read-source'

/** The nearest `name` in `from` or a folder above it. */
export function findUp(from: string, name: string): string | undefined {
  return [from, ...ancestorsOf(from)].map((folder) => join(folder, name)).find(existsSync)
}

interface PlugAndPlay {
  resolveToUnqualified(request: string, from: string): string | null
  /** The file on disk behind a path in `.yarn/__virtual__`, which a workspace with peer dependencies is loaded by. */
  resolveVirtual(path: string): string | null
}

/** Yarn's Plug'n'Play has no node_modules, and adds a function to Node's module. */
export function plugAndPlay(file: string): PlugAndPlay | undefined {
  return process.versions.pnp ? Object(Module).findPnpApi(file) : undefined
}

/** The path of `part` in the package that `name` means in the file `from`. */
export function findInPackage(name: string, from: string, part = ''): string | undefined {
  const yarn = plugAndPlay(from)
  if (yarn) return unlessThrows(() => yarn.resolveToUnqualified(`${name}/${part}`, from)) ?? undefined
  const folders = createRequire(from).resolve.paths(name) ?? []
  return folders.map((folder) => join(folder, name, part)).find(existsSync)
}

export const findManifest = (name: string, from: string): string | undefined =>
  findInPackage(name, from, 'package.json')

/** Undefined if the file is missing or is not JSON. */
export function readManifest(file: string): Record<string, unknown> | undefined {
  return existsSync(file) ? unlessThrows(() => JSON.parse(readSource(file))) : undefined
}

/** package.json accepts any version, or npm would refuse to install staf beside an older one that serves another purpose. */
const MIN_VERSIONS = {
  bullmq: '6.7.12',
  c8: '9.0.0',
  ioredis: '5.2.5',
  playwright: '1.45.0',
  'playwright-core': '1.45.0',
}

/** Throws a `UsageError` if the copy that the file `from` would load is too old. A missing package passes. */
export function checkPeerVersion(name: keyof typeof MIN_VERSIONS, feature: string, from = __filename): void {
  const manifest = findManifest(name, from)
  const version: unknown = manifest && readManifest(manifest)?.version
  const needed = MIN_VERSIONS[name]
  if (typeof version !== 'string' || version.localeCompare(needed, 'en', { numeric: true }) >= 0) return
  throw new UsageError(
    `${feature} needs ${name} ${needed} or later, but ${version} is installed. Run: npm install -D ${name}@latest`,
  )
}
