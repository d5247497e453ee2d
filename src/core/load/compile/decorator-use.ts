/** Tells from a file's syntax tree whose decorators it uses, and prepares the fields that staf's `@inject` decorates. */
import type * as ast from '@babel/types'
import { endOf, lastNameOf, nameOf, parentOf, rootNameOf, sourceNodesIfValid, startOf } from '../source/syntax'
import { type Edit, editText, insertAt } from './edits'

/** Spares most files the parse. */
const nodesIfDecorated = (source: string, file: string): ast.Node[] =>
  source.includes('@') ? sourceNodesIfValid(source, file) : []

const moduleOf = (specifier: ast.Node): string => (parentOf(specifier) as ast.ImportDeclaration).source.value

/** staf's own work in either dialect. When in doubt, a decorator counts as another library's. */
export function hasForeignDecorators(source: string, file: string): boolean {
  const nodes = nodesIfDecorated(source, file)
  const own = nodes.flatMap((node) =>
    node.type === 'ImportSpecifier' && /^staf(\/playwright)?$/.test(moduleOf(node)) ? node.local.name : [],
  )
  return nodes.some((node) => node.type === 'Decorator' && !own.includes(rootNameOf(node.expression) ?? ''))
}

/** Metadata loads the modules of the types that it names, so a file gets it only if a decorator may read it. */
export function mayReadMetadata(source: string, file: string): boolean {
  const nodes = nodesIfDecorated(source, file)
  return (
    nodes.some(({ type }) => type === 'Decorator') && (nodes.some(injectsByType) || hasForeignDecorators(source, file))
  )
}

function injectsByType(node: ast.Node): boolean {
  if (node.type === 'ImportSpecifier') return nameOf(node.imported) === 'inject' && node.local.name !== 'inject'
  if (node.type === 'CallExpression') return lastNameOf(node.callee) === 'inject' && node.arguments.length === 0
  return node.type === 'Decorator' ? nameOf(node.expression) === 'inject' : nameOf(node) === 'injectable'
}

/**
 * Under `experimentalDecorators`, defining a field hides the accessor that `@inject` puts on the prototype, so a later
 * initializer would see `undefined`. This gives each injected field an initializer that reads the accessor first.
 * No line moves, and columns move only after the field's type.
 */
export function withInjectedInitializers(source: string, file: string): string {
  const nodes = source.includes('inject') ? nodesIfDecorated(source, file) : []
  // Another library's `inject` has no such accessor.
  const isForeign = (node: ast.Node): boolean =>
    node.type === 'ImportSpecifier' &&
    [node.local, node.imported].some((each) => nameOf(each) === 'inject') &&
    !/^(staf$|[.#~]|@\/)/.test(moduleOf(node))
  const isInject = ({ expression }: ast.Decorator): boolean =>
    expression.type === 'CallExpression' && lastNameOf(expression.callee) === 'inject'
  const edits = nodes.flatMap((node) =>
    node.type === 'ClassProperty' && node.decorators?.some(isInject) ? initializerEdits(node, source) : [],
  )
  return nodes.some(isForeign) ? source : editText(source, edits)
}

function initializerEdits(field: ast.ClassProperty, source: string): Edit[] {
  const { key, value, typeAnnotation } = field
  if (field.declare || field.static || field.abstract || field.computed || key.type !== 'Identifier') return []
  if (value) return [insertAt(startOf(value), `this.${key.name} ?? (`), insertAt(endOf(value), ')')]
  const hasSemicolon = source[endOf(field) - 1] === ';'
  const initializer = insertAt(endOf(field) - Number(hasSemicolon), ` = this.${key.name}${hasSemicolon ? '' : ';'}`)
  if (!field.definite || !typeAnnotation) return [initializer]
  const mark = source.indexOf('!', endOf(key))
  return [{ start: mark, end: mark + 1, text: ' ' }, initializer]
}
