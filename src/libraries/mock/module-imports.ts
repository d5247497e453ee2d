/** Tells which modules a file of the project depends on, as `require` resolves them. Installed packages are not read. */

import { createRequire, isBuiltin } from 'node:module'
import { fileURLToPath } from 'node:url'
import { memoize } from '../../base/values/functions'
import { type ImportScanner, importScanner, reachable } from '../../core/inputs/import-graph'

interface TransitiveImports {
  /** The file, and what it imports directly or not. */
  targets: Set<string>
  /** One of them computes a specifier, and so may import anything. */
  computesImports: boolean
  /** One of them calls `mockModule`. */
  mocksModules: boolean
}

export class ModuleImports {
  readonly scan: ImportScanner

  constructor(root: string) {
    this.scan = importScanner(root)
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

  readonly transitiveImportsOf = memoize((file: string): TransitiveImports => {
    const targets = reachable([file], this.importsOf)
    const scans = [...targets].map(this.scan)
    return {
      targets,
      computesImports: scans.some((scan) => scan?.computesImports),
      mocksModules: scans.some((scan) => scan?.mocksModules),
    }
  })

  private readonly importsOf = memoize(
    (file: string) => this.scan(file)?.imports.flatMap((each) => this.targetOf(each, file) ?? []) ?? [],
  )
}
