/** Parses a source file into its outline. */
import type { ParserPlugin } from '@babel/parser'
import type * as ast from '@babel/types'
import type { FixtureRequest } from '../../../base/model/definition'
import { configShapeOf, isClassNode } from './config-shape'
import { esExportsOf } from './es-exports'
import type { ClassOutline, MemberOutline, Outline } from './outline-types'
import { childrenOf, firstLine, isHidden, lastLine, literalOf, nameOf } from './syntax'
import { addTestShapes } from './test-shapes'

export function readOutline(source: string, file: string): Outline {
  const { program } = parseAnyDialect(source, file)
  const outline: Outline = { classes: [], calls: [], imports: [] }
  const classes = new Map<ast.Class, ClassOutline>()
  const exported: ast.Node[] = []

  function visit(node: ast.Node, parent: ast.Node, inFunction: boolean): void {
    if (isClassNode(node)) classes.set(node, classOutline(node, parent, inFunction))
    else if (node.type === 'CallExpression') recordCall(node, outline)
    else if (node.type === 'ExportDefaultDeclaration') exported.push(node.declaration)
    else if (node.type === 'TSExportAssignment') exported.push(node.expression)
    else if (node.type === 'AssignmentExpression' && isModuleExports(node.left)) exported.push(node.right)
    else if (node.type === 'Identifier' && node.name === 'mockModule') outline.mocksModules = true
    else if (node.type === 'TSExternalModuleReference') outline.imports.push(node.expression.value)
    else if ('source' in node && node.source?.type === 'StringLiteral' && !isTypeOnly(node))
      outline.imports.push(node.source.value)
    const inside = inFunction || 'params' in node
    for (const child of childrenOf(node)) visit(child, node, inside)
  }

  visit(program, program, false)
  outline.classes = [...classes.values()]
  addTestShapes(outline, program, classes, source)
  outline.configShape = configShapeOf(program, exported)
  const assignsExports = exported.length > 0 && !program.body.some(({ type }) => type === 'ExportDefaultDeclaration')
  if (program.sourceType === 'module' && !assignsExports) outline.esExports = esExportsOf(program)
  return outline
}

export function parseAnyDialect(source: string, file: string): ast.File {
  // Loaded here, since a run whose outlines are all cached parses nothing.
  const { parse }: typeof import('@babel/parser') = require('@babel/parser')
  const language: ParserPlugin[] = /\.[cm]?ts$/.test(file) ? ['typescript'] : ['typescript', 'jsx']
  const withDecorators = (dialect: ParserPlugin): ast.File =>
    parse(source, {
      sourceType: /\.cjs$/.test(file) ? 'script' : 'unambiguous',
      errorRecovery: true,
      attachComment: false,
      allowAwaitOutsideFunction: true,
      allowReturnOutsideFunction: true,
      plugins: [...language, dialect, 'decoratorAutoAccessors', 'deprecatedImportAssert'],
    })
  try {
    return withDecorators('decorators')
  } catch {
    return withDecorators('decorators-legacy')
  }
}

function isTypeOnly(node: ast.Node): boolean {
  return ('importKind' in node && node.importKind === 'type') || ('exportKind' in node && node.exportKind === 'type')
}

function isModuleExports(node: ast.Node): boolean {
  return node.type === 'MemberExpression' && nameOf(node.object) === 'module' && nameOf(node.property) === 'exports'
}

function classOutline(node: ast.Class, parent: ast.Node, nested: boolean): ClassOutline {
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
    ...(nested && { nested: true }),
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
  let callee: ast.Node = call.callee
  while (callee.type === 'MemberExpression' || callee.type === 'CallExpression') {
    callee = callee.type === 'MemberExpression' ? callee.object : callee.callee
  }
  const name = nameOf(callee)
  const isEachCall = call.callee.type === 'MemberExpression' && nameOf(call.callee.property) === 'each'
  const imports = call.callee.type === 'Import' || nameOf(call.callee) === 'require'
  if ((imports || nameOf(call.callee) === 'mockModule') && title !== undefined) outline.imports.push(title)
  else if (imports) outline.computesImports = true
  else if ((name === 'it' || name === 'describe') && !isEachCall)
    outline.calls.push([title ?? null, firstLine(call), lastLine(call)])
}
