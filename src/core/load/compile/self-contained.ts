/**
 * Rewrites compiled code so that a function's source runs on its own, as it must in `page.evaluate`. esbuild puts its
 * helpers at the top of the file, where a copy of the function cannot reach them.
 */
import type * as ast from '@babel/types'
import { ancestorsOf, endOf, isClassNode, nameOf, nodesIn, parentOf, startOf } from '../source/syntax'
import { type Edit, insertAt, replaceNode } from './edits'
import { type CompilerOutput, isNumbered } from './output'

/** As in tsx: `import()` of a module that was compiled to CommonJS gives its exports, not `{ default: exports }`. */
const UNWRAP_DEFAULT = '.then(m=>typeof m.default=="object"&&m.default?.__esModule!==void 0?m.default:m)'

/** A function that calls one of these gets its own copy of the helpers that it needs. */
const LOCAL_HELPERS = ['__using', '__decorate', '__decorateClass', '__decoratorStart']

/** With `isWrapped`, the outermost function is staf's, and not the author's. */
export function selfContainedEdits(output: CompilerOutput, isWrapped: boolean): Edit[] {
  const edits = output.callsOf('__name').flatMap(withoutNameHelper)
  for (const node of output.nodes) {
    if (node.type !== 'CallExpression' || node.callee.type !== 'Import') continue
    if (!/^(node|https?):/.test(Object(node.arguments[0]).value)) edits.push(insertAt(endOf(node), UNWRAP_DEFAULT))
  }
  const functionsAround = (call: ast.Node) =>
    ancestorsOf(call)
      .filter(isInnerFunction)
      .slice(0, isWrapped ? -1 : undefined)
  for (const body of new Set(output.callsOf(...LOCAL_HELPERS).map((call) => functionsAround(call)[0]?.body))) {
    if (body?.type === 'BlockStatement')
      edits.push(insertAt(startOf(body.body[0] as ast.Node), helpersFor(body, output)))
  }
  return edits
}

/**
 * esbuild renames a variable that shadows another (`retry2`), and makes up names (`_Cart`, `cart_default`). Most files
 * have no function or class with such a name, and need no `keepNames`.
 */
export function hasWrongNames(output: CompilerOutput): boolean {
  // A field that is no longer written as one does not name its function.
  const fields = output.callsOf('__publicField', '__privateAdd').flatMap((call) => nodesIn(call))
  const isWrong = (name = ''): boolean =>
    /^_(?!_)|_(default|fn|get|set)\d*$/.test(name) || output.renamed.some((original) => isNumbered(name, original))
  return (
    fields.some(isFunctionOrClass) ||
    output.nodes.some((node) => isFunctionOrClass(node) && (isWrong(naturalName(node)) || isWrong(variableOf(node))))
  )
}

/** `__name(target, "name")` is dropped where JavaScript gives that name anyway, and else is written out. */
function withoutNameHelper(call: ast.CallExpression): Edit[] {
  const [target, name] = call.arguments
  if (!target || name?.type !== 'StringLiteral') return []
  const parent = parentOf(call)
  const around = (before: string, after: string): Edit[] => [
    { start: startOf(call), end: startOf(target), text: before },
    { start: endOf(target), end: endOf(call), text: after },
  ]
  if (isFunctionOrClass(target)) {
    if (naturalName(target, call) === name.value) return around('(', ')')
  } else if (parent.type === 'ExpressionStatement') {
    const [block, , owner] = ancestorsOf(parent) as [ast.Node, ast.Node, ast.Node]
    if (target.type === 'Identifier' && target.name === name.value) return [replaceNode(parent, '')]
    const isOwnBlock = target.type === 'ThisExpression' && block.type === 'StaticBlock' && block.body.length === 1
    if (isOwnBlock && naturalName(owner) === name.value) return [replaceNode(block, '')]
  }
  // The leading space separates it from a keyword such as `return`.
  return around(' Object.defineProperty(', `,"name",{value:${JSON.stringify(name.value)},configurable:true})`)
}

/** The name that JavaScript gives a function or a class that stands at `place`. */
function naturalName(node: ast.Node, place = node): string | undefined {
  return nameOf(Object(node).id) ?? variableOf(place)
}

/** The variable or the key that a value is assigned to. */
function variableOf(value: ast.Node): string | undefined {
  const { computed, key, left, id } = Object(parentOf(value))
  const holder: ast.Node | undefined = computed ? undefined : (key ?? left ?? id)
  return holder?.type === 'PrivateName' ? `#${holder.id.name}` : nameOf(holder)
}

function isFunctionOrClass(node: ast.Node): boolean {
  return isInnerFunction(node) || isClassNode(node)
}

/** A method's source is not an expression, so it is only ever sent inside one of these. */
function isInnerFunction(node: ast.Node): node is ast.Function {
  const { type } = node
  return type === 'ArrowFunctionExpression' || type === 'FunctionExpression' || type === 'FunctionDeclaration'
}

/** The declarations of the helpers that `body` names, and of those that they name, in the file's order. */
function helpersFor(body: ast.Node, output: CompilerOutput): string {
  const needed = new Set([body])
  const nameHelper = output.helperName('__name')
  for (const user of needed) {
    for (const node of nodesIn(user)) {
      const helper = node.type === 'Identifier' && node.name !== nameHelper && output.helpers.get(node.name)
      if (helper) needed.add(helper)
    }
  }
  return [...new Set(output.helpers.values())]
    .map((helper) => (needed.has(helper) ? output.textOf(helper) : ''))
    .join('')
}
