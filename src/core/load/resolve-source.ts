/** The part of resolving an import that depends on the importer's tsconfig. tsx knows only one tsconfig for all files. */

import fs from 'node:fs'
import { dirname, extname, isAbsolute, join, relative, resolve, sep } from 'node:path'
import { unlessThrows } from '../../base/values/functions'
import { isTypeScript } from './module-format'
import { findUp, readManifest } from './packages'
import type { Tsconfig } from './tsconfig'

// Saved before a test can replace it.
const { statSync } = fs

const TYPESCRIPT_FIRST = ['.ts', '.tsx', '.jsx', '.js', '.json']
const JAVASCRIPT_FIRST = ['.js', '.json', '.ts', '.tsx', '.jsx']

/** TypeScript is imported by the name of its output. */
const SOURCE_EXTENSIONS: Record<string, string[]> = {
  '.js': ['.ts', '.tsx'],
  '.jsx': ['.tsx', '.ts'],
  '.cjs': ['.cts'],
  '.mjs': ['.mts'],
}

export const isPathSpecifier = (specifier: string): boolean =>
  /^\.\.?([\\/]|$)/.test(specifier) || isAbsolute(specifier)

/** The file, or package folder, that TypeScript's rules give. Undefined leaves the specifier to Node and tsx. */
export function resolveSource(specifier: string, from: string, tsconfig: Tsconfig | undefined): string | undefined {
  const prefersTypeScript = isTypeScript(from) || tsconfig?.options.allowJs === true
  if (isPathSpecifier(specifier)) {
    if (!prefersTypeScript || /\.([cm]?ts|tsx|json)$/.test(specifier)) return undefined
    const path = resolve(dirname(from), specifier)
    return /(^|[\\/])\.{0,2}$/.test(specifier) ? folderEntry(path, TYPESCRIPT_FIRST) : sourceAt(path, true)
  }
  const mappedBy = (each: Tsconfig | undefined): string | undefined => {
    for (const path of each?.mapSpecifier(specifier) ?? []) {
      const found = sourceAt(resolve(path), prefersTypeScript)
      if (found) return found
    }
    return undefined
  }
  const own = mappedBy(tsconfig)
  if (own || !tsconfig?.fallback) return own
  const ofRoot = mappedBy(tsconfig.fallback)
  // The root's `baseUrl` matches any name, and must not hide a package that another project means.
  return ofRoot && (isAlias(specifier, tsconfig.fallback) || !isPackage(specifier, from)) ? ofRoot : undefined
}

function isAlias(specifier: string, { options }: Tsconfig): boolean {
  return Object.keys(options.paths ?? {}).some((pattern) =>
    pattern.includes('*')
      ? pattern[0] !== '*' && specifier.startsWith(pattern.split('*')[0] as string)
      : pattern === specifier,
  )
}

function isPackage(specifier: string, from: string): boolean {
  const name = specifier.split('/', specifier.startsWith('@') ? 2 : 1)
  return findUp(dirname(from), join('node_modules', ...name)) !== undefined
}

function sourceAt(path: string, prefersTypeScript: boolean): string | undefined {
  const extension = extname(path)
  const sources = (SOURCE_EXTENSIONS[extension] ?? []).map((source) => path.slice(0, -extension.length) + source)
  const extensions = prefersTypeScript ? TYPESCRIPT_FIRST : JAVASCRIPT_FIRST
  const extended = extensions.map((added) => path + added)
  const isComplete = /^\.([cm]?[jt]s|[jt]sx|json|node)$/.test(extension)
  const named = prefersTypeScript ? [...sources, path] : [path, ...sources]
  return (isComplete ? [...named, ...extended] : [...extended, path]).find(isFile) ?? folderEntry(path, extensions)
}

function folderEntry(folder: string, extensions: string[]): string | undefined {
  // A folder of declarations may have a package.json too.
  if (readManifest(join(folder, 'package.json'))?.main) return folder
  return extensions.map((extension) => `${folder}${sep}index${extension}`).find(isFile)
}

function isFile(path: string): boolean {
  return unlessThrows(() => statSync(path, { throwIfNoEntry: false })?.isFile()) === true
}

/** Adds the tsconfig that applied to a not-found error, since the usual cause is `paths` in another one. */
export function nameTsconfigIn(error: unknown, from: string, tsconfig: Tsconfig | undefined): unknown {
  if (!/^(ERR_)?MODULE_NOT_FOUND$/.test(Object(error).code) || !(tsconfig || isTypeScript(from))) return error
  const shown = (file: string): string => relative(process.cwd(), file).replaceAll(sep, '/')
  const note = tsconfig
    ? `The tsconfig for ${shown(from)} is ${shown(tsconfig.path)}${tsconfig.options.paths ? '' : ', which has no "paths"'}.`
    : `No tsconfig.json applies to ${shown(from)}.`
  const { message, stack } = error as Error
  const [firstLine = ''] = message.split('\n')
  const withNote = (text: string): string => text.replace(firstLine, () => `${firstLine}\n${note}`)
  return Object.assign(error as Error, { message: withNote(message), stack: withNote(stack ?? '') })
}
