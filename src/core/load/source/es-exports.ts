/** Lists what a parsed ES module exports. */
import type * as ast from '@babel/types'
import type { EsExports } from './outline-types'

export function esExportsOf(program: ast.Program): EsExports {
  const found: EsExports = { names: [], allFrom: [] }
  for (const node of program.body) {
    if ('exportKind' in node && node.exportKind === 'type') continue
    if (node.type === 'ExportDefaultDeclaration') found.names.push('default')
    else if (node.type === 'ExportAllDeclaration') found.allFrom.push(node.source.value)
    else if (node.type === 'TSImportEqualsDeclaration' && node.isExport) found.names.push(node.id.name)
    else if (node.type === 'ExportNamedDeclaration') {
      found.names.push(...namesIn(node.declaration), ...node.specifiers.flatMap(({ exported }) => namesIn(exported)))
    }
  }
  return found
}

/** The names that a declaration or a pattern binds. */
function namesIn(node: ast.Node | null | undefined): string[] {
  switch (node?.type) {
    case undefined:
      return []
    case 'Identifier':
      return [node.name]
    case 'StringLiteral':
      return [node.value]
    case 'VariableDeclaration':
      return node.declarations.flatMap(namesIn)
    case 'ObjectPattern':
      return node.properties.flatMap(namesIn)
    case 'ArrayPattern':
      return node.elements.flatMap(namesIn)
    case 'ObjectProperty':
      return namesIn(node.value)
    case 'AssignmentPattern':
      return namesIn(node.left)
    case 'RestElement':
      return namesIn(node.argument)
    default:
      return node && 'id' in node ? namesIn(node.id) : []
  }
}
