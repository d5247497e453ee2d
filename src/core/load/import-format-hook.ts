/**
 * Runs on Node's hooks thread, below tsx, and gives each file its canonical path and its format. Otherwise tsx would read package.json itself,
 * and refuse one with a byte-order mark. It also gives tsx the text of the project's JSON files, decoded as sources are.
 */
import type { LoadHook, ResolveHook } from 'node:module'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { createModulePathCanonicalizer, isEsModule, isInstalled } from './module-format'
import { readSource } from './read-source'

const canonicalize = createModulePathCanonicalizer()

export const resolve: ResolveHook = async (specifier, context, next) => {
  const found = await next(specifier, context)
  const resolved = { ...found, url: canonicalUrl(found.url) }
  if (resolved.format || !resolved.url.startsWith('file:')) return resolved
  const file = fileURLToPath(resolved.url)
  const hasFormatOfPackage = /\.(ts|[jt]sx)$/.test(file) || (file.endsWith('.js') && !isInstalled(file))
  return hasFormatOfPackage ? { ...resolved, format: isEsModule(file) ? 'module' : 'commonjs' } : resolved
}

function canonicalUrl(url: string): string {
  if (!url.startsWith('file:')) return url
  const [file, { search, hash }] = [fileURLToPath(url), new URL(url)]
  return canonicalize(file) === file ? url : pathToFileURL(canonicalize(file)).href + search + hash
}

export const load: LoadHook = async (url, context, next) => {
  const loaded = await next(url, context)
  const file = loaded.format === 'json' && url.startsWith('file:') ? fileURLToPath(url) : undefined
  return file === undefined || isInstalled(file) ? loaded : { ...loaded, source: readSource(file) }
}
