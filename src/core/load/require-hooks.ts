/**
 * Hooks `require`, to find and compile TypeScript. tsx is loaded only for the first specifier that staf's own rules and
 * Node cannot resolve, and installed JavaScript is left to Node.
 */
import { isBuiltin } from 'node:module'
import { sep } from 'node:path'
import { createModulePathCanonicalizer, isEsModule, isInstalled, isTypeScript, STYLE_SHEETS } from './module-format'
import { type CommonJsModule, commonJs, type ExtensionHook, type Resolver } from './private-api'
import { readSource } from './read-source'
import { nameTsconfigIn, resolveSource } from './resolve-source'
import type { Tsconfig, TsconfigFinder } from './tsconfig'

export interface RequireOptions {
  tsconfigs: TsconfigFinder
  compileAndRun(module: CommonJsModule, file: string): void
  /** Gives the error to throw for a package that awaits at its top level. */
  onTopLevelAwait(file: string, error: unknown): unknown
}

const EXTENSIONS = ['.js', '.ts', '.tsx', '.jsx', '.mjs']
/** How Node refuses a package that was written for a bundler, which loads once it is compiled. */
const NEEDS_COMPILING = /^ERR_(MODULE_NOT_FOUND|UNSUPPORTED_DIR_IMPORT|REQUIRE_ESM|IMPORT_(ATTRIBUTE|ASSERTION)_)/
/** Functions of packages that would redo staf's work and spoil it, by their file. They are made to do nothing. */
const CONFLICTING_HOOKS: [file: RegExp, name: string][] = [
  // It writes stack lines from the maps on disk, and has none for what staf compiled. Node reads both kinds.
  [/[\\/]source-map-support[\\/]source-map-support\.js$/, 'install'],
  // It would get staf's output as its source, and find type errors in that.
  [/[\\/]ts-node[\\/]dist[\\/]index\.js$/, 'register'],
]

export function hookRequire({ tsconfigs, compileAndRun, onTopLevelAwait }: RequireOptions): void {
  const nodeResolve = commonJs._resolveFilename
  const nodeLoad = commonJs._extensions['.js'] as ExtensionHook
  const nodeLoadJson = commonJs._extensions['.json'] as ExtensionHook
  let tsxResolve: Resolver | undefined

  const resolve: Resolver = (request, parent, ...rest) => {
    if (isBuiltin(request)) return nodeResolve.call(commonJs, request, parent, ...rest)
    const from = parent?.filename?.split('?')[0]
    const tsconfig = from ? tsconfigs.for(from) : undefined
    const hasOwnPaths = Object(rest[1]).paths !== undefined
    const target = (from && !hasOwnPaths && resolveSource(request, from, tsconfig)) || request
    try {
      return nodeResolve.call(commonJs, target, parent, ...rest)
    } catch {
      // tsx tries more, such as the TypeScript source of a package's entry.
    }
    try {
      tsxResolve ??= loadTsxResolver(nodeResolve)
      return tsxResolve.call(commonJs, target, parent, ...rest)
    } catch (error) {
      throw from && !isInstalled(from) ? nameTsconfigIn(error, from, tsconfig) : error
    }
  }

  const load: ExtensionHook = (module, name) => {
    // A query asks for a separate copy of the module.
    const file = name.split('?')[0] as string
    if (!isInstalled(file) || isTypeScript(file)) return compileAndRun(module, file)
    try {
      nodeLoad(module, file)
      for (const [pattern, name] of CONFLICTING_HOOKS)
        if (pattern.test(file)) Reflect.set(Object(module.exports), name, () => {})
    } catch (error) {
      const code = String(Object(error).code)
      if (code === 'ERR_REQUIRE_ASYNC_MODULE' && isEsModule(file)) throw onTopLevelAwait(file, error)
      if (!NEEDS_COMPILING.test(code)) throw error
      return compileAndRun(module, file)
    }
  }

  commonJs._extensions['.json'] = (module, file) => {
    if (isInstalled(file)) return nodeLoadJson(module, file)
    try {
      module.exports = JSON.parse(readSource(file))
    } catch (error) {
      throw error instanceof SyntaxError ? Object.assign(error, { message: `${file}: ${error.message}` }) : error
    }
  }

  // An application's module may import a style sheet, which only its bundler can use.
  for (const extension of STYLE_SHEETS)
    Object.defineProperty(commonJs._extensions, extension, { value: () => {}, writable: true, configurable: true })
  process.setSourceMapsEnabled(true)
  const canonicalize = createModulePathCanonicalizer(Object.keys(commonJs._cache))
  commonJs._resolveFilename = (...request) => canonicalize(resolve(...request))
  for (const extension of EXTENSIONS) {
    // Node tries the enumerable ones for a specifier that has none.
    const hook = { value: load, enumerable: extension !== '.mjs', writable: true, configurable: true }
    Object.defineProperty(commonJs._extensions, extension, hook)
  }
}

const tsconfigsByFolder = new Map<string, (Tsconfig | undefined)[]>()

/**
 * Node caches what a specifier means by the importer's `path`, but two files of one folder may have different `paths`.
 * So each further tsconfig gets another spelling of the folder.
 */
export function separateResolveCache(module: CommonJsModule, tsconfig: Tsconfig | undefined): void {
  const seen = tsconfigsByFolder.get(module.path) ?? []
  if (!seen.includes(tsconfig)) seen.push(tsconfig)
  tsconfigsByFolder.set(module.path, seen)
  module.path += `${sep}.`.repeat(seen.indexOf(tsconfig))
}

/** tsx wraps the resolver that it finds. It is shown Node's own, and the hooks that were there are put back. */
function loadTsxResolver(nodeResolve: Resolver): Resolver {
  const resolve = commonJs._resolveFilename
  const extensions = Object.getOwnPropertyDescriptors(commonJs._extensions)
  const tsconfig = process.env.TSX_TSCONFIG_PATH
  // tsx must apply no tsconfig, and has no option for that. So it is given a JSON file with no compiler options.
  process.env.TSX_TSCONFIG_PATH = require.resolve('tsx/package.json')
  try {
    commonJs._resolveFilename = nodeResolve
    require('tsx/cjs/api').register()
    return commonJs._resolveFilename
  } finally {
    if (tsconfig === undefined) delete process.env.TSX_TSCONFIG_PATH
    else process.env.TSX_TSCONFIG_PATH = tsconfig
    commonJs._resolveFilename = resolve
    Object.defineProperties(commonJs._extensions, extensions)
  }
}
