/** Loads a test file, after the config's `globals` and `setupFiles`, once in a process or, under `isolate`, for each file. */
import { declaredTests } from '../../base/globals/declared-tests'
import type { RunnerGlobals } from '../../base/model/runner-globals'
import { type Isolation, type Loaded, loaderFor, type MockingLoader } from '../load/loader'
import { isInstalled } from '../load/module-format'
import type { ProjectSources } from './project-sources'
import { fromRoot } from './test-files'

export interface SetupOptions {
  root: string
  setupFiles?: readonly string[]
  /** The config's `isolate`. An array also names packages. */
  isolate?: boolean | readonly string[]
  installGlobals?: (() => Promise<RunnerGlobals>) | undefined
  loadWithMocks?: MockingLoader
  /** Wraps the loading of each file, to catch one that can never finish. */
  guard?<T>(loading: Promise<T>, what: string): Promise<T>
}

export class ProcessSetup {
  globals: RunnerGlobals | undefined
  /** If a setup file fails, no test file is loaded. */
  failure: { error: unknown; file: string } | undefined
  /** The hooks that the setup files declared. */
  private readonly blocks: unknown[] = []
  private readonly perFile: string[] = []

  constructor(private readonly options: SetupOptions) {}

  async run(): Promise<this> {
    const { root, setupFiles = [], isolate, installGlobals, guard = (loading) => loading } = this.options
    this.globals = await installGlobals?.()
    if (isolate) this.perFile.push(...setupFiles.filter((path) => !isInstalled(path)))
    for (const path of setupFiles.filter((each) => !this.perFile.includes(each))) {
      const file = fromRoot(root, path)
      try {
        const loading = this.loadSetupFile(path, () => loaderFor(root).load(path), this.blocks)
        await guard(loading, `Loading ${file}`)
      } catch (error) {
        declaredTests().length = 0
        this.failure = { error, file }
        break
      }
    }
    return this
  }

  /** Loads it like any other file, unless it is isolated, or it or its `.mock` sibling mocks modules. */
  async loadTestFile(
    path: string,
    file: string,
    sources: ProjectSources,
  ): Promise<Loaded & { setupBlocks: unknown[] }> {
    const setupBlocks = [...this.blocks]
    const { root, isolate, loadWithMocks } = this.options
    const load = async (): Promise<Loaded> => {
      const mockFiles = sources.mockFilesOf(path)
      const isPlain = !isolate && mockFiles.length === 0 && !sources.outlineIfValid(path)?.mocksModules
      if (isPlain || !loadWithMocks) return loaderFor(root).load(path)
      const isolation: Isolation = {
        setupFiles: this.perFile,
        packages: Array.isArray(isolate) ? isolate : [],
        loadSetupFile: (setupFile, load) => this.loadSetupFile(setupFile, load, setupBlocks),
        onReady: (resetModules) => this.globals?.useModuleReset(resetModules),
      }
      return loadWithMocks([...mockFiles, path], isolate ? isolation : undefined)
    }
    const { exports } = await (this.globals?.loadTestFile(path, file, load) ?? load())
    return { exports, setupBlocks }
  }

  private async loadSetupFile(path: string, load: () => Promise<Loaded>, setupBlocks: unknown[]): Promise<void> {
    await (this.globals?.loadSetupFile(path, load) ?? load())
    const file = fromRoot(this.options.root, path)
    const setupRuns = this.perFile.includes(path) ? 'perFile' : 'once'
    for (const build of declaredTests().splice(0)) build({ file, calls: [], setupBlocks, setupRuns })
  }
}

let setup: Promise<ProcessSetup> | undefined

export function setUpProcess(options: SetupOptions): Promise<ProcessSetup> {
  setup ??= new ProcessSetup(options).run()
  return setup
}
