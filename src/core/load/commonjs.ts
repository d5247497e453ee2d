/** The parts of Node's CommonJS loader that staf hooks into. Node has no public API for them on version 20. */
import Module from 'node:module'
import { dirname } from 'node:path'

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
