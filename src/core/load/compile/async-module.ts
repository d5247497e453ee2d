/**
 * Compiles a file to CommonJS that may wait, for its imports and at its top level, which esbuild refuses. Loading it as an
 * ES module instead would give it second copies of what it imports.
 */
import { parse } from '@babel/parser'
import { transformSync } from 'esbuild'
import { isEsModule } from '../module-format'
import type { SourceFile } from './cache'
import { compile, runSync, withInlineMap, withPlainNamespaces } from './compile'

const MARK = 'staf-import:'
const MARKED_REQUIRE = new RegExp(`require\\(("${MARK}(?:[^"\\\\]|\\\\.)*")\\)`, 'g')

/** As in an ES module, exports are bound first, then imports run, then the body: so import cycles work. */
const BEFORE = `'use strict'; const stafModule = module;
return async (stafImport, stafMeta) => { const module = { exports: {} }, stafRun = stafBody(stafModule); stafRun.next();`
const AFTER = `for (const key of Object.keys(module.exports)) key in stafModule.exports ||
Object.defineProperty(stafModule.exports, key, Object.getOwnPropertyDescriptor(module.exports, key));
await stafRun.next() }`

/** Run as a CommonJS module, the code returns an `AsyncBody`. */
export function compileAsyncModule(input: SourceFile): string {
  const banner = '// The first line is kept free for the wrapper.'
  const esm = runSync(compile(input, { format: 'esm', banner, define: { 'import.meta': 'stafMeta' } }))
  const { code } = transformSync(wrapBody(withInlineMap(esm)), {
    format: 'cjs',
    sourcemap: 'inline',
    target: `node${process.versions.node}`,
    banner: BEFORE,
    footer: AFTER,
  })
  return (isEsModule(input.file) ? code : withPlainNamespaces(code, input.tsconfig)).replace(
    MARKED_REQUIRE,
    (_, quoted: string) => `(await stafImport(${quoted.replace(MARK, '')})).exports`,
  )
}

/** Lines stay where they are, so that the source map of the first step still holds. */
function wrapBody(code: string): string {
  const imports: string[] = []
  const getters = ['__esModule: { value: true }']
  const mapAt = code.lastIndexOf('//# sourceMappingURL=')
  let body = code.slice(0, mapAt).replace(/^.*/, (line) => ' '.repeat(line.length))
  for (const node of parse(code, { sourceType: 'module', errorRecovery: true }).program.body) {
    if (!/^(Import|Export)/.test(node.type)) continue
    const [start, end] = [node.start as number, node.end as number]
    if ('source' in node && node.source) {
      imports.push(code.slice(start, node.source.start as number) + JSON.stringify(MARK + node.source.value))
    } else if (node.type === 'ExportNamedDeclaration') {
      for (const specifier of node.specifiers) {
        if (specifier.type !== 'ExportSpecifier') continue
        const name = specifier.exported.type === 'Identifier' ? specifier.exported.name : specifier.exported.value
        getters.push(`${JSON.stringify(name)}: { enumerable: true, get: () => ${specifier.local.name} }`)
      }
    }
    body = body.slice(0, start) + body.slice(start, end).replace(/[^\n]/g, ' ') + body.slice(end)
  }
  const bindExports = `stafDefine(stafModule.exports, { ${getters.join(', ')} }); yield;`
  const start = `function stafBody(module, stafDefine = Object.defineProperties) { return async function* () {`
  return `${start} ${bindExports}${body}}() }\n${imports.join(';\n')}\nexport {}\n${code.slice(mapAt)}`
}
