/** Lists what coverage counts in a source file: its statements, functions and branches. Types and comments are left out. */
import type * as ast from '@babel/types'
import { parseAnyDialect } from '../../core/load/source/read-outline'
import { isNode } from '../../core/load/source/syntax'

export interface CoverageNodes {
  statements: ast.Node[]
  functions: { name: string; node: ast.Function }[]
  /** A missing arm is the `else` that an `if` does not have. */
  branches: { type: string; node: ast.Node; arms: (ast.Node | undefined)[] }[]
  /** Maps a statement or arm to one that runs at least as often: the one before it, or else the one around it. */
  upperBounds: Map<ast.Node, ast.Node>
}

const UNCOUNTED_STATEMENTS = new Set(['BlockStatement', 'EmptyStatement'])
const MAY_RUN_REPEATEDLY = /^(For\w*Statement|(Do)?WhileStatement|ClassBody)$/
const IGNORE_COMMENT = /^\s*(?:c8|v8|istanbul) ignore (next|start|stop|file)\b/

export function coverageNodesOf(source: string, file: string): CoverageNodes {
  const found: CoverageNodes = { statements: [], functions: [], branches: [], upperBounds: new Map() }
  const allArms = new Set<ast.Node | undefined>()
  const { program, comments } = parseAnyDialect(source, file)
  const isIgnored = ignoreRule(source, comments ?? [])

  /** Returns the upper bound of the statement that follows `node`. */
  function visit(node: ast.Node, parent: ast.Node, upperBound: ast.Node | undefined): ast.Node | undefined {
    if (('declare' in node && node.declare) || isIgnored(node)) return upperBound
    const counts = isStatement(node, parent)
    if (counts) found.statements.push(node)
    if (isFunction(node)) found.functions.push({ name: nameOf(node, parent), node })
    const branch = branchAt(node, parent)
    const arms = branch?.arms.filter((arm) => !arm || !isIgnored(arm)) ?? []
    if (branch && arms.length > 0) found.branches.push({ type: branch.type, node, arms })
    for (const arm of arms) allArms.add(arm)
    const isCounted = counts || allArms.has(node)
    if (isCounted && upperBound) found.upperBounds.set(node, upperBound)
    const own = isCounted ? node : upperBound
    const inside = isFunction(node) || MAY_RUN_REPEATEDLY.test(node.type) ? undefined : own
    for (const value of Object.values(node)) {
      let next = inside
      for (const child of [value].flat().filter(isNode)) {
        const after = visit(child, node, next)
        if (child.type.endsWith('Statement') || child.type === 'VariableDeclaration') next = after
      }
    }
    return own
  }

  visit(program, program, undefined)
  return found
}

function isStatement(node: ast.Node, parent: ast.Node): boolean {
  if (parent.type === 'ArrowFunctionExpression' && parent.body === node) return node.type !== 'BlockStatement'
  if (node.type === 'VariableDeclaration')
    return node.declarations.some(({ init }) => init) && !('init' in parent && parent.init === node)
  if (node.type === 'ExportDefaultDeclaration') return !/Declar|Identifier/.test(node.declaration.type)
  return node.type.endsWith('Statement') && !UNCOUNTED_STATEMENTS.has(node.type)
}

function isFunction(node: ast.Node): node is ast.Function {
  return /^(Function(Declaration|Expression)|ArrowFunctionExpression|(Object|Class|ClassPrivate)Method)$/.test(
    node.type,
  )
}

function branchAt(node: ast.Node, parent: ast.Node): Omit<CoverageNodes['branches'][number], 'node'> | undefined {
  switch (node.type) {
    case 'IfStatement':
      return { type: 'if', arms: [node.consequent, node.alternate ?? undefined] }
    case 'ConditionalExpression':
      return { type: 'cond-expr', arms: [node.consequent, node.alternate] }
    case 'SwitchStatement':
      return { type: 'switch', arms: node.cases }
    case 'LogicalExpression':
      return parent.type === 'LogicalExpression' ? undefined : { type: 'binary-expr', arms: operandsOf(node) }
    default:
      return undefined
  }
}

function operandsOf(node: ast.Node): ast.Node[] {
  return node.type === 'LogicalExpression' ? [...operandsOf(node.left), ...operandsOf(node.right)] : [node]
}

function nameOf(node: ast.Function, parent: ast.Node): string {
  const nameIn = (holder: ast.Node): string | undefined => {
    const id = 'key' in holder ? holder.key : 'id' in holder ? holder.id : undefined
    return id?.type === 'PrivateName' ? `#${id.id.name}` : id?.type === 'Identifier' ? id.name : undefined
  }
  const isValue = /^VariableDeclarator$|Property$/.test(parent.type)
  return nameIn(node) ?? (isValue ? nameIn(parent) : undefined) ?? '(anonymous)'
}

/** `next` leaves out the statement, function or arm behind the comment; `start` and `stop` all between them. */
function ignoreRule(source: string, comments: readonly ast.Comment[]): (node: ast.Node) => boolean {
  const starts = new Set<number>()
  const spans: [number, number][] = []
  for (const { value, end = 0 } of comments) {
    const hint = IGNORE_COMMENT.exec(value)?.[1]
    const last = spans.at(-1)
    if (hint === 'file') return () => true
    if (hint === 'next') starts.add(end + source.slice(end).search(/\S/))
    else if (hint === 'start') spans.push([end, Infinity])
    else if (hint === 'stop' && last) last[1] = end
  }
  return ({ type, start, end }) =>
    type !== 'Program' &&
    (starts.has(start as number) || spans.some(([from, to]) => from <= (start as number) && (end as number) <= to))
}
