/** Runs a module from V8's bytecode, so that neither the file nor its functions need parsing. */
import { createRequire } from 'node:module'
import { dirname } from 'node:path'
import { Script } from 'node:vm'
import { type CommonJsModule, commonJs, type ExtensionHook } from '../private-api'
import { type CachedSource, openSourceCache } from '../source-cache'

/** A debugger, coverage and profiles all need the code compiled by Node itself. */
const isDebuggedOrMeasured =
  process.env.NODE_V8_COVERAGE || /--(inspect|cpu-prof|prof)/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`)

/** This file does the work of that method, so it must be Node's own, in the form that staf knows. */
const nodeCompile = commonJs.prototype._compile

let isOn = !process.env.STAF_PLAIN_LOADER && !isDebuggedOrMeasured && String(nodeCompile).includes('wrapSafe(')

/** The speed layer is this folder. Without it, staf gives the same results more slowly. */
export const speedLayerIsOn = (): boolean => isOn

export function turnOffSpeedLayer(): void {
  isOn = false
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
  return speedLayerIsOn() && module._compile === nodeCompile && !code.replaceAll('import()', '').includes('import(')
}

/** Loads the rest of staf's own files this way, as Node 20 has no compile cache. */
export function startFromBytecode(): void {
  if (!speedLayerIsOn()) return
  const load = commonJs._extensions['.js'] as ExtensionHook
  const cache = openSourceCache(__dirname, 'staf', `${process.version} ${process.arch}`)
  commonJs._extensions['.js'] = (module, file) => {
    const entry = dirname(file) === __dirname ? cache(file) : undefined
    // The build leaves no `import()` in these files.
    if (!entry || !canRunFromBytecode(module, '')) return load(module, file)
    return runModule(module, file, entry.source, entry)
  }
}

/** With `cached`, the bytecode comes from it, or else is saved to it at exit, when it holds the functions that ran. */
export function runModule(module: CommonJsModule, file: string, code: string, cached?: CachedSource): unknown {
  const entry = usesCache ? cached : undefined
  const text = `(function (exports, require, module, __filename, __dirname) {\n${code}\n})`
  const script = new Script(text, { filename: file, lineOffset: -1, cachedData: entry?.bytes })
  if (entry && script.cachedDataRejected !== false) saveAtExit(entry.addBytes, script)
  const values = [module.exports, requireFor(module, file), module, file, dirname(file)]
  return Reflect.apply(script.runInThisContext(), module.exports, values)
}

function saveAtExit(addBytes: CachedSource['addBytes'], script: Script): void {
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
