/** Small questions about the nodes of a syntax tree. */
import type * as ast from '@babel/types'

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

export const firstLine = (node: ast.Node): number => node.loc?.start.line ?? 1
export const lastLine = (node: ast.Node): number => node.loc?.end.line ?? 1

export function isHidden({ accessibility }: ast.ClassMethod | ast.ClassProperty): boolean {
  return accessibility === 'private' || accessibility === 'protected'
}
