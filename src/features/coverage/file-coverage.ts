/**
 * Turns V8's counts for one file into Istanbul's format. ast-v8-to-istanbul gets the source's own syntax tree, since the
 * compiled code has lost the ignore comments and gained the compiler's helpers. So V8's ranges are moved to the source.
 */
import type { Profiler } from 'node:inspector'
import { pathToFileURL } from 'node:url'
import type * as ast from '@babel/types'
import convert from 'ast-v8-to-istanbul'
import type { FileCoverageData } from 'istanbul-lib-coverage'
import { childrenOf, parseAnyDialect } from '../../core/load/source/syntax'
import { counterFor, type ScriptRecording } from './source-positions'

const FUNCTION = /^(Function(Declaration|Expression)|ArrowFunctionExpression|(Object|Class|ClassPrivate)Method)$/
const STATEMENT = /Statement$|^VariableDeclaration$/
const UNCOUNTED = /^(Class\w*Property|VariableDeclarator|AssignmentPattern)$/
const CHOOSES_OPERAND = /^(Conditional|Logical)Expression$/
/** The library does not look for this comment before an operand. */
const IGNORES_NEXT = /(c8|v8|istanbul) ignore next/
const MAY_RUN_REPEATEDLY = /^(For\w*Statement|(Do)?WhileStatement|ClassBody)$/

/**
 * Undefined if the file has nothing to count. With no scripts, nothing ran.
 * Throws if the file cannot be parsed, or none of its scripts maps to it.
 */
export async function fileCoverage(
  path: string,
  text: string,
  scripts: readonly ScriptRecording[],
): Promise<FileCoverageData | undefined> {
  const source = text.replace(/^\uFEFF/, '')
  const { program } = parseAnyDialect(source, path)
  // A script that replaces the file, as a mock does, has no source map.
  const counters = scripts.flatMap((script) => counterFor(source, script) ?? [])
  const ranges: Profiler.CoverageRange[] = []

  /** Gives `node` the count of `part`. Returns that count for each script, or Infinity if the compiler dropped the part. */
  function addRange(node: ast.Node, part: ast.Node, limits: number[]): number[] {
    const counts = counters.map((count, index) => Math.min(count(part) ?? Number.NaN, limits[index] ?? Infinity))
    const count = counts.reduce((sum, each) => sum + (each || 0), 0)
    ranges.push({ startOffset: node.start as number, endOffset: node.end as number, count })
    return counts.map((each) => (Number.isNaN(each) ? Infinity : each))
  }

  /**
   * `limits` holds, for each script, the count of the statement before `node`, or else of the one around it. After an
   * early return, V8 gives code that follows a `? :` or `||` the whole function's count, so counts are capped.
   */
  function visit(node: ast.Node, parent: ast.Node, limits: number[]): number[] {
    const isFunction = FUNCTION.test(node.type)
    const isOperand = CHOOSES_OPERAND.test(parent.type)
    const isCounted = isOperand || STATEMENT.test(node.type) || /^(SwitchCase|ExportDefault)/.test(node.type)
    const own = isCounted ? addRange(node, node, limits) : limits
    if (isFunction && isOperand) return visit(wrapOperand(node), node, own)
    if (isFunction) addRange(node, (node as ast.Function).body, [])
    const inside = isFunction || MAY_RUN_REPEATEDLY.test(node.type) ? [] : own
    let next = inside
    for (const child of childrenOf(node)) {
      const after = visit(child, node, next)
      next = STATEMENT.test(child.type) && /^(Program|BlockStatement|SwitchCase)$/.test(node.type) ? after : inside
    }
    adaptNode(node, parent, source)
    return own
  }

  visit(program, program, [])
  const { [path]: data } = await convert({
    // A built file is measured as it is, and not through its own source map.
    code: source.replaceAll('sourceMappingURL=', 'sourceMappingURL '),
    ast: program,
    coverage: { url: pathToFileURL(path).href, functions: [{ functionName: '', isBlockCoverage: true, ranges }] },
  })
  if (!data || (data.s[0] === undefined && data.f[0] === undefined)) return undefined
  if (scripts.length > 0 && counters.length === 0)
    throw new Error('the code that ran has no source map that leads to it')
  const { statementMap, s, fnMap, f, branchMap, b } = data
  return { path, statementMap, s, fnMap, f, branchMap, b }
}

/** Changes a node's type where the library's rules differ from the manual's. It passes over a type that it does not know. */
function adaptNode(node: ast.Node, parent: ast.Node, source: string): void {
  const operator =
    node.type === 'LogicalExpression' ? source.slice(node.left.end as number, node.right.start as number) : ''
  if (UNCOUNTED.test(node.type) || IGNORES_NEXT.test(operator)) Object.assign(node, { type: 'Uncounted' })
  else if (isDeclarationToCount(node, parent)) Object.assign(node, { type: 'ExpressionStatement', expression: {} })
  else if (FUNCTION.test(node.type))
    Object.assign(node, { type: node.type.replace(/.*Method$/, 'FunctionExpression'), id: idOf(node, parent) })
}

/** A declaration is one statement, on its first line. The library would count each initial value. */
function isDeclarationToCount(node: ast.Node, parent: ast.Node): boolean {
  if (node.type === 'ExportDefaultDeclaration') return !/Declar|Identifier/.test(node.declaration.type)
  const isLoopHead = 'init' in parent && parent.init === node
  return (
    node.type === 'VariableDeclaration' && !node.declare && !isLoopHead && node.declarations.some(({ init }) => init)
  )
}

/** The library reads a count at a node's start. Choosing a function is not calling it, so the two need separate starts. */
function wrapOperand(node: ast.Node): ast.Node {
  const expression = { ...node, start: (node.start as number) + 1 } as ast.Node
  Object.assign(node, { type: 'TSAsExpression', expression, params: [], body: null })
  return expression
}

/** A function that has no name of its own takes that of its variable or property. */
function idOf(node: ast.Node, parent: ast.Node): object {
  const nameIn = (holder: ast.Node): string | undefined => {
    const id = 'key' in holder ? holder.key : 'id' in holder ? holder.id : undefined
    return id?.type === 'PrivateName' ? `#${id.id.name}` : id?.type === 'Identifier' ? id.name : undefined
  }
  const name = nameIn(node) ?? (/^VariableDeclarator$|Property$/.test(parent.type) ? nameIn(parent) : undefined)
  return { type: 'Identifier', name: name ?? '(anonymous)', start: node.start, end: node.end }
}
