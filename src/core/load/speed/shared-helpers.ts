/**
 * esbuild starts each file with the helpers that it needs, 4 kB of them for decorators. Cut off and shared, they are
 * compiled and kept once for a whole suite.
 */
import { runInThisContext } from 'node:vm'
import { MODULE_PARAMETERS, type ModuleFunction } from './bytecode'
import { MAP_COMMENT } from './lazy-source-maps'

/** How `toCommonJs` wraps a CommonJS file: one line of its own, and then the code, on one line. */
const OPENING = /^\(\(\)=>\{\n("use strict";)?/

/** The helpers that use nothing of the file that they stand in. */
const HELPER = new RegExp(
  `var (__(?:${[
    'create|defProp|getOwnProp(?:Desc|Names)|getProtoOf|hasOwnProp|knownSymbol|typeError|defNormalProp|name',
    'export|reExport|copyProps|toESM|toCommonJS|publicField|using|callDispose|accessCheck|expectFn|runInitializers',
    'private(?:In|Get|Set|Add|Method|Wrapper)|decorator(?:Start|Strings|Context|Metadata)|decorate(?:Element|Class|Param)',
  ].join('|')}))=`,
  'y',
)

interface Helpers {
  text: string
  names: string[]
  values: unknown[]
}

const known: Helpers[] = []

export interface CompiledFile extends ModuleFunction {
  /** The comment that holds its source map. */
  map: string
}

/** Undefined for code that does not look as expected. */
export function withSharedHelpers(code: string): CompiledFile | undefined {
  const [opening, strictness = ''] = OPENING.exec(code) ?? []
  const mapAt = code.lastIndexOf(MAP_COMMENT)
  if (opening === undefined || mapAt < 0) return undefined
  const start = opening.length - strictness.length
  const helpers = helpersAt(code, start, strictness)
  if (!helpers) return undefined
  const { text, names, values } = helpers
  const head = `(function (${[MODULE_PARAMETERS, ...names]}) {(()=>{${strictness}`
  return {
    text: `${head}${code.slice(start + text.length, mapAt)}\n})`,
    lineOffset: 1,
    columnOffset: text.length - head.length,
    extras: values,
    map: code.slice(mapAt),
  }
}

function helpersAt(code: string, start: number, strictness: string): Helpers | undefined {
  const found = known.find(({ text }) => code.startsWith(text, start) && !helperAt(code, start + text.length))
  if (found?.text.startsWith('"') === Boolean(strictness)) return found as Helpers
  const names: string[] = []
  let end = start + strictness.length
  for (let name = helperAt(code, end); name; name = helperAt(code, end)) {
    names.push(name)
    end = statementEnd(code, end)
  }
  const text = code.slice(start, end)
  let values: unknown[]
  try {
    values = runInThisContext(`(() => {${text}return [${names}] })()`, { filename: __filename })
  } catch {
    // This version of esbuild writes its helpers in another way.
    return undefined
  }
  // A helper that calls one of the file's other helpers would not find it from here.
  if (text.match(/\b__\w+(?=\()/g)?.some((name) => !names.includes(name))) return undefined
  const toEsm = names.indexOf('__toESM')
  if (toEsm >= 0) values[toEsm] = memoized(values[toEsm] as ToEsm)
  known.unshift({ text, names, values })
  return known[0] as Helpers
}

type ToEsm = (exports: object, isNodeMode?: number) => object

const namespaces = new WeakMap<object, { namespace: object; keys: string }>()

/** `__toESM` makes a getter for each export of a module, in each file that imports it. One set serves them all. */
function memoized(toEsm: ToEsm): ToEsm {
  return (exports, isNodeMode) => {
    if (Object(exports) !== exports) return toEsm(exports, isNodeMode)
    const keys = `${isNodeMode},${Object.getOwnPropertyNames(exports)}`
    const last = namespaces.get(exports)
    if (last?.keys === keys) return last.namespace
    const namespace = toEsm(exports, isNodeMode)
    namespaces.set(exports, { namespace, keys })
    return namespace
  }
}

function helperAt(code: string, index: number): string | undefined {
  HELPER.lastIndex = index
  return HELPER.exec(code)?.[1]
}

/** The helpers have no brace or semicolon inside a string, so counting braces is enough. */
function statementEnd(code: string, start: number): number {
  let depth = 0
  for (let index = start; index < code.length; index++) {
    if (code[index] === ';' && depth === 0) return index + 1
    if (code[index] === '{') depth++
    else if (code[index] === '}') depth--
  }
  return code.length
}
