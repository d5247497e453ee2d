/** Runs a module from V8's bytecode, so that neither the file nor its functions need parsing. */
import { createRequire } from 'node:module'
import { dirname, sep } from 'node:path'
import { Script } from 'node:vm'
import { type CommonJsModule, commonJs, type ExtensionHook } from '../commonjs'
import { type CacheEntry, openSourceCache } from '../source-cache'
import { nodeCompile, speedLayerIsOn } from './switch'

export const MODULE_PARAMETERS = 'exports, require, module, __filename, __dirname'

/** A function that takes `MODULE_PARAMETERS` and then `extras`. The offsets put its code where the file has it. */
export interface ModuleFunction {
  text: string
  lineOffset: number
  columnOffset: number
  extras: unknown[]
}

let usesCache = true
const unsaved: (() => void)[] = []

/** V8 refuses bytecode that was made under other flags, so a run that changes one neither reads nor saves any more. */
export function leaveBytecodeCache(): void {
  usesCache = false
  unsaved.length = 0
}

/** A `vm.Script` cannot use `import()`, and would bypass another tool's hook on `_compile`. */
export function canRunFromBytecode(module: CommonJsModule, code: string): boolean {
  return speedLayerIsOn() && module._compile === nodeCompile && !/\bimport\((?!\))/.test(code)
}

/** Loads the rest of staf's own files this way, as Node 20 has no compile cache. */
export function startFromBytecode(): void {
  if (!speedLayerIsOn()) return
  const resolve = commonJs._resolveFilename
  // The build's chunks are in one folder, so Node need not search for them.
  commonJs._resolveFilename = (request, parent, ...rest) =>
    parent?.path === __dirname && request.startsWith('./part-')
      ? __dirname + sep + request.slice(2)
      : resolve.call(commonJs, request, parent, ...rest)
  const load = commonJs._extensions['.js'] as ExtensionHook
  const cache = openSourceCache(__dirname, 'staf', `${process.version} ${process.arch}`)
  commonJs._extensions['.js'] = (module, file) => {
    const entry = dirname(file) === __dirname ? cache(file) : undefined
    // A file that has bytecode was checked before that was saved.
    if (!entry || !canRunFromBytecode(module, entry.bytes ? '' : entry.source)) return load(module, file)
    const text = `(function (${MODULE_PARAMETERS}) {\n${entry.source}\n})`
    return runModule(module, file, { text, lineOffset: -1, columnOffset: 0, extras: [] }, entry)
  }
}

/** With `cached`, the bytecode comes from it, or else is saved to it at exit, when it holds the functions that ran. */
export function runModule(module: CommonJsModule, file: string, code: ModuleFunction, cached?: CacheEntry): unknown {
  const entry = usesCache ? cached : undefined
  const { text, lineOffset, columnOffset, extras } = code
  const script = new Script(text, { filename: file, lineOffset, columnOffset, cachedData: entry?.bytes })
  if (entry && script.cachedDataRejected !== false) saveAtExit(entry.addBytes, script)
  const values = [module.exports, requireFor(module, file), module, file, dirname(file), ...extras]
  return Reflect.apply(script.runInThisContext(), module.exports, values)
}

function saveAtExit(addBytes: CacheEntry['addBytes'], script: Script): void {
  if (unsaved.push(() => addBytes(script.createCachedData())) > 1) return
  process.once('exit', () => {
    for (const save of unsaved) save()
  })
}

function requireFor(module: CommonJsModule, file: string): NodeJS.Require {
  const resolve = (...args: Parameters<NodeJS.RequireResolve>): string => createRequire(file).resolve(...args)
  resolve.paths = (id: string): string[] | null => createRequire(file).resolve.paths(id)
  const { _cache: cache, _extensions: extensions } = commonJs
  const fields = { resolve, main: process.mainModule, cache, extensions } as unknown as NodeJS.Require
  return Object.assign((id: string) => module.require(id), fields)
}
