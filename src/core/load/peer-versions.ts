/**
 * Checks the version of an optional package when its feature is used. package.json accepts any version, because npm
 * would otherwise refuse to install staf in a project that has an older one for its own purposes.
 */
import { readFileSync } from 'node:fs'
import { UsageError } from '../../base/errors/usage-error'
import { findManifest } from './find-package'

const MIN_VERSIONS = {
  bullmq: '6.7.12',
  c8: '9.0.0',
  ioredis: '5.0.0',
  playwright: '1.45.0',
  'playwright-core': '1.45.0',
}

/** Throws a `UsageError` if the copy that the file `from` would load is too old. A missing package passes. */
export function checkPeerVersion(name: keyof typeof MIN_VERSIONS, feature: string, from = __filename): void {
  const manifest = findManifest(name, from)
  const version: unknown = manifest && JSON.parse(readFileSync(manifest, 'utf8')).version
  const needed = MIN_VERSIONS[name]
  if (typeof version !== 'string' || !isOlder(version, needed)) return
  throw new UsageError(
    `${feature} needs ${name} ${needed} or later, but ${version} is installed. Run: npm install -D ${name}@latest`,
  )
}

function isOlder(version: string, than: string): boolean {
  const [found, needed] = [version, than].map((text) => text.split('.').map((part) => Number.parseInt(part, 10)))
  const differences = (needed as number[]).map((part, index) => (found?.[index] ?? 0) - part)
  return (differences.find((difference) => difference !== 0) ?? 0) < 0
}
