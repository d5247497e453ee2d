/**
 * Compiles a file to CommonJS that may wait, for its imports and at its top level, which esbuild refuses. Loading it as an
 * ES module instead would give it second copies of what it imports.
 */
import type * as ast from '@babel/types'
import { transformSync } from 'esbuild'
import { isEsModule } from '../module-format'
import { compiledNodes, literalOf, nameOf, startOf } from '../source/syntax'
import type { CompileInput } from './cache'
import { compileWith, withInlineMap } from './compile'
import { applyEdits, editText, overwriteNode, replaceNode } from './edits'
import { CompilerOutput } from './output'
import { plainNamespaceEdits } from './tsc-modules'

/** Starts the specifier of each static import, to tell its `require` from the author's own. */
const MARK = 'staf-import:'

/** As in an ES module, exports are bound first, then imports run, then the body: so import cycles work. */
const BEFORE = `'use strict'; const stafModule = module;
return async (stafImport, stafMeta) => { const module = { exports: {} }, stafRun = stafBody(stafModule); stafRun.next();`
const AFTER = `for (const key of Object.keys(module.exports)) key in stafModule.exports ||
Object.defineProperty(stafModule.exports, key, Object.getOwnPropertyDescriptor(module.exports, key));
await stafRun.next() }`

/** Run as a CommonJS module, the code returns an `AsyncBody`. */
export function compileAsyncModule(input: CompileInput): string {
  const banner = '// The first line is kept free for the wrapper.'
  const esm = compileWith(input, { format: 'esm', banner, define: { 'import.meta': 'stafMeta' } })
  const compiled = transformSync(withInlineMap({ code: wrapBody(esm.code), map: esm.map }), {
    format: 'cjs',
    sourcemap: true,
    target: `node${process.versions.node}`,
    banner: BEFORE,
    footer: AFTER,
  })
  const output = new CompilerOutput(compiled, input)
  const edits = isEsModule(input.file) || input.tsconfig?.options.esModuleInterop ? [] : plainNamespaceEdits(output)
  for (const node of output.nodes) {
    const { callee, arguments: args } = Object(node)
    const specifier = nameOf(callee) === 'require' ? literalOf(args[0]) : undefined
    if (specifier?.startsWith(MARK))
      edits.push(replaceNode(node, `(await stafImport(${JSON.stringify(specifier.slice(MARK.length))})).exports`))
  }
  return withInlineMap(applyEdits(output, edits))
}

/** Lines stay where they are, so that the source map of the first step still holds. */
function wrapBody(code: string): string {
  const imports: string[] = []
  const getters = ['__esModule: { value: true }']
  const program = compiledNodes(code)[0] as ast.Program
  const edits = program.interpreter ? [overwriteNode(program.interpreter)] : []
  for (const node of program.body) {
    if (!/^(Import|Export)/.test(node.type)) continue
    if ('source' in node && node.source) {
      imports.push(code.slice(startOf(node), startOf(node.source)) + JSON.stringify(MARK + node.source.value))
    } else if (node.type === 'ExportNamedDeclaration') {
      for (const { exported, local } of node.specifiers as ast.ExportSpecifier[])
        getters.push(`${JSON.stringify(nameOf(exported))}: { enumerable: true, get: () => ${local.name} }`)
    }
    edits.push(overwriteNode(node))
  }
  const body = editText(code, edits)
  const bindExports = `stafDefine(stafModule.exports, { ${getters.join(', ')} }); yield;`
  const start = `function stafBody(module, stafDefine = Object.defineProperties) { return async function* () {`
  return `${start} ${bindExports}${body}}() }\n${imports.join(';\n')}\nexport {}`
}
