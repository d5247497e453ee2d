/** Makes esbuild's CommonJS behave as tsc's does, which suites rely on: in import cycles, and for `import * as`. */
import type * as ast from '@babel/types'
import { endOf, nameOf, nodesIn, parentOf, startOf } from '../source/syntax'
import { type Edit, insertAt, overwriteNode } from './edits'
import type { CompilerOutput } from './output'

export function importCycleEdits(output: CompilerOutput): Edit[] {
  const replacements = {
    // An export that is not initialized yet is undefined, and no ReferenceError.
    __export: '(t,a)=>{for(let n in a)__defProp(t,n,{get(){try{return a[n]()}catch{}},enumerable:!0})}',
    // A compiled module is its own namespace. A copy would lack what an `export *` adds later.
    __toESM:
      'm=>m?.__esModule?m:__copyProps(__defProp(m!=null?__create(__getProtoOf(m)):{},"default",{value:m,enumerable:!0}),m)',
  }
  const withRealNames = (text: string): string => text.replace(/__\w+/g, (name) => output.helperName(name) ?? name)
  const helperEdits = Object.entries(replacements).flatMap(([helper, text]) => {
    const declaration = output.helpers.get(output.helperName(helper) ?? '') as ast.VariableDeclaration | undefined
    return declaration ? overwriteNode(declaration.declarations[0]?.init as ast.Node, withRealNames(text)) : []
  })
  const classes = output.nodes.filter((node) => node.type === 'ClassDeclaration')
  return [...helperEdits, ...classes.flatMap((node) => lateStaticFieldEdits(node, output))]
}

/**
 * Where fields are assigned, tsc sets the static ones after it has exported their class, so an import cycle can use the
 * class from an initializer. esbuild sets them in static blocks. Here those become methods that are called just after.
 */
function lateStaticFieldEdits(node: ast.ClassDeclaration, output: CompilerOutput): Edit[] {
  const name = node.id?.name ?? ''
  const initializers = node.body.body.filter((each) => each.type === 'StaticBlock' || ('value' in each && each.static))
  const assignsField = (block: ast.Node): boolean =>
    Object(block).body?.[0]?.expression?.left?.object?.type === 'ThisExpression'
  // Those before the last of another form stay, so that the order holds.
  const late = initializers.slice(initializers.findLastIndex((each) => !assignsField(each)) + 1)
  // Only an initializer that uses an import can reach another module.
  const usesImport = late.flatMap((block) => nodesIn(block)).some((each) => Object(each).name?.startsWith?.('import_'))
  if (!usesImport || !isExported(name, output)) return []
  const calls = late.map((_, index) => `${name}.__field${index}();delete ${name}.__field${index};`)
  return [
    ...late.map((block, index) => insertAt(startOf(block) + 'static'.length, ` __field${index}()`)),
    insertAt(endOf(node), calls.join('')),
  ]
}

function isExported(name: string, output: CompilerOutput): boolean {
  const getters = output.callsOf('__export').flatMap((call) => Object(call.arguments[1]).properties ?? [])
  return getters.some(({ value }) => value?.body?.name === name)
}

/**
 * Without `esModuleInterop`, tsc gives `import * as assert` the module itself, so it can be called. A namespace keeps
 * its `default` if that is read, or if the namespace is exported and not called.
 */
export function plainNamespaceEdits(output: CompilerOutput): Edit[] {
  return output.callsOf('__toESM').flatMap((call) => {
    const name = nameOf(Object(parentOf(call)).id)
    // esbuild's own name for a module whose default is imported.
    if (name === undefined || name.startsWith('import_')) return []
    const uses = output.nodes.filter((node) => node.type === 'Identifier' && node.name === name)
    const isCalled = uses.some((use) => Object(parentOf(use)).callee === use)
    if (uses.some(readsDefault) || (isExported(name, output) && !isCalled)) return []
    // A second argument would turn the parentheses into a comma expression.
    const further = { start: endOf(call.arguments[0] as ast.Node), end: endOf(call) - 1, text: '' }
    return [overwriteNode(call.callee), { ...further, text: ' '.repeat(further.end - further.start) }]
  })
}

function readsDefault(use: ast.Node): boolean {
  const { object, property, id, left } = Object(parentOf(use))
  if (object === use) return nameOf(property) === 'default'
  return (id ?? left)?.properties?.some(({ key }: ast.ObjectProperty) => nameOf(key) === 'default') === true
}
