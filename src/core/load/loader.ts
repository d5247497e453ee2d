/** Loads a suite's files, each in the format that Node gives it, so that every module has one copy. */
import { createRequire } from 'node:module'
import { isAbsolute, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { sharedState } from '../../base/globals/shared-state'
import { AsyncLoadRequired } from './async-load-required'
import { asCommonJs, type CommonJsModule, commonJs, placeModule } from './commonjs'
import { type CompileCache, openCompileCache } from './compile/cache'
import { registerOnHooksThread } from './hooks-thread'
import { importMetaOf, isEsModule, isInstalled } from './module-format'
import { type Redirects, redirectImport, redirectRequire } from './redirects'
import { hookRequire, separateResolveCache } from './require-hooks'
import type { CacheEntry } from './source-cache'
import { canRunFromBytecode, runModule } from './speed/bytecode'
import type { CompileAhead, Compiled } from './speed/compile-ahead'
import { deferSourceMap } from './speed/lazy-source-maps'
import { withSharedHelpers } from './speed/shared-helpers'
import { speedLayerIsOn } from './speed/switch'
import { TsconfigFinder } from './tsconfig'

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
  /** Registers the hooks that let `import()` load TypeScript. They need a thread, so they start only when needed. */
  allowImports(): void
  /** From now on, each of these specifiers means the file given for it. */
  redirect(redirects: Redirects): void
  /** From now on, each file with `import` or `export` runs in strict mode, as under tsc, Babel and Vite. */
  useStrictModules(): void
  /** What was wrong with the tsconfigs of the files loaded since the last call. Each message is given once. */
  takeWarnings(): string[]
  /** Calls `attempt` until it no longer throws `AsyncLoadRequired`, and waits in between. */
  retrying(attempt: () => unknown): Promise<Loaded>
  /** True inside `retrying`. */
  readonly canWait: boolean
  /** Runs the module's file, which may await at its top level, and gets its static imports from `importer`. */
  runAsync(module: CommonJsModule, importer: Importer, scriptName?: string): Promise<void>
}

/** After this many cache misses, the remaining files are assumed to be missing too. */
const COLD_CACHE_MISSES = 3

/** The build turns a plain import() into require(), and this file may run from bytecode, which cannot import. */
function nativeImport(url: string): Promise<unknown> {
  return new commonJs(__filename)._compile(
    `return import (${JSON.stringify(url)})`,
    `${__filename}.import`,
  ) as Promise<unknown>
}

/** The hooks are global, so a process has one loader, for the first root. */
export function loaderFor(root: string): Loader {
  return sharedState('loader', () => new TsxLoader(root))
}

class TsxLoader implements Loader {
  private readonly tsconfigs: TsconfigFinder
  private readonly compiled: CompileCache
  private readonly compiledAsync: CompileCache
  private readonly require: NodeJS.Require
  canWait = false
  private hasImportHooks = false
  private readonly redirects: Redirects[] = []
  private readonly warnings = new Set<string>()
  private warningsTaken = 0
  private readHookWarning: (() => { message: string } | undefined) | undefined
  private misses = 0
  private ahead: CompileAhead | undefined
  private compiledAhead: (Compiled & { file: string }) | undefined

  constructor(private readonly root: string) {
    this.tsconfigs = new TsconfigFinder(root, (message) => this.warnings.add(message))
    this.compiled = openCompileCache(root, 'js', this.tsconfigs)
    this.compiledAsync = openCompileCache(root, 'async', this.tsconfigs)
    this.require = createRequire(join(root, 'package.json'))
    hookRequire({
      tsconfigs: this.tsconfigs,
      compileAndRun: (module, file) => this.requireFile(module, file),
      onTopLevelAwait: (file, error) => (this.canWait ? this.asyncLoadRequired(file) : error),
    })
  }

  async load(file: string): Promise<Loaded> {
    if (isEsModule(file)) return { exports: await this.importFile(file) }
    return this.retrying(() => this.require(file))
  }

  prepare(files: readonly string[], index: number): Promise<void> | undefined {
    const isCacheCold =
      this.misses >= COLD_CACHE_MISSES && files.length - index >= COLD_CACHE_MISSES && speedLayerIsOn()
    return isCacheCold || this.ahead ? this.compileAhead(files, index) : undefined
  }

