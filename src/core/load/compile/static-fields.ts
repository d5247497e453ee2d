/**
 * Where fields are assigned, tsc sets the static ones after it has exported their class, so an import cycle can use the
 * class from an initializer. esbuild sets them in static blocks. Here those become methods that are called just after.
 */
import type * as ast from '@babel/types'
import { applyEdits, type Edit, endOf, insertAt, type MappedCode, parseCompiled, startOf } from './edits'
import { topLevelOf } from './self-contained'

/** Only an initializer that uses an import can reach another module. */
const USES_IMPORT = /\bstatic\{this\.[^;]*?\bimport_/

export function withLateStaticFields(compiled: MappedCode): MappedCode {
  const { code } = compiled
  if (!USES_IMPORT.test(code)) return compiled
  const edits = topLevelOf(parseCompiled(code), code).body.flatMap((node) =>
    node.type === 'ClassDeclaration' ? editsFor(node, code) : [],
  )
  return applyEdits(compiled, edits)
}

function editsFor(node: ast.ClassDeclaration, code: string): Edit[] {
  const name = node.id?.name
  const textOf = (part: ast.Node): string => code.slice(startOf(part), endOf(part))
  if (!code.includes(`:()=>${name},`) && !code.includes(`:()=>${name}}`)) return []
  const initializers = node.body.body.filter(
    (member) => member.type === 'StaticBlock' || ('value' in member && member.static),
  )
  // Those before the last of another form stay, so that the order holds.
  const late = initializers.slice(initializers.findLastIndex((each) => !textOf(each).startsWith('static{this.')) + 1)
  if (!late.some((block) => USES_IMPORT.test(textOf(block)))) return []
  const calls = late.map((_, index) => `${name}.__field${index}();delete ${name}.__field${index};`)
  return [
    ...late.map((block, index) => insertAt(startOf(block) + 'static'.length, ` __field${index}()`)),
    insertAt(endOf(node), calls.join('')),
  ]
}
