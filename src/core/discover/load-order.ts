/**
 * A module runs once, so what it declares through `staf/suite` goes to the first test file that imports it.
 * A process that loads only some files must keep that order to find the same tests and hooks.
 */
import { sep } from 'node:path'
import type { SourceAccess } from './class-sites'

export interface OrderedFile {
  path: string
  file: string
}

export class LoadOrder {
  private readonly reached = new Map<string, Promise<string[]>>()

  constructor(private readonly source: SourceAccess) {}

  /** Those of `earlier`, the files that declared something before it, that must be loaded before `path`. */
  async before(path: string, earlier: readonly OrderedFile[]): Promise<string[]> {
    const shared = new Set(await this.suiteModulesOf(path))
    const needed: string[] = []
    for (const other of earlier.toReversed()) {
      const suiteModules = await this.suiteModulesOf(other.path)
      if (!suiteModules.some((module) => shared.has(module))) continue
      for (const module of suiteModules) shared.add(module)
      needed.unshift(other.file)
    }
    return needed
  }

  /** The modules that import `staf/suite`, among the file and all that it imports from the project. */
  private suiteModulesOf(path: string): Promise<string[]> {
    if (!this.reached.has(path)) this.reached.set(path, this.walk(path))
    return this.reached.get(path) as Promise<string[]>
  }

  private async walk(start: string): Promise<string[]> {
    const suiteModules: string[] = []
    const paths = new Set([start])
    for (const path of paths) {
      const { imports } = await this.source.outlineOf(path).catch(() => ({ imports: [] as string[] }))
      if (imports.includes('staf/suite')) suiteModules.push(path)
      for (const specifier of imports.filter((name) => !/^staf(\/|$)/.test(name))) {
        const next = this.source.resolve(specifier, path) ?? ''
        if (/\.[cm]?[jt]sx?$/.test(next) && !next.includes(`${sep}node_modules${sep}`)) paths.add(next)
      }
    }
    return suiteModules
  }
}
