/**
 * Runs on Node's hooks thread, above tsx, and resolves and compiles ES modules by their own tsconfig. When an ES module
 * imports a file that staf compiles to CommonJS, it gets a facade of the one copy that `require` has. Left to tsx, the
 * file would run a second time, or lose its named exports.
 */

import { type InitializeHook, isBuiltin, type LoadHook, type ResolveHook } from 'node:module'
import { fileURLToPath, pathToFileURL } from 'node:url'
import type { MessagePort } from 'node:worker_threads'
import { unlessThrows } from '../../base/values/functions'
import { type CompileCache, openCompileCache } from './compile/cache'
import { isEsModule, isInstalled, isTypeScript, STYLE_SHEETS } from './module-format'
import { isPathSpecifier, nameTsconfigIn, resolveSource } from './resolve-source'
import type { EsExports, Outline } from './source/outline'
import { outlinerFor } from './source/read-outline'
import { TsconfigFinder } from './tsconfig'

let outlineOf: (file: string) => Outline
let tsconfigs: TsconfigFinder
let compiled: CompileCache

interface HookData {
  root: string
  tsconfig: string | undefined
  warnings: MessagePort
}

export const initialize: InitializeHook<HookData> = ({ root, tsconfig, warnings }) => {
  outlineOf = outlinerFor(root)
  tsconfigs = new TsconfigFinder(root, (message) => warnings.postMessage(message), tsconfig)
  compiled = openCompileCache(root, 'esm', tsconfigs)
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  const from = context.parentURL?.startsWith('file:') ? fileAt(context.parentURL) : undefined
  if (!from || isInstalled(from) || isBuiltin(specifier)) return next(specifier, context)
  const tsconfig = tsconfigs.for(from)
  const [, name = '', query = ''] = /^([^?]*)(.*)$/s.exec(specifier) ?? []
  const isUrl = /^[a-z][\w+.-]+:/i.test(name) || (isPathSpecifier(name) && /[%#]/.test(name))
  const source = isUrl ? undefined : resolveSource(name, from, tsconfig)
  try {
    return await next(source ? pathToFileURL(source).href + query : specifier, context)
  } catch (error) {
    throw nameTsconfigIn(error, from, tsconfig)
  }
}

export const load: LoadHook = async (url, context, next) => {
  const file = url.startsWith('file:') ? fileAt(url) : ''
  if (STYLE_SHEETS.some((extension) => file.endsWith(extension)))
    return { format: 'module', shortCircuit: true, source: 'export default {}' }
  const isOurs = isTypeScript(file) || (/\.m?js$/.test(file) && !isInstalled(file))
  if (!isOurs) return next(url, context)
  const source = isEsModule(file) ? await esModuleSource(file) : facadeSource(url, file)
  return source === undefined ? next(url, context) : { format: 'module', shortCircuit: true, source }
}

/** tsx may have added a query of its own to the path. */
function fileAt(url: string): string {
  return fileURLToPath(url).replace(/\?tsx-[^/\\]*$/, '')
}

async function esModuleSource(file: string): Promise<string> {
  const entry = compiled(file)
  return entry.saved ?? entry.save(await (await import('./compile/compile')).compileAsync(entry, 'esm'))
}

function facadeSource(url: string, file: string): string | undefined {
  // A query that tsx did not add is the user's way to ask for a new copy.
  if ([...new URL(url).searchParams.keys()].some((key) => !key.startsWith('tsx-'))) return undefined
  // The compiler explains a file that does not parse.
  const exported = unlessThrows(() => outlineOf(file).esExports)
  return exported && facade(file, exported)
}

function facade(file: string, { names, allFrom }: EsExports): string {
  const quote = JSON.stringify
  const named = [...new Set(names)].filter((name) => name !== 'default')
  return [
    `const { exports } = await globalThis[Symbol.for('staf.loader')].load(${quote(file)})`,
    `export default ${names.includes('default') ? 'exports.default' : 'exports'}`,
    ...named.map((name, index) => `const _${index} = exports[${quote(name)}]; export { _${index} as ${quote(name)} }`),
    ...allFrom.map((specifier) => `export * from ${quote(specifier)}`),
  ].join('\n')
}
