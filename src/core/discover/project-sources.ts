/** What a suite's files import, and which mock files they have. It runs none of them. */

import { readdirSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { memoize, unlessThrows } from '../../base/values/functions'
import { loaderFor } from '../load/loader'
import { isProjectScript } from '../load/module-format'
import type { Outline } from '../load/source/outline'
import { outlinerFor } from '../load/source/read-outline'

const MOCK_FILE = /\.mock\.([cm]?[jt]s|tsx)$/

export class ProjectSources {
  readonly outlineOf: (file: string) => Outline
  private readonly mockFilesIn = memoize((dir: string) =>
    readdirSync(dir)
      .filter((name) => MOCK_FILE.test(name))
      .sort(),
  )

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
    const stem = /^(.*)(?:[.-]test|\.spec|\.e2e)\.\w+$/.exec(basename(path))?.[1]
    return this.mockFilesIn(dir)
      .filter((name) => name.replace(MOCK_FILE, '') === stem)
      .map((name) => join(dir, name))
  }

  /** The compiler explains a file that does not parse. */
  outlineIfValid(path: string): Outline | undefined {
    return unlessThrows(() => this.outlineOf(path))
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

  private readonly suiteModulesOf = memoize((path: string) =>
    [...this.withImports(path)].filter((each) => this.outlineOf(each).imports.includes('staf/suite')),
  )
}
