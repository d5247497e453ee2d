/** Loads a suite's files through tsx, each in the format that Node gives it, so that every module has one copy. */
import { createRequire, register } from 'node:module'
import { dirname, join, sep } from 'node:path'
import { pathToFileURL } from 'node:url'
import { sharedState } from '../model/shared-state'
import { type CommonJsModule, commonJs, type ExtensionHook } from './commonjs'
import { isEsModule } from './module-format'
import { findUp, openSourceCache, type SourceCache } from './source-cache'

export interface Loader {
  /** The file's exports, boxed because they may have a `then`. */
  load(file: string): Promise<{ exports: unknown }>
  /** For callers that cannot wait. An ES module is compiled to CommonJS, and top-level await is an error. */
  loadSync(file: string): unknown
  /** The file that `specifier` means inside `from`, if it can be found. */
  resolve(specifier: string, from: string): string | undefined
}

/** Thrown through a `require` chain by a file that can only be loaded by waiting. Its importers are then tried again. */
class MustWait extends Error {
  constructor(readonly file: string) {
    super(`${file} must be loaded with import(), not require().`)
  }
}

// The build would turn a plain import() into require().
const nativeImport = new Function('url', 'return import(url)') as (url: string) => Promise<unknown>

/** tsx's hooks are global, so the first root in a process picks the tsconfig.json. */
export function loaderFor(root: string): Loader {
  return sharedState('loader', () => new TsxLoader(root))
}

class TsxLoader implements Loader {
  private readonly tsconfigFile: string | undefined
  private readonly compilerOptions: object
  private readonly compiled: SourceCache
  private readonly require: NodeJS.Require
  private canWait = false
  private hasImportHooks = false

  constructor(root: string) {
    this.tsconfigFile = process.env.TSX_TSCONFIG_PATH ?? findUp(root, 'tsconfig.json')
    const tsconfig = this.tsconfigFile ? readTsconfig(this.tsconfigFile) : {}
    this.compilerOptions = tsconfig.compilerOptions ?? {}
    this.compiled = openSourceCache(root, 'js', compileSettings(this.tsconfigFile, tsconfig))
    this.require = createRequire(join(root, 'staf'))
    registerRequireHooks(this.tsconfigFile)
    for (const extension of ['.js', '.mjs', '.ts', '.tsx', '.jsx']) {
      const viaTsx = commonJs._extensions[extension] as ExtensionHook
      commonJs._extensions[extension] = (module, file) => this.requireFile(module, file, viaTsx)
    }
  }

  async load(file: string): Promise<{ exports: unknown }> {
    if (isEsModule(file)) return { exports: await this.import(file) }
    return { exports: (await this.retrying(() => this.require(file))).value }
  }

  loadSync(file: string): unknown {
    return this.require(file)
  }

  resolve(specifier: string, from: string): string | undefined {
    try {
      return createRequire(from).resolve(specifier)
    } catch {
      return undefined
    }
  }

  private import(file: string): Promise<unknown> {
    this.registerImportHooks()
    return nativeImport(pathToFileURL(file).href)
  }

  /** They take a thread to start, so a CommonJS suite goes without them. */
  private registerImportHooks(): void {
    if (this.hasImportHooks) return
    this.hasImportHooks = true
    // The CommonJS build of tsx/esm/api looks for these hooks in the wrong folder.
    register(pathToFileURL(require.resolve('tsx/esm')), { data: { tsconfig: this.tsconfigFile ?? false } })
  }

  /** Imports run before the code of the file that has them, so trying again repeats no work. */
  private async retrying(attempt: () => unknown): Promise<{ value: unknown }> {
    for (;;) {
      let needed: string
      try {
        this.canWait = true
        return { value: attempt() }
      } catch (error) {
        if (!(error instanceof MustWait)) throw error
        needed = error.file
      } finally {
        this.canWait = false
      }
      await this.loadByWaiting(needed)
    }
  }

  private async loadByWaiting(file: string): Promise<void> {
    const module = Object.assign(new commonJs(file), {
      filename: file,
      paths: commonJs._nodeModulePaths(dirname(file)),
    })
    if (isEsModule(file)) {
      module.exports = asCommonJs((await this.import(file)) as object)
      commonJs._cache[file] = Object.assign(module, { loaded: true })
      return
    }
    const { compileTopLevelAwait } = await import('./top-level-await')
    const code = compileTopLevelAwait(file, this.compilerOptions)
    commonJs._cache[file] = module
    try {
      await (await this.retrying(() => this.run(module, code, file))).value
      module.loaded = true
    } catch (error) {
      delete commonJs._cache[file]
      throw error
    }
  }

  private requireFile(module: CommonJsModule, file: string, viaTsx: ExtensionHook): unknown {
    if (file.includes(`${sep}node_modules${sep}`) || file.startsWith(__dirname + sep) || file.includes('?')) {
      return viaTsx(module, file)
    }
    if (this.canWait && isEsModule(file) && /\.c?tsx?$/.test(module.parent?.filename ?? '')) throw new MustWait(file)
    const entry = this.compiled(file)
    if (entry.saved !== undefined) return this.run(module, entry.saved, file)
    let wasCompiled = false
    module._compile = (code) => {
      wasCompiled = true
      Reflect.deleteProperty(module, '_compile')
      // tsx unwraps an export named 'module.exports' after running the code, which a saved copy would skip.
      if (code !== entry.source && !code.includes('"module.exports"')) entry.save(code)
      return this.run(module, code, file)
    }
    try {
      return viaTsx(module, file)
    } catch (error) {
      const awaitsAtTop = !wasCompiled && /Top-level await/.test(String((error as Error).message))
      throw awaitsAtTop && this.canWait ? new MustWait(file) : error
    }
  }

  private run(module: CommonJsModule, code: string, file: string): unknown {
    if (code.includes('import(')) this.registerImportHooks()
    return module._compile(code, file)
  }
}

function readTsconfig(file: string): { compilerOptions?: object } {
  try {
    return require('get-tsconfig').parseTsconfig(file)
  } catch (error) {
    throw new Error(`${file} cannot be read: ${(error as Error).message}`)
  }
}

/** Everything but a file's own text that changes what tsx makes of it. */
function compileSettings(tsconfigFile: string | undefined, tsconfig: object): string {
  const tools = [process.version, require('tsx/package.json').version, require('esbuild/package.json').version]
  const inspected = `${process.execArgv} ${process.env.NODE_OPTIONS}`.includes('--inspect')
  return JSON.stringify([tools, tsconfigFile, tsconfig, inspected, Boolean(process.env.NODE_V8_COVERAGE)])
}

/** tsx looks for tsconfig.json from the working directory unless this variable names one. */
function registerRequireHooks(tsconfigFile: string | undefined): void {
  const isOurs = tsconfigFile !== undefined && process.env.TSX_TSCONFIG_PATH === undefined
  if (isOurs) process.env.TSX_TSCONFIG_PATH = tsconfigFile
  try {
    require('tsx/cjs/api').register()
  } finally {
    if (isOurs) delete process.env.TSX_TSCONFIG_PATH
  }
}

/** Getters keep the bindings live. */
function asCommonJs(namespace: object): object {
  const exports = Object.defineProperty({}, '__esModule', { value: true })
  for (const key of Object.keys(namespace).filter((name) => name !== '__esModule')) {
    Object.defineProperty(exports, key, { get: () => Reflect.get(namespace, key), enumerable: true })
  }
  return exports
}
