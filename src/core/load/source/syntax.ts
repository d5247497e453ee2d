/** Parses code, and answers small questions about the nodes of its syntax tree. */

import type { ParserPlugin } from '@babel/parser'
import type * as ast from '@babel/types'
import { unlessThrows } from '../../../base/values/functions'

export function parseAnyDialect(source: string, file: string): ast.File {
  const language: ParserPlugin[] = /\.[cm]?ts$/.test(file) ? ['typescript'] : ['typescript', 'jsx']
  const sourceType = file.endsWith('.cjs') ? 'script' : 'unambiguous'
  const withDecorators = (dialect: ParserPlugin): ast.File => parse(source, [...language, dialect], sourceType)
  return unlessThrows(() => withDecorators('decorators')) ?? withDecorators('decorators-legacy')
}

function parse(code: string, plugins: ParserPlugin[], sourceType: 'script' | 'unambiguous'): ast.File {
  // Loaded here, since a run with a warm cache parses nothing.
  return (require('@babel/parser') as typeof import('@babel/parser')).parse(code, {
    sourceType,
    errorRecovery: true,
    attachComment: false,
    allowAwaitOutsideFunction: true,
    allowReturnOutsideFunction: true,
    plugins: [...plugins, 'decoratorAutoAccessors', 'deprecatedImportAssert'],
  })
}

let last: { source: string; file: string; nodes: ast.Node[] } | undefined

/** The nodes of a source file, the program first. The steps that load a file follow each other, and share one parse. */
export function sourceNodes(source: string, file: string): ast.Node[] {
  if (last?.file !== file || last.source !== source)
    last = { source, file, nodes: nodesIn(parseAnyDialect(source, file).program) }
  return last.nodes
}

/** No nodes for a file that does not parse, since the compiler reports that better. */
export function sourceNodesIfValid(source: string, file: string): ast.Node[] {
  return unlessThrows(() => sourceNodes(source, file)) ?? []
}

export const compiledNodes = (code: string): ast.Node[] => nodesIn(parse(code, ['jsx'], 'unambiguous').program)

const PARENT = Symbol('parent')

/** The node and all below it, each before its children. */
export function nodesIn(node: ast.Node, nodes: ast.Node[] = []): ast.Node[] {
  nodes.push(node)
  for (const child of childrenOf(node)) {
    ;(child as { [PARENT]?: ast.Node })[PARENT] = node
    nodesIn(child, nodes)
  }
  return nodes
}

/** For a node that `nodesIn` gave. The root is its own parent. */
export const parentOf = (node: ast.Node): ast.Node => (node as { [PARENT]?: ast.Node })[PARENT] ?? node

/** Nearest first. */
export function ancestorsOf(node: ast.Node): ast.Node[] {
  return parentOf(node) === node ? [] : [parentOf(node), ...ancestorsOf(parentOf(node))]
}

export function isNode(value: unknown): value is ast.Node {
  return typeof value === 'object' && value !== null && typeof (value as ast.Node).type === 'string'
}

export function childrenOf(node: ast.Node): ast.Node[] {
  const children: ast.Node[] = []
  for (const value of Object.values(node)) {
    if (Array.isArray(value)) for (const item of value) isNode(item) && children.push(item)
    else if (isNode(value)) children.push(value)
  }
  return children
}

export function nameOf(node: ast.Node | null | undefined): string | undefined {
  return node?.type === 'Identifier' ? node.name : literalOf(node)
}

export function literalOf(node: ast.Node | null | undefined): string | undefined {
  if (node?.type === 'StringLiteral' || node?.type === 'NumericLiteral') return String(node.value)
  return node?.type === 'TemplateLiteral' && node.expressions.length === 0 ? node.quasis[0]?.value.cooked : undefined
}

/** `each` in `it.each`, and `it` in `it`. */
export function lastNameOf(node: ast.Node): string | undefined {
  return nameOf('property' in node ? node.property : node)
}

/** `it` in `it.each(rows)` and `it.only`. */
export function rootNameOf(node: ast.Node): string | undefined {
  if (node.type === 'MemberExpression') return rootNameOf(node.object)
  if (node.type === 'CallExpression') return rootNameOf(node.callee)
  if (node.type === 'TaggedTemplateExpression') return rootNameOf(node.tag)
  return node.type === 'Identifier' ? node.name : undefined
}

export function withoutCasts(node: ast.Node): ast.Node {
  const isCast = /^TS(As|NonNull|Satisfies)Expression$|^TSTypeAssertion$/.test(node.type)
  return isCast ? withoutCasts((node as ast.TSAsExpression).expression) : node
}

export function isClassNode(node: ast.Node): node is ast.Class {
  return node.type === 'ClassDeclaration' || node.type === 'ClassExpression'
}

export const startOf = (node: ast.Node): number => node.start as number
export const endOf = (node: ast.Node): number => node.end as number
export const firstLine = (node: ast.Node): number => node.loc?.start.line ?? 1
export const lastLine = (node: ast.Node): number => node.loc?.end.line ?? 1

export function isHidden({ accessibility }: ast.ClassMethod | ast.ClassProperty): boolean {
  return accessibility === 'private' || accessibility === 'protected'
}
