/** Loads a suite's files, each in the format that Node gives it, so that every module has one copy. */

import { createRequire } from 'node:module'
import { isAbsolute, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { sharedState } from '../../base/globals/shared-state'
import { unlessThrows } from '../../base/values/functions'
import { type CompileCache, openCompileCache, WRAPPER } from './compile/cache'
import { importMetaOf, isEsModule, isInstalled } from './module-format'
import { asCommonJs, type CommonJsModule, commonJs, nativeImport, placeModule } from './private-api'
import { type Redirects, redirectImport, redirectRequire, registerOnHooksThread } from './register-hooks'
import { hookRequire, separateResolveCache } from './require-hooks'
import type { CachedSource } from './source-cache'
import { canRunFromBytecode, runModule, speedLayerIsOn } from './speed/bytecode'
import type { CompileAhead } from './speed/compile-ahead'
import { deferSourceMap, MAP_COMMENT } from './speed/lazy-source-maps'
import { TsconfigFinder } from './tsconfig'

/** A module's exports, boxed because they may have a `then`. */
export interface Loaded {
  exports: unknown
}

/** Under the config's `isolate`, a file gets its own copy of the project's modules, and of the setup files. */
export interface Isolation {
  setupFiles: readonly string[]
  /** The installed packages that it gets its own copy of too. */
  packages: readonly string[]
  loadSetupFile(path: string, load: () => Promise<Loaded>): Promise<void>
  /** Gets the function behind `jest.resetModules()`. */
  onReady(resetModules: () => () => void): void
}

/** Loads the files in order, with private copies of the modules that they mock or isolate. Gives the exports of the last. */
export type MockingLoader = (paths: string[], isolation?: Isolation) => Promise<Loaded>

type Importer = (specifier: string) => Promise<Loaded>

type WorkerThreads = typeof import('node:worker_threads')
type AsyncBody = (importer: Importer, importMeta: object) => Promise<void>

/** Thrown through a `require` chain by a file that must be loaded asynchronously. Its importers are then loaded again. */
export class AsyncLoadRequired extends Error {
  constructor(
    readonly file: string,
    readonly wait: () => Promise<unknown>,
  ) {
    super(`${file} must be loaded with import(), not require().`)
  }
}

/** After this many cache misses, the remaining files are assumed to be missing too. */
const COLD_CACHE_MISSES = 3

/** The hooks are global, so a process has one loader, for the first root. */
export function loaderFor(root: string): ModuleLoader {
  return sharedState('loader', () => new ModuleLoader(root))
}

export class ModuleLoader {
  private readonly tsconfigs: TsconfigFinder
  private readonly compiled: CompileCache
  private readonly compiledAsync: CompileCache
  private readonly require: NodeJS.Require
  /** True inside `retrying`. */
  canWait = false
  private hasImportHooks = false
  private readonly redirects: Redirects[] = []
  private readonly warnings = new Set<string>()
  private readonly told = new Set<string>()
  private readHookWarning: (() => { message: string } | undefined) | undefined
  private misses = 0
  private ahead: CompileAhead | undefined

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

  /** Call it before loading each of many files. If the cache is cold, it compiles ahead. */
  async prepare(files: readonly string[], index: number): Promise<void> {
    if (this.misses >= COLD_CACHE_MISSES && files.length - index >= COLD_CACHE_MISSES && speedLayerIsOn())
      this.ahead ??= new (await import('./speed/compile-ahead')).CompileAhead(this.compiled)
    await this.ahead?.advanceTo(files, index)
  }

  /** For callers that cannot wait. An ES module is compiled to CommonJS, and top-level await is an error. */
  loadSync(file: string): unknown {
    return this.require(file)
  }

  /** The file that `specifier` means inside `from`, if it can be found. */
  resolve(specifier: string, from: string): string | undefined {
    return unlessThrows(() => createRequire(from).resolve(specifier))
  }

  private importFile(file: string): Promise<unknown> {
    this.allowImports()
    return nativeImport(pathToFileURL(file).href)
  }

  /** Registers the hooks that let `import()` load TypeScript. They need a thread, so they start only when needed. */
  allowImports(): void {
    if (this.hasImportHooks) return
    this.hasImportHooks = true
    registerOnHooksThread('./import-format-hook.js', {})
    // The CommonJS build of tsx/esm/api cannot find its own hooks, so they are named directly.
    registerOnHooksThread('tsx/esm', { tsconfig: false })
    const { MessageChannel, receiveMessageOnPort }: WorkerThreads = require('node:worker_threads')
    const { port1, port2: warnings } = new MessageChannel()
    this.readHookWarning = () => receiveMessageOnPort(port1)
    registerOnHooksThread('./import-hooks.js', { root: this.root, tsconfig: this.tsconfigs.forAll, warnings }, [
      warnings,
    ])
    for (const redirects of this.redirects) redirectImport(redirects)
  }

  /** From now on, each file with `import` or `export` runs in strict mode, as under tsc, Babel and Vite. */
  useStrictModules(): void {
    this.tsconfigs.hasOnlyStrictModules = true
  }

  /** What was wrong with the tsconfigs of the files loaded since the last call. Each message is given once. */
  takeWarnings(): string[] {
    for (let next = this.readHookWarning?.(); next; next = this.readHookWarning?.()) this.warnings.add(next.message)
    return [...this.warnings].filter((message) => !this.told.has(message) && this.told.add(message))
  }

  /** From now on, each of these specifiers means the file given for it. */
  redirect(redirects: Redirects): void {
    this.redirects.push(redirects)
    redirectRequire(redirects)
    if (this.hasImportHooks) redirectImport(redirects)
  }

  /**
   * Calls `attempt` until it no longer throws `AsyncLoadRequired`, and waits in between. Imports run before the code of
   * the file that has them, so trying again repeats no work.
   */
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

  /** Runs the module's file, which may await at its top level, and gets its static imports from `importer`. */
  async runAsync(module: CommonJsModule, importer: Importer, scriptName = module.filename): Promise<void> {
    const file = module.filename
    const entry = this.compiledAsync(file)
    separateResolveCache(module, entry.tsconfig)
    const code = entry.saved ?? entry.save((await import('./compile/async-module')).compileAsyncModule(entry))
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
    this.misses++
    try {
      // The compiler is an entry of the build, since `require` cannot wait for a lazy chunk.
      const { compileSync }: typeof import('./compile/compile') = require(join(__dirname, 'compile.js'))
      return entry.save(this.ahead?.codeOf(entry) ?? compileSync(entry, 'cjs'))
    } catch (error) {
      const awaitsAtTop = /Top-level await/.test(String((error as Error).message))
      throw awaitsAtTop && this.canWait ? this.asyncLoadRequired(entry.file) : error
    }
  }

  /** Bytecode is kept only for a file that came from the cache, so that a machine's one run pays nothing for it. */
  private runCompiled(module: CommonJsModule, code: string, file: string, entry?: CachedSource): unknown {
    if (!code.startsWith(`${WRAPPER.banner}\n`) || !canRunFromBytecode(module, code))
      return this.run(module, code, file)
    const mapAt = code.lastIndexOf(MAP_COMMENT)
    if (mapAt >= 0) deferSourceMap(file, code.slice(mapAt))
    return runModule(module, file, mapAt < 0 ? code : code.slice(0, mapAt), entry)
  }

  private run(module: CommonJsModule, code: string, file: string): unknown {
    if (code.includes('import(')) this.allowImports()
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