  private async compileAhead(files: readonly string[], index: number): Promise<void> {
    this.ahead ??= new (await import('./speed/compile-ahead')).CompileAhead(this.compiled)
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
    registerOnHooksThread('./import-format-hook.js', {})
    // The CommonJS build of tsx/esm/api cannot find its own hooks, so they are named directly.
    registerOnHooksThread('tsx/esm', { tsconfig: false })
    const {
      MessageChannel,
      receiveMessageOnPort,
    }: typeof import('node:worker_threads') = require('node:worker_threads')
    const { port1, port2: warnings } = new MessageChannel()
    this.readHookWarning = () => receiveMessageOnPort(port1)
    registerOnHooksThread('./import-hooks.js', { root: this.root, tsconfig: this.tsconfigs.forAll, warnings }, [
      warnings,
    ])
    for (const redirects of this.redirects) redirectImport(redirects)
  }

  useStrictModules(): void {
    this.tsconfigs.hasOnlyStrictModules = true
  }

  takeWarnings(): string[] {
    for (let next = this.readHookWarning?.(); next; next = this.readHookWarning?.()) this.warnings.add(next.message)
    const fresh = [...this.warnings].slice(this.warningsTaken)
    this.warningsTaken = this.warnings.size
    return fresh
  }

  redirect(redirects: Redirects): void {
    this.redirects.push(redirects)
    redirectRequire(redirects)
    if (this.hasImportHooks) redirectImport(redirects)
  }

  /** Imports run before the code of the file that has them, so trying again repeats no work. */
  async retrying(attempt: () => unknown): Promise<Loaded> {
    for (;;) {
      let needed: AsyncLoadRequired
      const couldWait = this.canWait
      try {
        this.canWait = true
        return { exports: attempt() }
      } catch (error) {
        if (!(error instanceof AsyncLoadRequired)) throw error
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
    separateResolveCache(module, entry.tsconfig)
    let code = entry.saved
    if (code === undefined) {
      code = (await import('./compile/async-module')).compileAsyncModule(entry)
      entry.save(code)
    }
    const body = this.run(module, code, scriptName) as AsyncBody
    await body(importer, { ...importMetaOf(file), resolve: (specifier: string) => resolveToUrl(specifier, file) })
    module.loaded = true
  }

  private asyncLoadRequired(file: string): AsyncLoadRequired {
    return new AsyncLoadRequired(file, () => this.loadAsync(file))
  }

  private async loadAsync(file: string): Promise<void> {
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

  private requireFile(module: CommonJsModule, file: string): void {
    if (this.canWait && !isInstalled(file) && isEsModule(file) && importsFirst(module.parent))
      throw this.asyncLoadRequired(file)
    const entry = this.compiled(file)
    separateResolveCache(module, entry.tsconfig)
    const code = entry.saved ?? this.compile(entry)
    this.runCompiled(module, code, file, entry.saved === undefined ? undefined : entry)
    // As in Node's require() of an ES module, an export with this name replaces the exports.
    if (Object.getOwnPropertyDescriptor(Object(module.exports), 'module.exports')?.get) {
      module.exports = module.exports['module.exports']
    }
  }

  private compile(entry: ReturnType<CompileCache>): string {
    const { file, source } = entry
    const ahead = this.compiledAhead
    this.misses++
    try {
      // The compiler is an entry of the build, since `require` cannot wait for a lazy chunk.
      const { runSync, toCommonJs }: typeof import('./compile/compile') = require(join(__dirname, 'compile.js'))
      const code = ahead?.file === file && ahead.source === source ? ahead.code : runSync(toCommonJs(entry))
      entry.save(code)
      return code
    } catch (error) {
      const awaitsAtTop = /Top-level await/.test(String((error as Error).message))
      throw awaitsAtTop && this.canWait ? this.asyncLoadRequired(file) : error
    }
  }

  /** Bytecode is kept only for a file that came from the cache, so that a machine's one run pays nothing for it. */
  private runCompiled(module: CommonJsModule, code: string, file: string, entry?: CacheEntry): unknown {
    const compiled = canRunFromBytecode(module, code) ? withSharedHelpers(code) : undefined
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

function resolveToUrl(specifier: string, from: string): string {
  const found = createRequire(from).resolve(specifier)
  return isAbsolute(found) ? pathToFileURL(found).href : found
}
