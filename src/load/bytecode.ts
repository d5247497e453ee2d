/** Runs a module from V8's bytecode, which spares it the parsing of the file, and of each function on its first call. */
import { createRequire } from 'node:module'
import { dirname } from 'node:path'
import { Script } from 'node:vm'
import { type CommonJsModule, commonJs, type ExtensionHook } from './commonjs'
import { type CacheEntry, openSourceCache } from './source-cache'

export const MODULE_PARAMETERS = 'exports, require, module, __filename, __dirname'

/** A function that takes `MODULE_PARAMETERS` and then `extras`. The offsets put its code where the file has it. */
export interface ModuleFunction {
  text: string
  lineOffset: number
  columnOffset: number
  extras: unknown[]
}

const nodesCompile = commonJs.prototype._compile

/** A debugger, coverage and profiles all need the code compiled by Node itself. */
let isOn =
  !process.env.NODE_V8_COVERAGE && !/--(inspect|cpu-prof|prof)/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`)

let usesCache = true
const unsaved: (() => void)[] = []

export function bytecodeIsOn(): boolean {
  return isOn
}

/** V8 refuses bytecode that was made under other flags, so a run that changes one neither reads nor saves any more. */
export function leaveBytecodeCache(): void {
  usesCache = false
  unsaved.length = 0
}

export function switchBytecodeOff(): void {
  isOn = false
}

/** A script of our own making cannot import dynamically, and would slip past a hook on `_compile`. */
export function suitsBytecode(module: CommonJsModule, code: string): boolean {
  return isOn && module._compile === nodesCompile && !/\bimport\((?!\))/.test(code)
}

/** Loads the rest of staf's own files this way, as Node 20 has no compile cache. */
export function startFromBytecode(): void {
  const load = commonJs._extensions['.js'] as ExtensionHook
  const cache = openSourceCache(__dirname, 'staf', `${process.version} ${process.arch}`)
  commonJs._extensions['.js'] = (module, file) => {
    const entry = dirname(file) === __dirname ? cache(file) : undefined
    if (!entry || !suitsBytecode(module, entry.source)) return load(module, file)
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
