/**
 * Compiles one file with esbuild, by its own tsconfig. tsx's own transform is not used: it knows one tsconfig, emits no
 * decorator metadata, and puts calls of a `__name` helper into functions.
 */
import { compileFunction } from 'node:vm'
import { type Loader, type TransformOptions, transform, transformSync } from 'esbuild'
import { mayReadMetadata } from '../decorator-use'
import { importMetaOf, isTypeScript } from '../module-format'
import type { Tsconfig } from '../tsconfig'
import { isInspected, type SourceFile } from './cache'
import { compileDecorators } from './decorator-metadata'
import type { MappedCode } from './edits'
import { withInjectedInitializers } from './injected-fields'
import { withCycleTolerance } from './module-helpers'
import { makeSelfContained, WRAPPER } from './self-contained'
import { withLateStaticFields } from './static-fields'

/** Asks for esbuild's `transform` by yielding its arguments, so that one description serves sync and async callers. */
type Steps<Result> = Generator<[code: string, options: TransformOptions], Result, MappedCode>

const MODULE_SYNTAX = /^\s*(import|export)\b\s*[\w{*'"@]/m

export function runSync<Result>(steps: Steps<Result>): Result {
  try {
    let step = steps.next()
    while (!step.done) {
      try {
        step = steps.next(transformSync(...step.value))
      } catch (error) {
        step = steps.throw(error)
      }
    }
    return step.value
  } catch (error) {
    throw asTransformError(error)
  }
}

export async function runAsync<Result>(steps: Steps<Result>): Promise<Result> {
  try {
    let step = steps.next()
    while (!step.done) {
      step = await transform(...step.value).then(
        (compiled) => steps.next(compiled),
        (error) => steps.throw(error),
      )
    }
    return step.value
  } catch (error) {
    throw asTransformError(error)
  }
}

/** The message already holds what `errors` lists. */
function asTransformError(error: unknown): unknown {
  if (!Array.isArray(Object(error).errors)) return error
  for (const field of ['errors', 'warnings']) Reflect.deleteProperty(error as Error, field)
  return Object.assign(error as Error, { name: 'TransformError' })
}

export function* toCommonJs(input: SourceFile): Steps<string> {
  const { file, source } = input
  if (isPlainCommonJs(input)) return source
  const define = source.includes('import.meta') ? { 'import.meta': JSON.stringify(importMetaOf(file)) } : undefined
  const compiled = withLateStaticFields(yield* compile(input, { format: 'cjs', ...WRAPPER, define }))
  // esbuild gives a .mts or .mjs file Node's meaning of a default import. Blanking the flag gives it that of other files.
  const code = /\.m[jt]s$/.test(file)
    ? compiled.code.replace(/(__toESM\d*\(require\("[^"]*"\)),1\)/g, '$1  )')
    : compiled.code
  return withInlineMap({ ...compiled, code: withCycleTolerance(withPlainNamespaces(code, input.tsconfig)) })
}

export function* toEsModule(input: SourceFile): Steps<string> {
  return withInlineMap(yield* compile(input, { format: 'esm' }))
}

/** A file with decorators that only the older dialect allows, as on a parameter, falls back to the root's tsconfig. */
export function* compile(input: SourceFile, format: TransformOptions): Steps<MappedCode> {
  try {
    return yield* compileByTsconfig(input, format)
  } catch (error) {
    const { fallback, options } = input.tsconfig ?? {}
    const mayBeOlder = options?.experimentalDecorators === undefined && fallback?.options.experimentalDecorators
    if (!mayBeOlder || !/ERROR: .*decorator/i.test(String(Object(error).message))) throw error
    return yield* compileByTsconfig({ ...input, tsconfig: fallback }, format)
  }
}

function* compileByTsconfig(written: SourceFile, format: TransformOptions): Steps<MappedCode> {
  const { file, tsconfig } = written
  const compilerOptions = (isTypeScript(file) || tsconfig?.options.allowJs ? tsconfig?.options : undefined) ?? {}
  const source = compilerOptions.experimentalDecorators
    ? withInjectedInitializers(written.source, file)
    : written.source
  const strictness = written.isStrictIfModule && MODULE_SYNTAX.test(source) ? { alwaysStrict: true } : undefined
  const options: TransformOptions = {
    target: `node${process.versions.node}`,
    loader: loaderOf(file),
    sourcefile: file,
    sourcemap: true,
    sourcesContent: isInspected,
    minifyWhitespace: true,
    tsconfigRaw: JSON.stringify({ compilerOptions: { ...compilerOptions, ...strictness } }),
    ...format,
  }
  const { experimentalDecorators, emitDecoratorMetadata } = compilerOptions
  if (experimentalDecorators && emitDecoratorMetadata && /\.[cm]?tsx?$/.test(file) && mayReadMetadata(source)) {
    const code = withInlineMap(compileDecorators({ ...written, source }, format.format === 'esm'))
    const loader = file.endsWith('x') ? 'jsx' : 'js'
    return makeSelfContained(yield [code, { ...options, loader, keepNames: true }], source)
  }
  const compiled = yield [source, options]
  if (mayHaveWrongNames(compiled, source))
    return makeSelfContained(yield [source, { ...options, keepNames: true }], source)
  return needsRewriting(compiled.code, source) ? makeSelfContained(compiled, source) : compiled
}

/** A decorated class can only be inside a function if its `class` keyword is indented or follows other code. */
function needsRewriting(code: string, source: string): boolean {
  if (/\bimport\(|__using\d*\(/.test(code)) return true
  return code.includes('__decorat') && /^(?:[ \t]|[^{(=>\n]*[{(=>]).*\bclass\b/m.test(source)
}

/** A name that a function or class is declared with, or that one may be assigned to. */
const NAMING =
  /\b(?:class|function ?\*?) ?([\w$]+)|(?<![\w$])([\w$]+) ?(?:\|\||&&|\?\?)?= ?(?=async\b|function\b|class\b|\(|[\w$]+ ?=>)/g

/**
 * esbuild renames a variable that shadows another (`retry2`), and makes up names (`_Cart`, `cart_default`). Most files
 * have no function or class with such a name, and need no `keepNames`. The source map lists what was renamed.
 */
function mayHaveWrongNames({ code, map }: MappedCode, source: string): boolean {
  // A field that is no longer written as one does not name its function.
  if (/__(publicField|privateAdd)\d*\(this,[^;]*?(=>|function|class)/.test(code)) return true
  const renamed: string[] = JSON.parse(map).names
  for (const [, declared, assigned] of code.matchAll(NAMING)) {
    const name = (declared ?? assigned) as string
    if (renamed.some((original) => name !== original && name.startsWith(original))) return true
    if (
      /^_(?!_)|_(default|fn|get|set)\d*$/.test(name) &&
      !new RegExp(`\\b${name.replaceAll('$', '\\$')}\\b`).test(source)
    )
      return true
  }
  return false
}

/**
 * Without `esModuleInterop`, tsc gives `import * as assert` the module itself, so it can be called. The helper is
 * blanked, which keeps the source map true. A namespace keeps its `default` if that is read, or if the namespace is
 * exported and not called.
 */
export function withPlainNamespaces(code: string, tsconfig: Tsconfig | undefined): string {
  if (tsconfig?.options.esModuleInterop) return code
  return code.replace(/\b(var (?!import_)([\w$]+) ?= ?)(__toESM\d*)(?=\(require\()/g, (all, start, name, helper) => {
    const escaped = name.replaceAll('$', '\\$')
    const readsDefault = new RegExp(`\\b${escaped}\\??(\\.|\\[")default\\b|\\bdefault:[^;]*?\\} ?= ?${escaped}\\b`)
    const isPassedOn = code.includes(`:()=>${name},`) || code.includes(`:()=>${name}}`)
    const isCalled = new RegExp(`(?<![\\w$.])${escaped}\\(`).test(code)
    return readsDefault.test(code) || (isPassedOn && !isCalled) ? all : start + ' '.repeat(helper.length)
  })
}

export function withInlineMap({ code, map }: MappedCode): string {
  return `${code}\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString('base64')}`
}

/** JavaScript that Node can run as it is. A `.cjs` file's `import()` is compiled, to unwrap its result as tsx does. */
function isPlainCommonJs({ file, source }: SourceFile): boolean {
  if (isTypeScript(file) || (file.endsWith('.cjs') && /\bimport\s*\(/.test(source))) return false
  try {
    compileFunction(source.replace(/^\uFEFF?#!/, '//'), ['exports', 'require', 'module', '__filename', '__dirname'])
    return true
  } catch {
    return false
  }
}

function loaderOf(file: string): Loader {
  return (/\.[cm]?(tsx?|jsx)$/.exec(file)?.[1] as Loader | undefined) ?? 'js'
}
