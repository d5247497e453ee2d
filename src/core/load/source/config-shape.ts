/** Tells from a file's source whether it may be a config, so that a test file need not be run to find out. */
import type * as ast from '@babel/types'
import type { Outline } from './outline'
import { isClassNode, lastNameOf, nameOf } from './syntax'

/** `exported` holds what the file gives as its default export or `module.exports`. */
export function configShapeOf(program: ast.Program, exported: ast.Node[]): Outline['configShape'] {
  const values = new Map<string, ast.Node>()
  const all = [...exported]
  let assignsKeys = false
  for (const statement of program.body) {
    const node = (statement.type === 'ExportNamedDeclaration' && statement.declaration) || statement
    if (node.type === 'ClassDeclaration' && node.id) values.set(node.id.name, node)
    else if (node.type === 'VariableDeclaration') {
      for (const { id, init } of node.declarations) if (id.type === 'Identifier' && init) values.set(id.name, init)
    } else if (node.type === 'ExportNamedDeclaration') {
      for (const each of node.specifiers) if (nameOf(each.exported) === 'default') all.push(Object(each).local ?? each)
    } else if (node.type === 'ExpressionStatement') assignsKeys ||= assignsPlainKey(node.expression)
  }

  function resolve(node: ast.Node, hops = 0): ast.Node {
    const isCast = node.type === 'TSAsExpression' || node.type === 'TSSatisfiesExpression'
    const next = isCast ? node.expression : node.type === 'Identifier' ? values.get(node.name) : undefined
    return next && hops < 10 ? resolve(next, hops + 1) : node
  }

  const holdsClass = (node: ast.Node): boolean =>
    isClassNode(node) ||
    (node.type === 'ObjectExpression' &&
      node.properties.some((entry) => entry.type === 'ObjectProperty' && isClassNode(resolve(entry.value))))
  const candidates = all.map((node) => resolve(node)).filter((node) => !holdsClass(node))
  if (candidates.some(isObjectOrDefined)) return 'object'
  const hasClass = [...values.values()].some(isClassNode)
  return candidates.length > 0 || (assignsKeys && all.length === 0 && !hasClass) ? 'computed' : undefined
}

function isObjectOrDefined(node: ast.Node): boolean {
  return node.type === 'ObjectExpression' || (node.type === 'CallExpression' && nameOf(node.callee) === 'defineConfig')
}

/** `exports.threadCount = 2`, but not `exports.LoginTest = ...`. */
function assignsPlainKey(node: ast.Node): boolean {
  if (node.type !== 'AssignmentExpression' || node.left.type !== 'MemberExpression') return false
  const { object, property } = node.left
  const isOnExports = lastNameOf(object) === 'exports'
  return isOnExports && property.type === 'Identifier' && /^[a-z]/.test(property.name)
}
