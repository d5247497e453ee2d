/**
 * The modules of a test file that has mocks. Each module that leads to a mocked one gets a private copy; all others are
 * the process's own. So no shared module ever holds a mock, and no other file can meet one.
 */
import { pathToFileURL } from 'node:url'
import { asCommonJs } from '../load/commonjs'
import { type Loaded, type Loader, loaderFor } from '../load/loader'
import { isEsModule } from '../load/module-format'
import { MustWait } from '../load/must-wait'
import { currentAttempt } from '../model/current-attempt'
import { sharedState } from '../model/shared-state'
import { kindOf } from '../model/values'
import { ImportGraph } from './import-graph'
import { tieToAttempt } from './lifetime'
import type { Factory, ModuleMock } from './mock-module'
import { Replacement } from './module-mock'
import { PrivateModule, type Router } from './private-module'

/** Loads the files in order, and gives the exports of the last. */
export async function loadWithMocks(root: string, files: string[]): Promise<Loaded> {
  const graph = sharedState('importGraph', () => new ImportGraph(root))
  const modules = new MockedFile(loaderFor(root), graph, files)
  let loaded: Loaded = { exports: undefined }
  for (const file of files) loaded = await modules.load(file)
  return loaded
}

/** What an import leads to. */
type Source = { mock: Replacement } | { file: string; key: string } | undefined

/** An import under way. */
interface Request {
  from: PrivateModule
  /** The modules that are waiting for this one, to tell a cycle. */
  waiting?: readonly PrivateModule[]
  /** The real module is asked for, from behind this mock. */
  behind?: Replacement
}

class MockedFile implements Router {
  private mocks: Replacement[] = []
  private mocksMade = 0
  /** By a file's path and the mocks that it leads to. */
  private readonly copies = new Map<string, PrivateModule>()

  constructor(
    private readonly loader: Loader,
    private readonly graph: ImportGraph,
    private readonly entries: readonly string[],
  ) {}

  async load(file: string): Promise<Loaded> {
    const loaded = await this.importCopy(file, file, [])
    for (const mock of this.mocks) await mock.ready
    return loaded
  }

  require(specifier: string, from: PrivateModule): unknown {
    const source = this.sourceOf(specifier, { from })
    if (!source) return this.bound(specifier, from.requireShared(specifier), from)
    if ('file' in source) return this.requireCopy(source.file, source.key, from)
    const { mock } = source
    if (!mock.made && this.loader.canWait) throw new MustWait(specifier, () => mock.ready)
    return mock.exports
  }

  import(specifier: string, from: PrivateModule): Promise<Loaded> {
    return this.importFor(specifier, { from })
  }

  private async importFor(specifier: string, request: Request): Promise<Loaded> {
    const { from, waiting = [] } = request
    const source = this.sourceOf(specifier, request)
    if (!source) return { exports: this.bound(specifier, (await this.importShared(specifier, from)).exports, from) }
    if ('file' in source) return this.importCopy(source.file, source.key, waiting)
    await source.mock.ready
    return { exports: source.mock.exports }
  }

  /** Gives the copy that the file would get with no mocks about. */
  private async importShared(specifier: string, from: PrivateModule): Promise<Loaded> {
    const target = this.graph.targetOf(specifier, from.filename)
    const isRequired = target !== undefined && (target !== specifier || /^(staf|node:)/.test(target))
    if (isRequired && !isEsModule(from.filename)) return this.loader.retrying(() => from.requireShared(specifier))
    this.loader.allowImports()
    return { exports: asCommonJs(await from.importShared(specifier)) }
  }

  private sourceOf(specifier: string, { from, behind }: Request): Source {
    const target = this.graph.targetOf(specifier, from.filename)
    if (target === undefined) return undefined
    const attempt = currentAttempt()
    const active = this.mocks.filter((mock) => !mock.owner() || mock.owner() === attempt)
    const mock = active.findLast((each) => each.target === target)
    // The real module may import its way back to itself while the factory waits for it.
    const isCycle = mock && !mock.made && mock.wantsOriginal && this.leadsTo(target, from.filename)
    if (mock && !behind && !isCycle) return { mock }
    if (!this.graph.isProjectFile(target)) return undefined
    if (this.entries.includes(target) || this.graph.outlineOf(target)?.mocksModules)
      return { file: target, key: target }
    const { targets, isOpen, mocksModules } = this.graph.reachOf(target)
    const reached = active.filter((each) => each.target !== target && (isOpen || targets.has(each.target)))
    if (reached.length === 0 && !mocksModules) return undefined
    return { file: target, key: [target, ...reached.map(({ id }) => id), ''].join('\0') }
  }

  private leadsTo(from: string, to: string): boolean {
    return this.graph.reachOf(from).targets.has(to)
  }

  private requireCopy(file: string, key: string, parent?: PrivateModule): unknown {
    const known = this.copies.get(key)
    if (known) return known.exports
    const mustWait = (): MustWait => new MustWait(file, () => this.runAsync(file, key, []))
    if (isEsModule(file) && this.loader.canWait) throw mustWait()
    const module = new PrivateModule(file, this, parent)
    this.copies.set(key, module)
    try {
      module.load(file)
      return module.exports
    } catch (error) {
      this.copies.delete(key)
      if (!(error instanceof MustWait)) throw error
      // Trying again would make its mocks anew, for ever.
      if (module.hasMocked) throw new Error(`${file}: require() cannot wait for ${error.file}. Use "await import()".`)
      throw error.file === file ? mustWait() : error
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

  /** Hands out a `mockModule` that knows its caller, and a `createRequire` that sees the mocks. */
  private bound(specifier: string, exports: unknown, from: PrivateModule): unknown {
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
      const given = `${kindOf(specifier)} and ${kindOf(factory)}`
      throw new TypeError(`mockModule takes a specifier and a function that returns the exports, but got ${given}.`)
    }
    const target = this.graph.targetOf(specifier, from.filename)
    if (target === undefined) {
      const fix = 'Write the specifier as an import in that file would'
      throw new Error(`mockModule cannot find '${specifier}' from ${from.filename}. ${fix}.`)
    }
    const mock = new Replacement(++this.mocksMade, specifier, target)
    const restore = (): void => {
      this.mocks = this.mocks.filter((each) => each !== mock)
    }
    const original = async (): Promise<unknown> => {
      mock.wantsOriginal = true
      // The mocks that follow this one in its file are declared first, so that the real module sees them too.
      await undefined
      return (await this.importFor(specifier, { from, behind: mock })).exports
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
      [Symbol.dispose]: restore,
    }
  }
}
