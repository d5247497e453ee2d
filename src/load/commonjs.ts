/** The parts of Node's CommonJS loader that staf hooks into. Node has no public API for them on version 20. */
import Module from 'node:module'

export interface CommonJsModule extends NodeJS.Module {
  _compile(code: string, file: string): unknown
}

export type ExtensionHook = (module: CommonJsModule, file: string) => unknown

export const commonJs = Module as unknown as {
  new (id: string): CommonJsModule
  _cache: Record<string, CommonJsModule | undefined>
  _extensions: Record<string, ExtensionHook>
  _nodeModulePaths(dir: string): string[]
}
