/**
 * Compiles a CommonJS file that awaits at its top level, which tsx refuses. Loading it as an ES module instead would
 * give it second copies of what it imports.
 */
import { readFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { pathToFileURL } from 'node:url'
import { parse } from '@babel/parser'
import { type TransformOptions, transformSync } from 'esbuild'

/** The code runs the file's imports at once, and returns a promise for the rest of it. */
export function compileTopLevelAwait(file: string, compilerOptions: object): string {
  const options: TransformOptions = { sourcefile: file, sourcemap: 'inline', target: `node${process.versions.node}` }
  const meta = { url: pathToFileURL(file).href, filename: file, dirname: dirname(file) }
  const { code } = transformSync(readFileSync(file, 'utf8'), {
    ...options,
    loader: 'default',
    format: 'esm',
    keepNames: true,
    define: { 'import.meta': JSON.stringify(meta) },
    tsconfigRaw: { compilerOptions },
  })
  return transformSync(wrapInAsyncFunction(code), { ...options, format: 'cjs', footer: 'return stafLoadBody()' }).code
}

/** Lines stay where they are, so that the source map of the first step still holds. */
function wrapInAsyncFunction(code: string): string {
  const moved: string[] = []
  const getters: string[] = []
  const mapAt = code.lastIndexOf('//# sourceMappingURL=')
  let body = code.slice(0, mapAt).replace(/^#!.*/, (line) => ' '.repeat(line.length))
  for (const node of parse(code, { sourceType: 'module' }).program.body) {
    if (!/^(Import|Export)/.test(node.type)) continue
    const [start, end] = [node.start as number, node.end as number]
    if (node.type === 'ExportNamedDeclaration' && !node.source) {
      for (const specifier of node.specifiers) {
        if (specifier.type !== 'ExportSpecifier') continue
        const name = specifier.exported.type === 'Identifier' ? specifier.exported.name : specifier.exported.value
        getters.push(`${JSON.stringify(name)}: { enumerable: true, get: () => ${specifier.local.name} }`)
      }
    } else moved.push(code.slice(start, end))
    body = body.slice(0, start) + body.slice(start, end).replace(/[^\n]/g, ' ') + body.slice(end)
  }
  const exportAll = `Object.defineProperties(eval('module').exports, { ${getters.join(', ')} });`
  return `async function stafLoadBody() { ${exportAll} ${body}}\n${moved.join('\n')}\nexport {}\n${code.slice(mapAt)}`
}
