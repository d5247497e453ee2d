/** Parses a source file into its outline, or takes that from the cache. */

import type * as ast from '@babel/types'
import type { FixtureRequest } from '../../../base/model/definition'
import { memoize } from '../../../base/values/functions'
import { cachedAnalysis } from '../source-cache'
import { configShapeOf } from './config-shape'
import type { ClassOutline, EsExports, MemberOutline, Outline } from './outline'
import {
  ancestorsOf,
  firstLine,
  isClassNode,
  isHidden,
  lastLine,
  literalOf,
  nameOf,
  parentOf,
  rootNameOf,
  sourceNodes,
} from './syntax'
import { addTestShapes } from './test-shapes'

/** It reads each file once, and throws for one that does not parse. */
export function outlinerFor(root: string): (file: string) => Outline {
  return memoize(cachedAnalysis(root, 'outline', '7', readOutline))
}

export function readOutline(source: string, file: string): Outline {
  const nodes = sourceNodes(source, file)
  const program = nodes[0] as ast.Program
  const outline: Outline = { classes: [], calls: [], imports: [] }
  const classes = new Map<ast.Class, ClassOutline>()
  const exported: ast.Node[] = []
  for (const node of nodes) {
    if (isClassNode(node)) classes.set(node, classOutline(node))
    else if (node.type === 'CallExpression') recordCall(node, outline)
    else if (node.type === 'ExportDefaultDeclaration') exported.push(node.declaration)
    else if (node.type === 'TSExportAssignment') exported.push(node.expression)
    else if (node.type === 'AssignmentExpression' && isModuleExports(node.left)) exported.push(node.right)
    else if (node.type === 'Identifier' && node.name === 'mockModule') outline.mocksModules = true
    else if (node.type === 'TSExternalModuleReference') outline.imports.push(node.expression.value)
    else if ('source' in node && node.source?.type === 'StringLiteral' && !isTypeOnly(node))
      outline.imports.push(node.source.value)
  }
  outline.classes = [...classes.values()]
  addTestShapes(outline, program, classes)
  outline.configShape = configShapeOf(program, exported)
  const assignsExports = exported.length > 0 && !program.body.some(({ type }) => type === 'ExportDefaultDeclaration')
  if (program.sourceType === 'module' && !assignsExports) outline.esExports = esExportsOf(program)
  return outline
}

function isTypeOnly(node: ast.Node): boolean {
  return ('importKind' in node && node.importKind === 'type') || ('exportKind' in node && node.exportKind === 'type')
}

function isModuleExports(node: ast.Node): boolean {
  return node.type === 'MemberExpression' && nameOf(node.object) === 'module' && nameOf(node.property) === 'exports'
}

function classOutline(node: ast.Class): ClassOutline {
  const parent = parentOf(node)
  const givenName =
    parent.type === 'VariableDeclarator' ? parent.id : parent.type === 'ObjectProperty' ? parent.key : null
  const functionFields = node.body.body.flatMap((member) =>
    member.type === 'ClassProperty' && !member.static && !isHidden(member) && 'params' in (member.value ?? {})
      ? (nameOf(member.key) ?? [])
      : [],
  )
  return {
    name: nameOf(node.id ?? givenName) ?? '',
    line: firstLine(node.id ?? node.body),
    ...('abstract' in node && node.abstract && { abstract: true }),
    span: [firstLine(node), lastLine(node)],
    ...(node.decorators?.length ? { decorated: true } : {}),
    ...(node.superClass && { derived: true }),
    ...(functionFields.length > 0 && { functionFields }),
    ...(ancestorsOf(node).some((each) => 'params' in each) && { nested: true }),
    methods: node.body.body.flatMap((member) =>
      member.type === 'ClassMethod' && !member.static ? methodOutline(member) : [],
    ),
  }
}

function methodOutline(method: ast.ClassMethod): MemberOutline | [] {
  const name = method.computed ? literalOf(method.key) : nameOf(method.key)
  if (name === undefined) return []
  return {
    name,
    line: firstLine(method.key),
    span: [firstLine(method), lastLine(method)],
    ...(isHidden(method) && { hidden: true }),
    ...(method.decorators?.length && { decorated: true, fixtureRequests: fixtureRequestsOf(method) }),
  } as MemberOutline
}

function fixtureRequestsOf({ params }: ast.ClassMethod): FixtureRequest[] | undefined {
  const first = params.find((parameter) => nameOf(parameter) !== 'this')
  const pattern = first?.type === 'AssignmentPattern' ? first.left : first
  if (pattern?.type !== 'ObjectPattern') return undefined
  return pattern.properties.flatMap((entry) => {
    if (entry.type !== 'ObjectProperty' || entry.computed) return []
    return { name: nameOf(entry.key) as string, optional: entry.value.type === 'AssignmentPattern' }
  })
}

function recordCall(call: ast.CallExpression, outline: Outline): void {
  const title = literalOf(call.arguments[0])
  const name = rootNameOf(call.callee)
  const isEachCall = call.callee.type === 'MemberExpression' && nameOf(call.callee.property) === 'each'
  const imports = call.callee.type === 'Import' || nameOf(call.callee) === 'require'
  if ((imports || nameOf(call.callee) === 'mockModule') && title !== undefined) outline.imports.push(title)
  else if (imports) outline.computesImports = true
  else if ((name === 'it' || name === 'describe') && !isEachCall)
    outline.calls.push([title ?? null, firstLine(call), lastLine(call)])
}

function esExportsOf(program: ast.Program): EsExports {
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
  if (!node) return []
  if (node.type === 'Identifier' || node.type === 'StringLiteral') return [nameOf(node) as string]
  const { declarations, properties, elements, id, left, argument, value } = Object(node)
  return (declarations ?? properties ?? elements ?? [id ?? left ?? argument ?? value]).flatMap(namesIn)
}
