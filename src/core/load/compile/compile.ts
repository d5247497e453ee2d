/**
 * Compiles one file with esbuild, by its own tsconfig. tsx's own transform is not used: it knows one tsconfig, emits no
 * decorator metadata, and puts calls of a `__name` helper into functions.
 */

import { compileFunction } from 'node:vm'
import { type Loader, type TransformOptions, transform, transformSync } from 'esbuild'
import { unlessThrows } from '../../../base/values/functions'
import { importMetaOf, isTypeScript } from '../module-format'
import { sourceNodesIfValid } from '../source/syntax'
import { type CompileInput, isInspected, WRAPPER } from './cache'
import { compileDecorators } from './decorator-metadata'
import { mayReadMetadata, withInjectedInitializers } from './decorator-use'
import { applyEdits, type MappedCode } from './edits'
import { CompilerOutput } from './output'
import { hasWrongNames, selfContainedEdits } from './self-contained'
import { importCycleEdits, plainNamespaceEdits } from './tsc-modules'

/** The arguments of esbuild's `transform`. */
type Transform = [code: string, options: TransformOptions]

export function compileSync(input: CompileInput, format: 'cjs' | 'esm'): string {
  return runsAsWritten(input, format) ? input.source : withInlineMap(compileWith(input, optionsFor(input, format)))
}

/** Lets esbuild work on another core. After an error, `compileSync` finds the fallback or the message. */
export async function compileAsync(input: CompileInput, format: 'cjs' | 'esm'): Promise<string> {
  if (runsAsWritten(input, format)) return input.source
  try {
    const job = transformOf(input, optionsFor(input, format))
    return withInlineMap(rewrite(input, job, await transform(...job)))
  } catch {
    return compileSync(input, format)
  }
}

function optionsFor({ file, source }: CompileInput, format: 'cjs' | 'esm'): TransformOptions {
  if (format === 'esm') return { format }
  const define = source.includes('import.meta') ? { 'import.meta': JSON.stringify(importMetaOf(file)) } : undefined
  return { format, ...WRAPPER, define }
}

/** A file with decorators that only the older dialect allows, as on a parameter, falls back to the root's tsconfig. */
export function compileWith(input: CompileInput, format: TransformOptions): MappedCode {
  try {
    const job = transformOf(input, format)
    return rewrite(input, job, transformSync(...job))
  } catch (error) {
    const { fallback, options } = input.tsconfig ?? {}
    const mayBeOlder = options?.experimentalDecorators === undefined && fallback?.options.experimentalDecorators
    if (mayBeOlder && /ERROR: .*decorator/i.test(String(Object(error).message)))
      return compileWith({ ...input, tsconfig: fallback }, format)
    if (!Array.isArray(Object(error).errors)) throw error
    // The message already holds what these list.
    for (const field of ['errors', 'warnings']) Reflect.deleteProperty(error as Error, field)
    throw Object.assign(error as Error, { name: 'TransformError' })
  }
}

function transformOf(input: CompileInput, format: TransformOptions): Transform {
  const { file, tsconfig } = input
  const compilerOptions = (isTypeScript(file) || tsconfig?.options.allowJs ? tsconfig?.options : undefined) ?? {}
  const { experimentalDecorators, emitDecoratorMetadata } = compilerOptions
  const source = experimentalDecorators ? withInjectedInitializers(input.source, file) : input.source
  const strictness = input.isStrictIfModule && hasNode(input, MODULE_SYNTAX) ? { alwaysStrict: true } : undefined
  const options: TransformOptions = {
    target: `node${process.versions.node}`,
    loader: (/\.[cm]?(tsx?|jsx)$/.exec(file)?.[1] as Loader | undefined) ?? 'js',
    sourcefile: file,
    sourcemap: true,
    sourcesContent: isInspected,
    minifyWhitespace: true,
    tsconfigRaw: JSON.stringify({ compilerOptions: { ...compilerOptions, ...strictness } }),
    ...format,
  }
  const emitsMetadata = experimentalDecorators && emitDecoratorMetadata && /\.[cm]?tsx?$/.test(file)
  if (!emitsMetadata || !mayReadMetadata(input.source, file)) return [source, options]
  const code = withInlineMap(compileDecorators({ ...input, source }, format.format === 'esm'))
  return [code, { ...options, loader: file.endsWith('x') ? 'jsx' : 'js', keepNames: true }]
}

function rewrite(input: CompileInput, [code, options]: Transform, compiled: MappedCode): MappedCode {
  let output = new CompilerOutput(compiled, input)
  if (!options.keepNames && hasWrongNames(output))
    output = new CompilerOutput(transformSync(code, { ...options, keepNames: true }), input)
  const isCommonJs = options.format === 'cjs'
  return applyEdits(output, [
    ...selfContainedEdits(output, isCommonJs),
    ...(isCommonJs ? importCycleEdits(output) : []),
    ...(isCommonJs && !input.tsconfig?.options.esModuleInterop ? plainNamespaceEdits(output) : []),
  ])
}

export function withInlineMap({ code, map }: MappedCode): string {
  return `${code}\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString('base64')}`
}

const MODULE_SYNTAX = /^(Import|Export\w+|TSImportEquals)Declaration$|^TSExportAssignment$/

function hasNode({ source, file }: CompileInput, type: RegExp): boolean {
  return sourceNodesIfValid(source, file).some((node) => type.test(node.type))
}

/** Whether it is JavaScript that Node can run. An `import()` is compiled, to unwrap its result as tsx does. */
function runsAsWritten(input: CompileInput, format: 'cjs' | 'esm'): boolean {
  const { file, source } = input
  if (isTypeScript(file)) return false
  if (format === 'esm') return !hasNode(input, /^(Import|Decorator)$/)
  if (file.endsWith('.cjs') && source.includes('import') && hasNode(input, /^Import$/)) return false
  return (
    unlessThrows(() => compileFunction(source, ['exports', 'require', 'module', '__filename', '__dirname'])) !==
    undefined
  )
}
