/**
 * esbuild starts each file with the helpers that it needs, 4 kB of them for decorators. Cut off and shared, they are
 * compiled and kept once for a whole suite.
 */
import { runInThisContext } from 'node:vm'
import jsTokens from 'js-tokens'
import { MODULE_PARAMETERS, type ModuleFunction } from './bytecode'
import { MAP_COMMENT } from './lazy-source-maps'

/** How tsx wraps a CommonJS file: one line of its own, and then the code, on one line. */
const OPENING = /^__filename=.*;\(\(\)=>\{\n("use strict";)?/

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

/** Undefined for code that tsx did not compile. */
export function withSharedHelpers(code: string): CompiledFile | undefined {
  const [opening, strictness = ''] = OPENING.exec(code) ?? []
  const mapAt = code.lastIndexOf(MAP_COMMENT)
  if (opening === undefined || mapAt < 0) return undefined
  const start = opening.length - strictness.length
  const { text, names, values } = helpersAt(code, start, strictness)
  const head = `(function (${[MODULE_PARAMETERS, ...names]}) {(()=>{${strictness}`
  return {
    text: `${head}${code.slice(start + text.length, mapAt)}\n})`,
    lineOffset: 1,
    columnOffset: text.length - head.length,
    extras: values,
    map: code.slice(mapAt),
  }
}

function helpersAt(code: string, start: number, strictness: string): Helpers {
  const found = known.find(({ text }) => code.startsWith(text, start) && !helperAt(code, start + text.length))
  if (found?.text.startsWith('"') === Boolean(strictness)) return found as Helpers
  const names: string[] = []
  let end = start + strictness.length
  for (let name = helperAt(code, end); name; name = helperAt(code, end)) {
    names.push(name)
    end += statementLength(code.slice(end))
  }
  const text = code.slice(start, end)
  const values = runInThisContext(`(() => {${text}return [${names}] })()`, { filename: __filename })
  const toEsm = names.indexOf('__toESM')
  if (toEsm >= 0) values[toEsm] = remembering(values[toEsm])
  known.unshift({ text, names, values })
  return known[0] as Helpers
}

type ToEsm = (exports: object, isNodeMode?: number) => object

const namespaces = new WeakMap<object, { namespace: object; keys: string }>()

/** `__toESM` makes a getter for each export of a module, in each file that imports it. One set serves them all. */
function remembering(toEsm: ToEsm): ToEsm {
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

function statementLength(code: string): number {
  let [length, depth] = [0, 0]
  for (const { value } of jsTokens(code)) {
    length += value.length
    if (value === ';' && depth === 0) break
    if (value === '{' || value === '}') depth += value === '{' ? 1 : -1
  }
  return length
}
