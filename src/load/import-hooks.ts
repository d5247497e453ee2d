/**
 * Runs on Node's hooks thread. When an ES module imports a file that staf compiles to CommonJS, it gets a facade of the
 * one copy that `require` has. Left to tsx, the file would run a second time, or lose its named exports.
 */
import { readFileSync } from 'node:fs'
import type { InitializeHook, LoadHook } from 'node:module'
import { sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { compileDecorators, hasDecorators } from './js-decorators'
import { isEsModule } from './module-format'
import { type EsExports, type Outline, syncOutlinerFor } from './outline'

let outlineOf: (file: string) => Outline

export const initialize: InitializeHook<{ root: string }> = ({ root }) => {
  outlineOf = syncOutlinerFor(root)
}

export const load: LoadHook = (url, context, next) => {
  const decorated = decoratedModuleAt(url)
  if (decorated !== undefined) return { format: 'module', shortCircuit: true, source: decorated }
  const file = compiledFileAt(url)
  const exported = file === undefined ? undefined : esExportsOf(file)
  if (file === undefined || !exported) return next(url, context)
  return { format: 'module', shortCircuit: true, source: facade(file, exported) }
}

/** The compiled code, if it is an ES module of the project, in JavaScript, that has decorators. */
function decoratedModuleAt(url: string): string | undefined {
  if (!url.startsWith('file:') || url.includes('/node_modules/')) return undefined
  const file = fileURLToPath(url)
  if (!/\.m?js$/.test(file) || !isEsModule(file)) return undefined
  const source = readFileSync(file, 'utf8')
  return hasDecorators(source, file) ? compileDecorators(source, file) : undefined
}

function compiledFileAt(url: string): string | undefined {
  if (!url.startsWith('file:')) return undefined
  // A query that tsx did not add is the user's way to ask for a new copy.
  if ([...new URL(url).searchParams.keys()].some((key) => !key.startsWith('tsx-'))) return undefined
  const file = fileURLToPath(url).replace(/\?tsx-[^/\\]*$/, '')
  const isCompiled = /\.(c?ts|[jt]sx|js)$/.test(file) && !file.includes(`${sep}node_modules${sep}`)
  return isCompiled && !isEsModule(file) ? file : undefined
}

function esExportsOf(file: string): EsExports | undefined {
  try {
    return outlineOf(file).esExports
  } catch {
    // The compiler explains a file that does not parse.
    return undefined
  }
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
