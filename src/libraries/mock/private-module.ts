/** A copy of a module that stays out of Node's caches, and whose imports are routed by whoever made it. */
import Module from 'node:module'
import { editText, replaceNode } from '../../core/load/compile/edits'
import type { Loaded } from '../../core/load/loader'
import { type CommonJsModule, commonJs, placeModule } from '../../core/load/private-api'
import { compiledNodes } from '../../core/load/source/syntax'
import { deferSourceMap, MAP_COMMENT } from '../../core/load/speed/lazy-source-maps'

export interface Router {
  require(specifier: string, from: PrivateModule): unknown
  import(specifier: string, from: PrivateModule): Promise<Loaded>
}

/** Has the length of `import`, so that columns and source maps stay right. */
const ROUTED_IMPORT = '$mport'

export class PrivateModule extends commonJs {
  /** Set if it is loaded asynchronously. */
  loading: Promise<void> | undefined
  hasMocked = false

  constructor(
    file: string,
    private readonly router: Router,
    parent?: CommonJsModule,
  ) {
    super(file, parent)
    placeModule(this, file)
  }

  override require(specifier: string): unknown {
    return this.router.require(specifier, this)
  }

  /** What `require` gives in any other module. */
  requireShared(specifier: string): unknown {
    return Module.prototype.require.call(this, specifier)
  }

  /** Stands in for `import()`. */
  async importRouted(specifier: unknown): Promise<unknown> {
    const { exports } = await this.router.import(String(specifier), this)
    return Object(exports).__esModule ? exports : { ...Object(exports), default: exports }
  }

  override _compile(code: string, file: string): unknown {
    try {
      return super._compile(routeImports(code), file)
    } finally {
      // Node keeps the last map that it got for a file, and drops it with its module, and this copy is short-lived.
      if (code.includes(MAP_COMMENT)) deferSourceMap(file, code.slice(code.lastIndexOf(MAP_COMMENT)))
    }
  }
}

function routeImports(code: string): string {
  const imports = /\bimport\s*\(/.test(code) ? compiledNodes(code).filter(({ type }) => type === 'Import') : []
  if (imports.length === 0) return code
  const edits = imports.map((node) => replaceNode(node, ROUTED_IMPORT))
  return `${editText(code, edits)}\nfunction ${ROUTED_IMPORT}(specifier) { return module.importRouted(specifier) }`
}
