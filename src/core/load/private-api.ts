/** The parts of Node's CommonJS loader that staf hooks into. Node has no public API for them on version 20. */
import Module from 'node:module'
import { dirname } from 'node:path'
import { privateFunction } from '../../base/os/node-private-api'

export interface CommonJsModule extends NodeJS.Module {
  load(file: string): void
  _compile(code: string, file: string): unknown
}

export type ExtensionHook = (module: CommonJsModule, file: string) => unknown

export type Resolver = (request: string, parent: CommonJsModule | undefined, ...rest: unknown[]) => string

export const commonJs = Module as unknown as {
  new (id: string, parent?: CommonJsModule): CommonJsModule
  prototype: CommonJsModule
  _cache: Record<string, CommonJsModule | undefined>
  _extensions: Record<string, ExtensionHook>
  _resolveFilename: Resolver
  _nodeModulePaths(dir: string): string[]
}

for (const name of ['_resolveFilename', '_nodeModulePaths']) privateFunction(commonJs, name)
privateFunction(commonJs.prototype, '_compile')

/** `import()` as in the file `from`. The build turns a plain one into require(), and bytecode cannot import. */
export function nativeImport(specifier: string, from = __filename): Promise<object> {
  return new commonJs(from)._compile(
    `return import (${JSON.stringify(specifier)})`,
    `${from}.import`,
  ) as Promise<object>
}

/** Sets the file name and search paths that the module's `require` resolves from. */
export function placeModule<Given extends CommonJsModule>(module: Given, file: string): Given {
  return Object.assign(module, { filename: file, paths: commonJs._nodeModulePaths(dirname(file)) })
}

/** An ES module's namespace, as compiled imports expect it. Getters keep the bindings live. */
export function asCommonJs(namespace: object): object {
  const exports = Object.defineProperty({}, '__esModule', { value: true })
  for (const key of Object.keys(namespace).filter((name) => name !== '__esModule')) {
    Object.defineProperty(exports, key, { get: () => Reflect.get(namespace, key), enumerable: true })
  }
  return exports
}
