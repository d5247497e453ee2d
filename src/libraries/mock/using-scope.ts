/** Finds a `using` declaration that ends when its file has loaded, before any of the tests that it was written for. */

import type * as ast from '@babel/types'
import { visibleFrames } from '../../base/errors/stack-frames'
import { unlessThrows } from '../../base/values/functions'
import { readSource } from '../../core/load/read-source'
import { firstLine, isNode, lastLine, rootNameOf, sourceNodesIfValid } from '../../core/load/source/syntax'

export interface UsingScope {
  /** Absolute. */
  file: string
  /** The lines of its `describe`. Missing at the top of the file. */
  lines?: [first: number, last: number]
}

const SUITE_CALL = /^(describe|context|suite)$/

/** `site` was made by the call whose result the declaration holds, which may be inside a helper. */
export function loadTimeUsing(site: Error): UsingScope | undefined {
  for (const { file, line, column } of visibleFrames({ message: '', stack: site.stack ?? '' })) {
    const source = unlessThrows(() => readSource(file))
    const [program] = source?.includes('using') ? (sourceNodesIfValid(source, file) as ast.Program[]) : []
    const found = program && findUsing(program, line, column)
    if (found) return found.type === 'Program' ? { file } : { file, lines: [firstLine(found), lastLine(found)] }
  }
  return undefined
}

/** The program or the body of a `describe` whose own statement on this line is a `using`. */
function findUsing(block: ast.Program | ast.BlockStatement, line: number, column: number): ast.Node | undefined {
  for (const statement of block.body) {
    const [first, last] = [firstLine(statement), lastLine(statement)]
    if (line < first || line > last) continue
    // The compiler's own wrapper of a file has a frame at the very start of a statement.
    const isInside = line > first || column > (statement.loc?.start.column ?? 0) + 1
    if (isInside && statement.type === 'VariableDeclaration' && statement.kind.endsWith('using')) return block
    const body = statement.type === 'ExpressionStatement' ? suiteBody(statement.expression) : undefined
    const found = body && findUsing(body, line, column)
    if (found) return found
  }
  return undefined
}

function suiteBody(call: ast.Node): ast.BlockStatement | undefined {
  if (call.type !== 'CallExpression' || !SUITE_CALL.test(rootNameOf(call) ?? '')) return undefined
  const bodies = call.arguments.map((argument) => ('body' in argument ? argument.body : undefined))
  return bodies.find((body): body is ast.BlockStatement => isNode(body) && body.type === 'BlockStatement')
}
