/**
 * The modules of a test file that has mocks. Each module that leads to a mocked one gets a private copy; all others are
 * the process's own. So no shared module ever holds a mock, and no other test file can see one.
 */
import { realpathSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import { currentAttempt } from '../../base/globals/current-attempt'
import { sharedState } from '../../base/globals/shared-state'
import { createPathCanonicalizer } from '../../base/os/paths'
import { describeType, fieldOf } from '../../base/values/type-checks'

import { AsyncLoadRequired, type Isolation, type Loaded, loaderFor, type ModuleLoader } from '../../core/load/loader'
import { isEsModule, isProjectScript } from '../../core/load/module-format'
import { asCommonJs, commonJs, nativeImport } from '../../core/load/private-api'
import { isolatedFiles, nameSharedPackageIn } from './isolated-packages'
import { tieToAttempt } from './lifetime'
import type { Factory, ModuleMock } from './mock-module'
import { MockedModule } from './mocked-module'
import { ModuleImports } from './module-imports'
import { PrivateModule, type Router } from './private-module'
import { loadTimeUsing } from './using-scope'

const canonicalPath = createPathCanonicalizer()

/** With `isolation`, every module of the project and of its packages gets a private copy, whether or not it leads to a mock. */
export async function loadWithMocks(root: string, paths: string[], isolation?: Isolation): Promise<Loaded> {
  const { setupFiles = [], packages = [] } = isolation ?? {}
  const files = paths.map((path) => canonicalPath(realpathSync(path)))
  const imports = sharedState('moduleDependencies', () => new ModuleImports(root))
  const isIsolated = packages.length > 0 ? sharedState('isolatedFiles', () => isolatedFiles(packages)) : undefined
  const entries = [...setupFiles, ...files]
  const modules = new MockedFile(loaderFor(root), imports, entries, isolation !== undefined, isIsolated)
  try {
    isolation?.onReady(() => modules.reset())
    for (const path of setupFiles) await isolation?.loadSetupFile(path, () => modules.load(path))
    for (const mockFile of files.slice(0, -1)) await modules.load(mockFile)
    return await modules.load(files.at(-1) as string)
  } catch (error) {
    throw isolation ? nameSharedPackageIn(error, packages) : error
  }
}

/** A CommonJS module's exports, as compiled imports expect them. */
function asNamespace(exports: unknown): object {
  const hasOwnDefault = fieldOf(exports, '__esModule') && 'default' in Object(exports)
  const names = [...new Set([...Object.keys(Object(exports)), 'default'])]
  const getters = names.map((name) => [
    name,
    { enumerable: true, get: () => (name === 'default' && !hasOwnDefault ? exports : Object(exports)[name]) },
  ])
  return asCommonJs(Object.defineProperties({}, Object.fromEntries(getters)))
}

/** What an import leads to. */
type ImportSource = { mock: MockedModule } | { file: string; key: string } | undefined

/** An import in progress. */
interface ImportRequest {
  from: PrivateModule
  /** The modules that are waiting for this one, to detect a cycle. */
  waiting?: readonly PrivateModule[]
  /** Set when this mock's factory asks for the real module. */
  originalOf?: MockedModule
}

class MockedFile implements Router {
  private mocks: MockedModule[] = []
  private lastMockId = 0
  /** By a file's path and the mocks that it leads to. */
  private copies = new Map<string, PrivateModule>()

  constructor(
    private readonly loader: ModuleLoader,
    private readonly imports: ModuleImports,
    private readonly entries: readonly string[],
    private readonly copiesAll: boolean,
    private readonly isIsolated: ((installedFile: string) => boolean) | undefined,
  ) {}

  /** Later imports load new copies. Returns the function that brings the present ones back. */
  reset(): () => void {
    const { copies } = this
    this.copies = new Map()
    return () => {
      this.copies = copies
    }
  }

  async load(file: string): Promise<Loaded> {
    const loaded = await this.importCopy(file, file, [])
    for (const mock of this.mocks) await mock.ready
    return loaded
  }

  require(specifier: string, from: PrivateModule): unknown {
    const source = this.sourceOf(specifier, { from })
    if (!source) return this.bindToImporter(specifier, from.requireShared(specifier), from)
    if ('file' in source) return this.requireCopy(source.file, source.key, from)
    const { mock } = source
    if (!mock.result && this.loader.canWait) throw new AsyncLoadRequired(specifier, () => mock.ready)
    return mock.exports
  }

  import(specifier: string, from: PrivateModule): Promise<Loaded> {
    return this.importFor(specifier, { from })
  }

  private async importFor(specifier: string, request: ImportRequest): Promise<Loaded> {
    const { from, waiting = [] } = request
    const source = this.sourceOf(specifier, request)
    if (!source)
      return { exports: this.bindToImporter(specifier, (await this.importShared(specifier, from)).exports, from) }
    if ('file' in source) return this.importCopy(source.file, source.key, waiting)
    await source.mock.ready
    return { exports: source.mock.exports }
  }

  /** Returns the shared module, as if there were no mocks. */
  private async importShared(specifier: string, from: PrivateModule): Promise<Loaded> {
    const target = this.imports.targetOf(specifier, from.filename)
    const isRequired = target !== undefined && (target !== specifier || /^(staf|node:)/.test(target))
    if (isRequired && !isEsModule(from.filename)) return this.loader.retrying(() => from.requireShared(specifier))
    this.loader.allowImports()
    const namespace = await nativeImport(specifier, from.filename)
    const required = this.copiesAll && target !== undefined ? commonJs._cache[target] : undefined
    // Node finds only some of a CommonJS package's names. Jest and Vitest give them all, and unwrap a compiled default.
    if (required && required.exports === fieldOf(namespace, 'default'))
      return { exports: asNamespace(required.exports) }
    return { exports: asCommonJs(namespace) }
  }

  private sourceOf(specifier: string, { from, originalOf }: ImportRequest): ImportSource {
    const target = this.imports.targetOf(specifier, from.filename)
    if (target === undefined) return undefined
    const attempt = currentAttempt()
    // No package sees a mock, whether it is shared or a copy.
    const visible = this.isIsolated?.(from.filename) && !this.entries.includes(from.filename) ? [] : this.mocks
    const active = visible.filter((mock) => !mock.owner() || mock.owner() === attempt)
    const mock = active.findLast((each) => each.target === target)
    // The real module may import its way back to itself while the factory waits for it.
    const leadsBack = (): boolean => this.imports.transitiveImportsOf(target).targets.has(from.filename)
    const isCycle = mock && !mock.result && mock.wantsOriginal && leadsBack()
    if (mock && !originalOf && !isCycle) return { mock }
    if (!isProjectScript(target)) return this.isIsolated?.(target) ? { file: target, key: target } : undefined
    if (this.entries.includes(target) || this.imports.scan(target)?.mocksModules) return { file: target, key: target }
    if (this.copiesAll && active.length === 0) return { file: target, key: `${target}\0` }
    const { targets, computesImports, mocksModules } = this.imports.transitiveImportsOf(target)
    const reached = active.filter((each) => each.target !== target && (computesImports || targets.has(each.target)))
    if (reached.length === 0 && !mocksModules && !this.copiesAll) return undefined
    return { file: target, key: [target, ...reached.map(({ id }) => id), ''].join('\0') }
  }

  private requireCopy(file: string, key: string, parent?: PrivateModule): unknown {
    const known = this.copies.get(key)
    if (known) return known.exports
    const asyncRequired = (): AsyncLoadRequired => new AsyncLoadRequired(file, () => this.runAsync(file, key, []))
    if (isEsModule(file) && this.loader.canWait) throw asyncRequired()
    const module = new PrivateModule(file, this, parent)
    this.copies.set(key, module)
    try {
      module.load(file)
      return module.exports
    } catch (error) {
      this.copies.delete(key)
      if (!(error instanceof AsyncLoadRequired)) throw error
      // Each retry would create its mocks again, and so never end.
      if (module.hasMocked) throw new Error(`${file}: require() cannot wait for ${error.file}. Use "await import()".`)
      throw error.file === file ? asyncRequired() : error
    }
  }

  private async importCopy(file: string, key: string, waiting: readonly PrivateModule[]): Promise<Loaded> {
    const known = this.copies.get(key)
    if (known && !waiting.includes(known)) await known.loading
    if (!known && isEsModule(file)) await this.runAsync(file, key, waiting)
    return this.loader.retrying(() => this.requireCopy(file, key))
  }

  private runAsync(file: string, key: string, waiting: readonly PrivateModule[]): Promise<void> {
    const from = new PrivateModule(file, this)
    const importer = (specifier: string): Promise<Loaded> =>
      this.importFor(specifier, { from, waiting: [...waiting, from] })
    this.copies.set(key, from)
    // Node keeps one source map for each script's name, and the shared copy of an ES module has another.
    const scriptName = isEsModule(file) ? `${file}.mocked` : file
    from.loading = this.loader.runAsync(from, importer, scriptName).catch((error: unknown) => {
      this.copies.delete(key)
      throw error
    })
    return from.loading
  }

  /** Replaces two exports: a `mockModule` that knows its caller, and a `createRequire` that sees the mocks. */
  private bindToImporter(specifier: string, exports: unknown, from: PrivateModule): unknown {
    const withMore = (more: object): object => asCommonJs({ ...Object(exports), ...more })
    if (specifier === 'staf/mock') {
      return withMore({ mockModule: (name: string, factory: Factory<unknown>) => this.mock(name, factory, from) })
    }
    if (!/^(node:)?module$/.test(specifier) || !isEsModule(from.filename)) return exports
    const { createRequire } = exports as typeof import('node:module')
    return withMore({
      createRequire(place: string | URL) {
        const real = createRequire(place)
        const isOwn = [from.filename, pathToFileURL(from.filename).href].includes(String(place))
        return isOwn ? Object.assign((name: string) => from.require(name), real) : real
      },
    })
  }

  private mock(specifier: string, factory: Factory<unknown>, from: PrivateModule): ModuleMock<unknown> {
    if (typeof specifier !== 'string' || typeof factory !== 'function') {
      const given = `${describeType(specifier)} and ${describeType(factory)}`
      throw new TypeError(`mockModule takes a specifier and a function that returns the exports, but got ${given}.`)
    }
    const target = this.imports.targetOf(specifier, from.filename)
    if (target === undefined) {
      const fix = 'Write the specifier as an import in that file would'
      throw new Error(`mockModule cannot find '${specifier}' from ${from.filename}. ${fix}.`)
    }
    const mock = new MockedModule(++this.lastMockId, specifier, target)
    const site = currentAttempt() ? undefined : new Error()
    const restore = (): void => {
      this.mocks = this.mocks.filter((each) => each !== mock)
    }
    const original = async (): Promise<unknown> => {
      mock.wantsOriginal = true
      // The mocks that follow this one in its file are declared first, so that the real module sees them too.
      await undefined
      return (await this.importFor(specifier, { from, originalOf: mock })).exports
    }
    mock.build(() => factory(original))
    this.mocks.push(mock)
    from.hasMocked = true
    mock.owner = tieToAttempt(() => {
      restore()
      for (const key of this.copies.keys()) if (key.includes(`\0${mock.id}\0`)) this.copies.delete(key)
      return mock.ready
    })
    return {
      get exports() {
        return mock.exports
      },
      ready: mock.ready,
      calls: (name) => mock.calls(name),
      original,
      restore,
      [Symbol.dispose]() {
        // At the top of a file, `using` ends before the first test.
        const scope = site && loadTimeUsing(site)
        if (!scope || scope.lines) restore()
      },
    }
  }
}
