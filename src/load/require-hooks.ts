/**
 * Puts tsx behind `require`, but loads it only for the first file or specifier that needs it. A run whose files are all
 * in the cache starts without it, and installed packages are left to Node.
 */
import { statSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { dirname, isAbsolute, join, sep } from 'node:path'
import { type CommonJsModule, commonJs, type ExtensionHook, type Resolver } from './commonjs'
import { isEsModule } from './module-format'

export interface RequireOptions {
  tsconfigFile: string | undefined
  compilerOptions: object
  /** Loads a file of the project. */
  loadOwn(module: CommonJsModule, file: string, viaTsx: ExtensionHook): unknown
  /** Gives the error to throw for a package that awaits at its top level. */
  awaits(file: string, error: unknown): unknown
}

interface Hooks {
  resolve: Resolver
  load: ExtensionHook
}

const EXTENSIONS = ['.js', '.ts', '.tsx', '.jsx', '.mjs']
const TYPESCRIPT = /\.([cm]?ts|[jt]sx)$/
/** How Node refuses a package that was written for a bundler, which tsx can still load. */
const NEEDS_COMPILING = /^ERR_(MODULE_NOT_FOUND|UNSUPPORTED_DIR_IMPORT|REQUIRE_ESM|IMPORT_(ATTRIBUTE|ASSERTION)_)/

function isInstalled(file: string): boolean {
  return file.includes(`${sep}node_modules${sep}`) || file.startsWith(__dirname + sep)
}

export function hookRequire({ tsconfigFile, compilerOptions, loadOwn, awaits }: RequireOptions): void {
  const node = currentHooks()
  let loaded: Hooks | undefined
  const tsx = (): Hooks => (loaded ??= loadTsx(node, tsconfigFile))
  const viaTsx: ExtensionHook = (module, file) => tsx().load(module, file)

  const resolve: Resolver = (request, parent, ...rest) => {
    const plain = plainRequest(request, parent?.filename ?? '', compilerOptions)
    try {
      if (plain !== undefined) return node.resolve.call(commonJs, plain, parent, ...rest)
    } catch {
      // tsx tries more, and words the error.
    }
    return tsx().resolve.call(commonJs, request, parent, ...rest)
  }

  const load: ExtensionHook = (module, file) => {
    if (file.includes('?')) return viaTsx(module, file)
    if (!isInstalled(file)) return loadOwn(module, file, viaTsx)
    if (TYPESCRIPT.test(file)) return viaTsx(module, file)
    try {
      return node.load(module, file)
    } catch (error) {
      const code = String(Object(error).code)
      if (code === 'ERR_REQUIRE_ASYNC_MODULE' && isEsModule(file)) throw awaits(file, error)
      if (!NEEDS_COMPILING.test(code)) throw error
      return viaTsx(module, file)
    }
  }

  process.setSourceMapsEnabled(true)
  commonJs._resolveFilename = resolve
  for (const extension of EXTENSIONS) {
    // Node tries the enumerable ones for a specifier that has none.
    const hook = { value: load, enumerable: extension !== '.mjs', writable: true, configurable: true }
    Object.defineProperty(commonJs._extensions, extension, hook)
  }
}

/** What to ask Node for, where its answer is the one that tsx would give. */
function plainRequest(request: string, from: string, options: object): string | undefined {
  const isFromTypeScript = TYPESCRIPT.test(from)
  if (isBuiltin(request) || (isInstalled(from) && !isFromTypeScript)) return request
  const isPath = isAbsolute(request) || request.startsWith('.')
  if (!isPath) return 'paths' in options || 'baseUrl' in options ? undefined : request
  const prefersTypeScript = isFromTypeScript || Reflect.get(options, 'allowJs')
  if (!prefersTypeScript || /\.([cm]?ts|tsx|json)$/.test(request)) return request
  if (!/^\.\.?\/.*[^./]$/.test(request) || /\.(node|jsx|[cm]js)$/.test(request)) return undefined
  const source = join(dirname(from), `${request.replace(/\.js$/, '')}.ts`)
  return statSync(source, { throwIfNoEntry: false })?.isFile() ? source : undefined
}

function currentHooks(): Hooks {
  return { resolve: commonJs._resolveFilename, load: commonJs._extensions['.js'] as ExtensionHook }
}

/** tsx wraps the hooks that it finds. It is shown Node's own, and those that stood there are put back. */
function loadTsx(node: Hooks, tsconfigFile: string | undefined): Hooks {
  const { resolve } = currentHooks()
  const extensions = Object.getOwnPropertyDescriptors(commonJs._extensions)
  // tsx looks for tsconfig.json from the working directory unless this variable names one.
  const namesTsconfig = tsconfigFile !== undefined && process.env.TSX_TSCONFIG_PATH === undefined
  try {
    commonJs._resolveFilename = node.resolve
    commonJs._extensions['.js'] = node.load
    if (namesTsconfig) process.env.TSX_TSCONFIG_PATH = tsconfigFile
    require('tsx/cjs/api').register()
    return currentHooks()
  } finally {
    if (namesTsconfig) delete process.env.TSX_TSCONFIG_PATH
    commonJs._resolveFilename = resolve
    Object.defineProperties(commonJs._extensions, extensions)
  }
}
