/** What a suite's files import, and which mock files they have. It runs none of them. */
import { readdirSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { loaderFor } from '../load/loader'
import { isProjectScript } from '../load/module-format'
import { type Outliner, outlinerFor } from '../load/source/outline'

const MOCK_FILE = /\.mock\.([cm]?[jt]s|tsx)$/

export class ProjectSources {
  readonly outlineOf: Outliner
  /** By folder. */
  private readonly mockFiles = new Map<string, string[]>()
  private readonly suiteModules = new Map<string, string[]>()

  constructor(private readonly root: string) {
    this.outlineOf = outlinerFor(root)
  }

  /** The file and all that it imports from the project, depth first. One that does not parse is left out. */
  *withImports(path: string, seen = new Set<string>()): Generator<string> {
    if (seen.has(path) || !isProjectScript(path)) return
    seen.add(path)
    const imports = this.outlineIfValid(path)?.imports
    if (imports) yield path
    for (const specifier of imports?.filter((name) => !/^staf(\/|$)/.test(name)) ?? [])
      yield* this.withImports(loaderFor(this.root).resolve(specifier, path) ?? '', seen)
  }

  /** `cart.mock.ts` belongs to `cart.test.ts`, `cart.spec.ts`, `cart.e2e.ts` and `cart-test.ts`. */
  mockFilesOf(path: string): string[] {
    const dir = dirname(path)
    const names =
      this.mockFiles.get(dir) ??
      readdirSync(dir)
        .filter((name) => MOCK_FILE.test(name))
        .sort()
    this.mockFiles.set(dir, names)
    const stem = /^(.*)(?:[.-]test|\.spec|\.e2e)\.\w+$/.exec(basename(path))?.[1]
    return names.filter((name) => name.replace(MOCK_FILE, '') === stem).map((name) => join(dir, name))
  }

  /** The compiler explains a file that does not parse. */
  outlineIfValid(path: string): ReturnType<Outliner> | undefined {
    try {
      return this.outlineOf(path)
    } catch {
      return undefined
    }
  }

  /**
   * A module runs once, so what it declares through `staf/suite` goes to the first test file that imports it. This
   * gives those of `earlier` that a process must load before `path` to find the same tests and hooks.
   */
  loadedBefore(path: string, earlier: readonly { path: string; file: string }[]): string[] {
    const shared = new Set(this.suiteModulesOf(path))
    const needed: string[] = []
    for (const other of earlier.toReversed()) {
      const suiteModules = this.suiteModulesOf(other.path)
      if (!suiteModules.some((module) => shared.has(module))) continue
      for (const module of suiteModules) shared.add(module)
      needed.unshift(other.file)
    }
    return needed
  }

  private suiteModulesOf(path: string): string[] {
    const importsSuite = (each: string): boolean => this.outlineOf(each).imports.includes('staf/suite')
    const found = this.suiteModules.get(path) ?? [...this.withImports(path)].filter(importsSuite)
    this.suiteModules.set(path, found)
    return found
  }
}
