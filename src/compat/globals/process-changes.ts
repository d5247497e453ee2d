/** Reads from a file's syntax tree what it changes of the state that a whole process shares. */
import type * as ast from '@babel/types'
import { lastNameOf, literalOf, nameOf, sourceNodesIfValid, withoutCasts } from '../../core/load/source/syntax'

export interface ProcessChanges {
  /** It calls a function such as `jest.spyOn`. */
  replaces: boolean
  importsVitest: boolean
  /** What it assigns, defines or deletes: `['process.env', 'TZ']`. The global object is `''`. */
  assigned: [owner: string, key: string][]
}

/** By name alone, since `jest` may be renamed or destructured. */
const REPLACING_CALL =
  /^(spyOn|replaceProperty|useFakeTimers|setSystemTime|stubGlobal|stubEnv|(clear|reset|restore)AllMocks|resetModules)$/
/** With the built-in objects whose members tests replace most, as in `process.argv = []` or `Date.now = jest.fn()`. */
const SHARED_OBJECT = /^(|process|process\.env|console|Date|Math)$/

export function readProcessChanges(source: string, path: string): ProcessChanges {
  const nodes = sourceNodesIfValid(source, path)
  return {
    replaces: nodes.some((node) => REPLACING_CALL.test(nameOf(node) ?? '')),
    importsVitest: nodes.some((node) => literalOf(node) === 'vitest'),
    assigned: nodes.flatMap(assignmentIn),
  }
}

function assignmentIn(node: ast.Node): ProcessChanges['assigned'] {
  const target =
    node.type === 'AssignmentExpression' ? node.left : Object(node).operator === 'delete' && Object(node).argument
  const { object, computed, property } = target ? Object(withoutCasts(target)) : ({} as ast.MemberExpression)
  const defines = node.type === 'CallExpression' && lastNameOf(node.callee) === 'defineProperty'
  const [ownerNode, keyNode] = defines ? node.arguments : [object, property]
  const [owner, key] = [ownerNode && pathOf(ownerNode), defines || computed ? literalOf(keyNode) : nameOf(keyNode)]
  return owner !== undefined && key !== undefined && SHARED_OBJECT.test(owner) ? [[owner, key]] : []
}

/** `process.env` for `(globalThis.process as any).env`. */
function pathOf(written: ast.Node): string | undefined {
  const node = withoutCasts(written)
  if (node.type === 'Identifier') return node.name === 'global' || node.name === 'globalThis' ? '' : node.name
  const owner = 'object' in node && 'property' in node ? pathOf(node.object) : undefined
  return owner === undefined ? undefined : [owner, lastNameOf(node)].filter(Boolean).join('.')
}
