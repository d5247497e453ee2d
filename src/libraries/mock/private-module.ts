/** A copy of a module that stays out of Node's caches, and whose imports are routed by whoever made it. */
import Module from 'node:module'
import type { Node } from '@babel/types'
import { type CommonJsModule, commonJs, placeModule } from '../../core/load/commonjs'
import type { Loaded } from '../../core/load/loader'
import { childrenOf } from '../../core/load/source/syntax'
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

  /** Node's own `import()`, from this module's place. */
  importShared(specifier: string): Promise<object> {
    const code = 'return (specifier) => import(specifier)'
    const nativeImport = new commonJs(this.filename)._compile(code, `${this.filename}.import`)
    return (nativeImport as (specifier: string) => Promise<object>)(specifier)
  }

  /** Stands in for `import()`. */
  async importRouted(specifier: unknown): Promise<unknown> {
    return asNamespace((await this.router.import(String(specifier), this)).exports)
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

function asNamespace(exports: unknown): unknown {
  return Object(exports).__esModule ? exports : { ...Object(exports), default: exports }
}

function routeImports(code: string): string {
  if (!/\bimport\s*\(/.test(code)) return code
  const { parse }: typeof import('@babel/parser') = require('@babel/parser')
  let routed = code
  function visit(node: Node): void {
    if (node.type === 'Import') routed = routed.slice(0, node.start ?? 0) + ROUTED_IMPORT + routed.slice(node.end ?? 0)
    childrenOf(node).forEach(visit)
  }
  visit(parse(code, { allowReturnOutsideFunction: true, errorRecovery: true, attachComment: false }).program)
  return `${routed}\nfunction ${ROUTED_IMPORT}(specifier) { return module.importRouted(specifier) }`
}
