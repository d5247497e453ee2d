/** The cache of compiled files. It loads no compiler, so a run whose files are all cached starts without one. */
import { type CachedSource, openSourceCache } from '../source-cache'
import type { Tsconfig, TsconfigFinder } from '../tsconfig'

/** Raise it when the output of this folder changes, so that cached code is compiled again. */
const COMPILER_VERSION = 6

/** A debugger and Node's coverage want the source inside the source map. */
export const isInspected =
  Boolean(process.env.NODE_V8_COVERAGE) || `${process.execArgv} ${process.env.NODE_OPTIONS}`.includes('--inspect')

/** Around a file that is compiled to CommonJS, so that it may declare its own `require` or `__dirname`. */
export const WRAPPER = { banner: '(()=>{', footer: '})()' }

export interface CompileInput {
  file: string
  source: string
  tsconfig: Tsconfig | undefined
  /** With `import` or `export`, it runs in strict mode whatever its tsconfig says. */
  isStrictIfModule: boolean
}

export type CompileCache = (file: string) => CachedSource & CompileInput

/** An entry's key holds everything, besides the file's text, that changes what is made of it. */
export function openCompileCache(root: string, kind: string, tsconfigs: TsconfigFinder): CompileCache {
  const tools = [COMPILER_VERSION, process.version, process.arch, require('esbuild/package.json').version, isInspected]
  const cache = openSourceCache(root, kind, tools.join())
  return (file) => {
    const tsconfig = tsconfigs.for(file)
    const oxc = tsconfig?.options.emitDecoratorMetadata ? require('oxc-transform/package.json').version : ''
    const isStrictIfModule = tsconfigs.isStrictIfModule(file)
    const entry = cache(file, `${oxc}${tsconfig?.key}${isStrictIfModule}`)
    tsconfigs.checkDialect(file, entry.source)
    return Object.assign(entry, { file, tsconfig, isStrictIfModule })
  }
}
