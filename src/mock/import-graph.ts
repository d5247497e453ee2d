/** Tells from their source which modules a file of the project leads to. Installed packages are not looked into. */
import { createRequire, isBuiltin } from 'node:module'
import { isAbsolute, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { type Outline, syncOutlinerFor } from '../load/outline'

interface Reach {
  /** What the file imports, directly or not. */
  targets: Set<string>
  /** Some import on the way is computed, and may be anything. */
  isOpen: boolean
  /** The file, or one on the way, calls `mockModule`. */
  mocksModules: boolean
}

export class ImportGraph {
  private readonly readOutline: (file: string) => Outline
  private readonly edges = new Map<string, string[]>()
  private readonly reaches = new Map<string, Reach>()

  constructor(root: string) {
    this.readOutline = syncOutlinerFor(root)
  }

  /** One name for a module, however it is written: its path, or `node:name`. Undefined if there is no such module. */
  targetOf(specifier: string, from: string): string | undefined {
    if (isBuiltin(specifier)) return `node:${specifier.replace(/^node:/, '')}`
    if (/^staf(\/|$)/.test(specifier)) return specifier
    try {
      return createRequire(from).resolve(specifier.startsWith('file:') ? fileURLToPath(specifier) : specifier)
    } catch (error) {
      // A package that can only be imported goes by its name.
      const isImportOnly = /^ERR_PACKAGE_(PATH_NOT_EXPORTED|IMPORT_NOT_DEFINED)$/.test(Object(error).code)
      return isImportOnly ? specifier : undefined
    }
  }

  isProjectFile(target: string): boolean {
    return isAbsolute(target) && /\.[cm]?[jt]sx?$/.test(target) && !target.includes(`${sep}node_modules${sep}`)
  }

  /** Undefined for a file that does not parse, which fails with a better message when it is loaded. */
  outlineOf(file: string): Outline | undefined {
    try {
      return this.isProjectFile(file) ? this.readOutline(file) : undefined
    } catch {
      return undefined
    }
  }

  reachOf(file: string): Reach {
    let reach = this.reaches.get(file)
    if (reach) return reach
    reach = { targets: new Set([file]), isOpen: false, mocksModules: false }
    for (const each of reach.targets) {
      const outline = this.outlineOf(each)
      if (!outline) continue
      reach.isOpen ||= outline.computesImports === true
      reach.mocksModules ||= outline.mocksModules === true
      for (const target of this.importsOf(each, outline)) reach.targets.add(target)
    }
    this.reaches.set(file, reach)
    return reach
  }

  private importsOf(file: string, { imports }: Outline): string[] {
    const targets = this.edges.get(file) ?? imports.flatMap((specifier) => this.targetOf(specifier, file) ?? [])
    this.edges.set(file, targets)
    return targets
  }
}
