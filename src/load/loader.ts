/** Loads a suite's files through tsx, each in the format that Node gives it, so that every module has one copy. */
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, isAbsolute, join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { TsConfigResult } from 'get-tsconfig'
import { sharedState } from '../model/shared-state'
import { bytecodeIsOn, runModule, suitsBytecode } from './bytecode'
import { asCommonJs, type CommonJsModule, commonJs, type ExtensionHook, placeModule } from './commonjs'
import type { CompileAhead, Compiled } from './compile-ahead'
import { registerOnHooksThread } from './hooks-thread'
import { compileDecorators, hasDecorators } from './js-decorators'
import { deferSourceMap } from './lazy-source-maps'
import { isEsModule } from './module-format'
import { MustWait } from './must-wait'
import { hookRequire } from './require-hooks'
import { withSharedHelpers } from './shared-helpers'
import { type CacheEntry, findUp, openSourceCache, type SourceCache } from './source-cache'

/** A module's exports, boxed because they may have a `then`. */
export interface Loaded {
  exports: unknown
}

export type Importer = (specifier: string) => Promise<Loaded>

type AsyncBody = (importer: Importer, importMeta: object) => Promise<void>

export interface Loader {
  load(file: string): Promise<Loaded>
  /** Call it before loading each of many files. If the cache is cold, it compiles ahead. */
  prepare(files: readonly string[], index: number): Promise<void> | undefined
  /** For callers that cannot wait. An ES module is compiled to CommonJS, and top-level await is an error. */
  loadSync(file: string): unknown
  /** The file that `specifier` means inside `from`, if it can be found. */
  resolve(specifier: string, from: string): string | undefined
  /** Teaches `import()` TypeScript. The hooks take a thread to start, so a CommonJS suite goes without them. */
  allowImports(): void
  /** Calls `attempt` until it no longer throws `MustWait`, and waits in between. */
  retrying(attempt: () => unknown): Promise<Loaded>
  /** True inside `retrying`. */
  readonly canWait: boolean
  /** Runs the module's file, which may await at its top level, and gets its static imports from `importer`. */
  runAsync(module: CommonJsModule, importer: Importer, scriptName?: string): Promise<void>
}

/** Raise it when `compileAsyncModule` changes, so that cached code is compiled again. */
const ASYNC_MODULE_VERSION = '1'

/** After this many files that the cache lacked, the rest are taken to be missing too. */
const COLD_AFTER = 3

/** The build turns a plain import() into require(), and this file may run from bytecode, which cannot import. */
function nativeImport(url: string): Promise<unknown> {
  return new commonJs(__filename)._compile(
    `return import (${JSON.stringify(url)})`,
    `${__filename}.import`,
  ) as Promise<unknown>
}

/** tsx's hooks are global, so the first root in a process picks the tsconfig.json. */
export function loaderFor(root: string): Loader {
  return sharedState('loader', () => new TsxLoader(root))
}

class TsxLoader implements Loader {
  private readonly tsconfigFile: string | undefined
  private readonly compilerOptions: object
  private readonly compiled: SourceCache
  private readonly require: NodeJS.Require
  private readonly compiledAsync: SourceCache
  canWait = false
  private hasImportHooks = false
  private readonly tsconfig: TsConfigResult | undefined
  private misses = 0
  private ahead: CompileAhead | undefined
  private compiledAhead: (Compiled & { file: string }) | undefined

  constructor(private readonly root: string) {
    this.tsconfigFile = process.env.TSX_TSCONFIG_PATH ?? findUp(root, 'tsconfig.json')
    const tsconfig = this.tsconfigFile ? readTsconfig(this.tsconfigFile) : {}
    this.tsconfig = this.tsconfigFile === undefined ? undefined : { path: resolve(this.tsconfigFile), config: tsconfig }
    this.compilerOptions = tsconfig.compilerOptions ?? {}
    const settings = compileSettings(this.tsconfigFile, tsconfig)
    this.compiled = openSourceCache(root, 'js', settings)
    this.compiledAsync = openSourceCache(root, 'async', settings + ASYNC_MODULE_VERSION)
    this.require = createRequire(join(root, 'staf'))
    hookRequire({
      tsconfigFile: this.tsconfigFile,
      compilerOptions: this.compilerOptions,
      loadOwn: (module, file, viaTsx) => this.requireFile(module, file, viaTsx),
      awaits: (file, error) => (this.canWait ? this.mustWait(file) : error),
    })
  }

  async load(file: string): Promise<Loaded> {
    if (isEsModule(file)) return { exports: await this.importFile(file) }
    return this.retrying(() => this.require(file))
  }

  prepare(files: readonly string[], index: number): Promise<void> | undefined {
    // A debugger and coverage want more in a source map than is asked for there.
    const isWorthIt = this.misses >= COLD_AFTER && files.length - index >= COLD_AFTER && bytecodeIsOn()
    return isWorthIt || this.ahead ? this.compileAhead(files, index) : undefined
  }

