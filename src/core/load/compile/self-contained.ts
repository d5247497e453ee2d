/**
 * Rewrites compiled code so that a function's source runs on its own, as it must in `page.evaluate`. esbuild puts its
 * helpers at the top of the file, where a copy of the function cannot reach them.
 */
import type * as ast from '@babel/types'
import {
  applyEdits,
  type Edit,
  endOf,
  insertAt,
  type MappedCode,
  parseCompiled,
  replaceNode,
  startOf,
  walk,
} from './edits'

/** Around a CommonJS file, so that it may declare its own `require` or `__dirname`. */
export const WRAPPER = { banner: '(()=>{', footer: '})()' }

/** A function that calls one of these gets its own copy of the helpers that it needs. */
const LOCAL_HELPER = /^__(using|decorate|decorateClass|decoratorStart)\d*$/

/** As in tsx: `import()` of a module that was compiled to CommonJS gives its exports, not `{ default: exports }`. */
const UNWRAP_DEFAULT = '.then(m=>typeof m.default=="object"&&m.default?.__esModule!==void 0?m.default:m)'

export function makeSelfContained(compiled: MappedCode, source: string): MappedCode {
  const { code } = compiled
  const program = parseCompiled(code)
  const top = topLevelOf(program, code)
  const nameHelper = /\bvar (__name\d*) ?= ?\(target, ?value\)/.exec(code)?.[1]
  const edits: Edit[] = []
  const needHelpers = new Set<ast.BlockStatement>()
  walk(program, (node, ancestors) => {
    if (node.type !== 'CallExpression') return
    const { callee, arguments: args } = node
    if (callee.type === 'Import' && !(args[0]?.type === 'StringLiteral' && /^(node|https?):/.test(args[0].value))) {
      edits.push(insertAt(endOf(node), UNWRAP_DEFAULT))
    }
    if (callee.type !== 'Identifier') return
    if (callee.name === nameHelper) edits.push(...withoutNameHelper(node, ancestors))
    const holder = LOCAL_HELPER.test(callee.name) ? ancestors.findLast(isInnerFunction) : undefined
    if (holder?.body.type === 'BlockStatement' && holder.body !== top) needHelpers.add(holder.body)
  })
  for (const body of needHelpers) {
    const used = code.slice(startOf(body), endOf(body)).replaceAll(`${nameHelper}(`, '(')
    edits.push(insertAt(startOf(body.body[0] as ast.Node), helpersFor(used, top, code, source)))
  }
  return applyEdits(compiled, edits)
}

/** A CommonJS file's code is inside a wrapper, which is no function of the author's. */
export function topLevelOf(program: ast.Program, code: string): ast.Program | ast.BlockStatement {
  const [first] = program.body
  const isWrapped = first && code.startsWith(`${WRAPPER.banner}\n`, startOf(first))
  return isWrapped ? Object(first).expression.callee.body : program
}

/** `__name(target, "name")` is dropped where JavaScript gives that name anyway, and else is written out. */
function withoutNameHelper(call: ast.CallExpression, ancestors: ast.Node[]): Edit[] {
  const [target, name] = call.arguments
  if (!target || name?.type !== 'StringLiteral') return []
  const parent = ancestors.at(-1) as ast.Node
  const around = (before: string, after: string): Edit[] => [
    { start: startOf(call), end: startOf(target), text: before },
    { start: endOf(target), end: endOf(call), text: after },
  ]
  if (isFunctionOrClass(target)) {
    if (naturalName(target, parent) === name.value) return around('(', ')')
  } else if (parent.type === 'ExpressionStatement') {
    const [outer, owner, , block] = ancestors.slice(-5) as [ast.Node, ast.Node, ast.Node, ast.Node]
    if (target.type === 'Identifier' && target.name === name.value) return [replaceNode(parent, '')]
    const isOwnBlock = target.type === 'ThisExpression' && block.type === 'StaticBlock' && block.body.length === 1
    if (isOwnBlock && naturalName(owner, outer) === name.value) return [replaceNode(block, '')]
  }
  // The leading space separates it from a keyword such as `return`.
  return around(' Object.defineProperty(', `,"name",{value:${JSON.stringify(name.value)},configurable:true})`)
}

function naturalName(node: ast.Node, parent: ast.Node): string | undefined {
  if ('id' in node && node.id?.type === 'Identifier') return node.id.name
  const isPlainKey = 'key' in parent && !('computed' in parent && parent.computed)
  const holder = isPlainKey ? parent.key : 'left' in parent ? parent.left : 'id' in parent ? parent.id : undefined
  if (holder?.type === 'PrivateName') return `#${holder.id.name}`
  return holder?.type === 'Identifier' ? holder.name : holder?.type === 'StringLiteral' ? holder.value : undefined
}

function isFunctionOrClass({ type }: ast.Node): boolean {
  return type === 'ArrowFunctionExpression' || type === 'FunctionExpression' || type === 'ClassExpression'
}

/** A method's source is not an expression, so it is only ever sent inside one of these. */
function isInnerFunction(node: ast.Node): node is ast.Function {
  return /^(ArrowFunctionExpression|FunctionExpression|FunctionDeclaration)$/.test(node.type)
}

/** The declarations of the helpers that `used` names, and of those that they name, in the file's order. */
function helpersFor(used: string, top: ast.Program | ast.BlockStatement, code: string, source: string): string {
  const declarations = new Map<string, string>()
  for (const statement of top.body) {
    const text = code.slice(startOf(statement), endOf(statement))
    const name = /^(?:var|function) (__\w+)/.exec(text)?.[1]
    if (name && !new RegExp(`\\b${name}\\b`).test(source)) declarations.set(name, text)
  }
  const needed = new Set(used.match(/\b__\w+/g))
  for (const name of needed) for (const more of declarations.get(name)?.match(/\b__\w+/g) ?? []) needed.add(more)
  return [...declarations].flatMap(([name, text]) => (needed.has(name) ? text : [])).join('')
}
