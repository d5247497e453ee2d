/** Runs cached code from V8's bytecode, which spares it the parsing of each file and of each function on its first call. */
import { createRequire } from 'node:module'
import { dirname } from 'node:path'
import { Script } from 'node:vm'
import { type CommonJsModule, commonJs, type ExtensionHook } from './commonjs'
import { type CacheEntry, openSourceCache } from './source-cache'

const PARAMETERS = 'exports, require, module, __filename, __dirname'

const nodesCompile = commonJs.prototype._compile

/** A debugger, coverage and profiles all need the code compiled by Node itself. */
const isWatched =
  Boolean(process.env.NODE_V8_COVERAGE) ||
  /--(inspect|cpu-prof|prof)/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`)

let isOn = !isWatched
const unsaved: (() => void)[] = []

export function switchBytecodeOff(): void {
  isOn = false
}

/** A script of our own making cannot `import()`, and would slip past a hook on `_compile`. */
export function suitsBytecode(module: CommonJsModule, code: string): boolean {
  return isOn && module._compile === nodesCompile && !code.includes('import(')
}

/** Loads the rest of staf's own files this way, as Node 20 has no compile cache. */
export function startFromBytecode(): void {
  const load = commonJs._extensions['.js'] as ExtensionHook
  const cache = openSourceCache(__dirname, 'staf', `${process.version} ${process.arch}`)
  commonJs._extensions['.js'] = (module, file) => {
    const entry = dirname(file) === __dirname ? cache(file) : undefined
    if (!entry || !suitsBytecode(module, entry.source)) return load(module, file)
    return runFromBytecode(module, file, entry.source, entry)
  }
}

export function runFromBytecode(module: CommonJsModule, file: string, code: string, entry: CacheEntry): unknown {
  const script = new Script(`(function (${PARAMETERS}) {\n${code}\n})`, {
    filename: file,
    lineOffset: -1,
    cachedData: entry.bytes,
  })
  // At exit the bytecode also holds the functions that have run.
  if (
    script.cachedDataRejected !== false &&
    unsaved.push(() => entry.save(entry.saved ?? '', script.createCachedData())) === 1
  ) {
    process.once('exit', () => {
      for (const save of unsaved) save()
    })
  }
  const values = [module.exports, requireFor(module, file), module, file, dirname(file)]
  return Reflect.apply(script.runInThisContext(), module.exports, values)
}

function requireFor(module: CommonJsModule, file: string): NodeJS.Require {
  const { resolve, main, cache, extensions } = createRequire(file)
  return Object.assign((id: string) => module.require(id), { resolve, main, cache, extensions })
}
