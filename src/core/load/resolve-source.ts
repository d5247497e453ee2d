/** The part of resolving an import that depends on the importer's tsconfig. tsx knows only one tsconfig for all files. */

import { dirname, extname, isAbsolute, join, relative, resolve, sep } from 'node:path'
import { isFile } from '../../base/os/walk'
import { unlessThrows } from '../../base/values/functions'
import { isEsModule, isTypeScript } from './module-format'
import { findInPackage, findManifest, findUp, readManifest } from './packages'
import type { Tsconfig } from './tsconfig'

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
  const own = mappedBy(tsconfig) ?? byCustomConditions(specifier, from, tsconfig)
  if (own || !tsconfig?.fallback) return own
  const ofRoot = mappedBy(tsconfig.fallback)
  // The root's `baseUrl` matches any name, and must not hide a package that another project means.
  return ofRoot && (isAlias(specifier, tsconfig.fallback) || !findInPackage(packageNameOf(specifier), from))
    ? ofRoot
    : undefined
}

/** The file that a package's `exports` or `imports` give under `customConditions`, such as the source of a workspace. */
function byCustomConditions(specifier: string, from: string, tsconfig: Tsconfig | undefined): string | undefined {
  const custom = [tsconfig, tsconfig?.fallback].flatMap((each) => each?.options.customConditions ?? [])
  if (custom.length === 0) return undefined
  const { resolveExports, resolveImports }: typeof import('resolve-pkg-maps') = require('resolve-pkg-maps')
  const name = packageNameOf(specifier)
  const own = findUp(dirname(from), 'package.json')
  const isOwn = own && (specifier.startsWith('#') || readManifest(own)?.name === name)
  const manifest = isOwn ? own : findManifest(name, from)
  const { exports, imports } = Object(manifest && readManifest(manifest))
  const targetUnder = (more: string[]): string | undefined => {
    const conditions = [...more, 'node', isEsModule(from) ? 'import' : 'require']
    return unlessThrows(() =>
      specifier.startsWith('#')
        ? resolveImports(imports, specifier, conditions)
        : resolveExports(exports, specifier.slice(name.length + 1), conditions),
    )?.[0]
  }
  const target = targetUnder(custom)
  if (!manifest || !target || target === targetUnder([]) || /\.d\.[cm]?ts$/.test(target)) return undefined
  return sourceAt(resolve(dirname(manifest), target), true)
}

export const packageNameOf = (specifier: string): string =>
  specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/')

function isAlias(specifier: string, { options }: Tsconfig): boolean {
  return Object.keys(options.paths ?? {}).some((pattern) =>
    pattern.includes('*')
      ? pattern[0] !== '*' && specifier.startsWith(pattern.split('*')[0] as string)
      : pattern === specifier,
  )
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