  private async compileAhead(files: readonly string[], index: number): Promise<void> {
    this.ahead ??= new (await import('./compile-ahead')).CompileAhead(this.compiled, this.tsconfig)
    const compiled = await this.ahead.take(files, index)
    this.compiledAhead = compiled && { ...compiled, file: files[index] as string }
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

  private importFile(file: string): Promise<unknown> {
    this.allowImports()
    return nativeImport(pathToFileURL(file).href)
  }

  allowImports(): void {
    if (this.hasImportHooks) return
    this.hasImportHooks = true
    // The CommonJS build of tsx/esm/api cannot find its own hooks, so they are named directly.
    registerOnHooksThread('tsx/esm', { tsconfig: this.tsconfigFile ?? false })
    registerOnHooksThread('./import-hooks.js', { root: this.root })
  }

  /** Imports run before the code of the file that has them, so trying again repeats no work. */
  async retrying(attempt: () => unknown): Promise<Loaded> {
    for (;;) {
      let needed: MustWait
      const couldWait = this.canWait
      try {
        this.canWait = true
        return { exports: attempt() }
      } catch (error) {
        if (!(error instanceof MustWait)) throw error
        needed = error
      } finally {
        this.canWait = couldWait
      }
      await needed.wait()
    }
  }

  async runAsync(module: CommonJsModule, importer: Importer, scriptName = module.filename): Promise<void> {
    const file = module.filename
    const entry = this.compiledAsync(file)
    let code = entry.saved
    if (code === undefined) {
      code = (await import('./async-module')).compileAsyncModule(entry.source, file, this.compilerOptions)
      entry.save(code)
    }
    const body = this.run(module, code, scriptName) as AsyncBody
    await body(importer, importMetaOf(file))
    module.loaded = true
  }

  private mustWait(file: string): MustWait {
    return new MustWait(file, () => this.loadByWaiting(file))
  }

  private async loadByWaiting(file: string): Promise<void> {
    const module = placeModule(new commonJs(file), file)
    if (isEsModule(file)) {
      module.exports = asCommonJs((await this.importFile(file)) as object)
      commonJs._cache[file] = Object.assign(module, { loaded: true })
      return
    }
    commonJs._cache[file] = module
    try {
      await this.runAsync(module, (specifier) => this.retrying(() => module.require(specifier)))
    } catch (error) {
      delete commonJs._cache[file]
      throw error
    }
  }

  private requireFile(module: CommonJsModule, file: string, viaTsx: ExtensionHook): unknown {
    if (this.canWait && isEsModule(file) && importsFirst(module.parent)) throw this.mustWait(file)
    const entry = this.compiled(file)
    if (entry.saved !== undefined) return this.runCompiled(module, entry.saved, file, entry)
    this.misses++
    const ahead = this.compiledAhead
    if (ahead?.file === file && ahead.source === entry.source) {
      entry.save(ahead.code)
      return this.runCompiled(module, ahead.code, file)
    }
    let wasCompiled = false
    module._compile = (given) => {
      wasCompiled = true
      const code = hasDecorators(given, file) ? compileDecorators(given, file) : given
      Reflect.deleteProperty(module, '_compile')
      // tsx unwraps an export named 'module.exports' after running the code, which a saved copy would skip.
      if (!code.includes('"module.exports"')) entry.save(code)
      return this.runCompiled(module, code, file)
    }
    try {
      return viaTsx(module, file)
    } catch (error) {
      const awaitsAtTop = !wasCompiled && /Top-level await/.test(String((error as Error).message))
      throw awaitsAtTop && this.canWait ? this.mustWait(file) : error
    }
  }

  /** Bytecode is kept only for a file that came from the cache, so that a machine's one run pays nothing for it. */
  private runCompiled(module: CommonJsModule, code: string, file: string, entry?: CacheEntry): unknown {
    const compiled = suitsBytecode(module, code) ? withSharedHelpers(code) : undefined
    if (!compiled) return this.run(module, code, file)
    deferSourceMap(file, compiled.map)
    return runModule(module, file, compiled, entry)
  }

  private run(module: CommonJsModule, code: string, file: string): unknown {
    if (/import\(/.test(code)) this.allowImports()
    return module._compile(code, file)
  }
}

/** Whether the module was compiled from `import` statements, and so can be run again without repeating any work. */
function importsFirst(module: NodeJS.Module | null | undefined): boolean {
  return /\.c?tsx?$/.test(module?.filename ?? '') || Object(module?.exports).__esModule === true
}

function importMetaOf(file: string): object {
  function find(specifier: string): string {
    const found = createRequire(file).resolve(specifier)
    return isAbsolute(found) ? pathToFileURL(found).href : found
  }
  return { url: pathToFileURL(file).href, filename: file, dirname: dirname(file), resolve: find }
}

function readTsconfig(file: string): TsConfigResult['config'] {
  try {
    // The compiler would take it for an empty one.
    if (readFileSync(file).includes(0)) throw new Error('it is UTF-16. Save the file as UTF-8.')
    return require('get-tsconfig').parseTsconfig(file)
  } catch (error) {
    throw new Error(`${file} cannot be read: ${(error as Error).message}`)
  }
}

/** Everything but a file's own text that changes what tsx makes of it. */
function compileSettings(tsconfigFile: string | undefined, tsconfig: object): string {
  const tools = [
    process.version,
    process.arch,
    require('tsx/package.json').version,
    require('esbuild/package.json').version,
  ]
  const inspected = `${process.execArgv} ${process.env.NODE_OPTIONS}`.includes('--inspect')
  return JSON.stringify([tools, tsconfigFile, tsconfig, inspected, Boolean(process.env.NODE_V8_COVERAGE)])
}
