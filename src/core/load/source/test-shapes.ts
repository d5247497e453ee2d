/**
 * Adds to an outline what is written like a test, so that discovery can warn of what does not run. A helper differs
 * from a test in that something uses it, so this also finds which names the file uses.
 */
import type * as ast from '@babel/types'
import type { ClassOutline, ForeignCall, Outline, SuspectMember, TestShape } from './outline'
import { childrenOf, firstLine, isHidden, lastNameOf, nameOf, rootNameOf, withoutCasts } from './syntax'

const ASSERTION_NAME = /^(assert\w*|expect\w*|that|eventually|should)$/
const TEST_PARAMETER = /^(_\w*|provided|done)$/
const DECLARES = /^[xf]?(it|test|specify|describe|suite|context|Scenario)$/
const DECLARES_HOOK = /^(before|after)(Each|All)?$/
const DECORATOR_OF_STAF = /^(test|skip|only|todo|failing)$/

interface Uses {
  /** Variables that are read, other than to export them. */
  variables: Set<string>
  /** The members that are read from `this` or `super`. `*` stands for a computed name. */
  ownMembers: Set<string>
  /** `Object.member`, for each member that is read from a variable. */
  members: Set<string>
  /** The calls with a function argument that run while the file loads. */
  calls: ast.CallExpression[]
}

export function addTestShapes(
  outline: Outline,
  program: ast.Program,
  classes: ReadonlyMap<ast.Class, ClassOutline>,
): void {
  const uses: Uses = { variables: new Set(), ownMembers: new Set(), members: new Set(), calls: [] }
  collectUses(program, program, true, uses)
  const declarations = program.body.map((each) => ('declaration' in each && each.declaration) || each)
  for (const [node, found] of classes) {
    if (uses.variables.has(found.name)) found.used = true
    if (declarations.includes(node as ast.Statement) && !program.body.includes(node as ast.Statement))
      found.exported = true
    readMembers(node, found, uses)
  }
  for (const node of declarations) {
    const name = (node.type === 'FunctionDeclaration' && node.id?.name) || ''
    if (!/^test[A-Z_]/.test(name) || uses.variables.has(name) || !shapeOf(node as ast.Function)) continue
    outline.testFunctions = [...(outline.testFunctions ?? []), { name, line: firstLine(node) }]
  }
  const foreignCalls = uses.calls.length > 0 ? foreignCallsIn(uses.calls, importsOf(program)) : []
  if (foreignCalls.length > 0) outline.foreignCalls = foreignCalls
}

function collectUses(node: ast.Node, parent: ast.Node, runsAtLoad: boolean, uses: Uses): void {
  if (node.type === 'Identifier' && isRead(node, parent)) uses.variables.add(node.name)
  else if (
    node.type === 'ClassExpression' &&
    node.id &&
    !/^(VariableDeclarator|AssignmentExpression)$/.test(parent.type)
  )
    uses.variables.add(node.id.name)
  else if (node.type === 'JSXIdentifier') uses.variables.add(node.name)
  else if (node.type === 'MemberExpression' || node.type === 'OptionalMemberExpression') {
    const key = node.computed && node.property.type !== 'StringLiteral' ? '*' : nameOf(node.property)
    const object = withoutCasts(node.object)
    if (key && isThis(object)) uses.ownMembers.add(key)
    else if (object.type === 'Identifier') uses.members.add(`${object.name}.${key}`)
  } else if (node.type === 'VariableDeclarator' && node.id.type === 'ObjectPattern' && node.init && isThis(node.init)) {
    for (const each of node.id.properties) uses.ownMembers.add(('key' in each && nameOf(each.key)) || '*')
  } else if (node.type === 'CallExpression' && runsAtLoad && parent.type === 'ExpressionStatement')
    uses.calls.push(node)
  // A function that is an argument, as in `describe` or `forEach`, is taken to be called at once.
  const childrenRunAtLoad = runsAtLoad && (!('params' in node) || parent.type === 'CallExpression')
  for (const child of childrenOf(node)) {
    if (!onlyListsOrExports(child, node)) collectUses(child, node, childrenRunAtLoad, uses)
  }
}

function isRead(node: ast.Identifier, parent: ast.Node): boolean {
  if ('computed' in parent && parent.computed) return true
  if (('id' in parent && parent.id === node) || ('key' in parent && parent.key === node)) return false
  return !('property' in parent && parent.property === node) && !/^(Export|TSExport|TSTypeReference)/.test(parent.type)
}

/** `exports.A = A`, `export default { A }` and `const all = [A]` do not use `A`. */
function onlyListsOrExports(node: ast.Node, parent: ast.Node): boolean {
  const isExport =
    parent.type === 'ExportDefaultDeclaration' ||
    (parent.type === 'AssignmentExpression' &&
      parent.right === node &&
      /^(module|exports)$/.test(rootNameOf(parent.left) ?? ''))
  if (node.type === 'ArrayExpression' && (isExport || parent.type === 'VariableDeclarator')) {
    return node.elements.every((each) => each?.type === 'Identifier' && /Tests?$/.test(each.name))
  }
  if (!isExport) return false
  return (
    node.type === 'Identifier' ||
    (node.type === 'ObjectExpression' && node.properties.every((each) => 'shorthand' in each && each.shorthand))
  )
}

function isThis(node: ast.Node): boolean {
  const isAlias = node.type === 'Identifier' && /^(self|that|_this)$/.test(node.name)
  return (
    isAlias ||
    node.type === 'ThisExpression' ||
    node.type === 'Super' ||
    (node.type === 'MemberExpression' && nameOf(node.property) === 'constructor')
  )
}

function readMembers(node: ast.Class, found: ClassOutline, uses: Uses): void {
  const suspects: SuspectMember[] = []
  const methods = new Map(found.methods.map((method) => [method.name, method]))
  const firstLines = new Map<string, number>()
  for (const member of node.body.body) {
    if (member.type !== 'ClassMethod' && member.type !== 'ClassProperty') continue
    const name = member.computed && member.key.type === 'Identifier' ? undefined : nameOf(member.key)
    const code = member.type === 'ClassProperty' ? member.value : member.kind === 'method' && member
    if (name === undefined || !code || !('params' in code)) continue
    const line = firstLine(member.key)
    const slot = `${member.static} ${member.type} ${name}`
    const earlier = firstLines.get(slot)
    if (earlier === undefined) firstLines.set(slot, line)
    else suspects.push({ kind: 'duplicate', name, line: earlier, replacedAt: line })
    const isUsed =
      uses.ownMembers.has(name) ||
      uses.ownMembers.has('*') ||
      (member.static && uses.members.has(`${found.name}.${name}`))
    if (isUsed || member.decorators?.length || /^_|^(before|after)(Each|All)$/.test(name)) continue
    const hook = hookMeantBy(name, member.static)
    const shape = isHidden(member) ? undefined : shapeOf(code as ast.Function)
    // A private `setUp` is as likely to be a helper for subclasses.
    if (hook && !(isHidden(member) && /^(set|tear)/i.test(name))) suspects.push({ kind: 'hook', name, line, hook })
    else if (member.static && shape === 'asserts') suspects.push({ kind: 'static', name, line })
    else if (member.static || !shape) continue
    else if (member.type === 'ClassProperty') suspects.push({ kind: 'field', name, line })
    else Object.assign(methods.get(name) ?? {}, { shape })
  }
  if (suspects.length > 0) found.suspects = suspects
}

function shapeOf(code: ast.Function): TestShape | undefined {
  const first = code.params.find((parameter) => nameOf(parameter) !== 'this')
  if (first && first.type !== 'ObjectPattern' && !TEST_PARAMETER.test(nameOf(first) ?? '')) return undefined
  const { body } = code
  if (hasAssertion(body)) return 'asserts'
  if (body.type !== 'BlockStatement') return undefined
  const returnsValue = body.body.some((each) => each.type === 'ReturnStatement' && each.argument)
  return !returnsValue && (code.async || body.body.length > 0) ? 'acts' : undefined
}

function hasAssertion(node: ast.Node): boolean {
  const used = node.type === 'CallExpression' ? node.callee : node.type === 'MemberExpression' && node.object
  return (used && ASSERTION_NAME.test(lastNameOf(used) ?? '')) || childrenOf(node).some(hasAssertion)
}

/** By local name: the specifier, and the exported name. That is `*` for a whole module. */
function importsOf({ body }: ast.Program): Map<string, { from: string; name: string }> {
  const imports = new Map<string, { from: string; name: string }>()
  for (const statement of body) {
    if (statement.type === 'ImportDeclaration') {
      for (const each of statement.specifiers) {
        imports.set(each.local.name, {
          from: statement.source.value,
          name: ('imported' in each && nameOf(each.imported)) || '*',
        })
      }
    }
    for (const { id, init } of statement.type === 'VariableDeclaration' ? statement.declarations : []) {
      const from = init?.type === 'CallExpression' && nameOf(init.callee) === 'require' && nameOf(init.arguments[0])
      if (from && id.type === 'Identifier') imports.set(id.name, { from, name: '*' })
      for (const each of from && id.type === 'ObjectPattern' ? id.properties : []) {
        if (each.type === 'ObjectProperty')
          imports.set(nameOf(each.value) ?? '', { from: from as string, name: nameOf(each.key) ?? '' })
      }
    }
  }
  return imports
}

/** The first call for each module, other than `staf/suite`, that is used to declare a test or a hook. */
function foreignCallsIn(calls: ast.CallExpression[], imports: ReturnType<typeof importsOf>): ForeignCall[] {
  const found = new Map<string, ForeignCall>()
  for (const { callee, arguments: args, loc } of calls) {
    const local = rootNameOf(callee) ?? ''
    const imported = imports.get(local)
    if (!imported || imported.from.startsWith('staf/') || found.has(imported.from)) continue
    const member = callee.type === 'MemberExpression' ? nameOf(callee.property) : undefined
    const name = imported.name !== '*' ? imported.name : DECLARES.test(local) ? local : (member ?? '')
    const isHook = DECLARES_HOOK.test(name)
    const declares =
      imported.from === 'staf'
        ? DECORATOR_OF_STAF.test(name)
        : (isHook || DECLARES.test(name)) && args.some((each) => 'params' in each)
    if (declares)
      found.set(imported.from, { name, from: imported.from, line: loc?.start.line ?? 1, ...(isHook && { isHook }) })
  }
  return [...found.values()]
}

const HOOKS = ['beforeEach', 'afterEach', 'beforeAll', 'afterAll']

/** The names of testdeck, JUnit, TestNG and unittest, in lower case. On a static method each means the `All` hook. */
const FOREIGN_HOOK =
  /^(?:(before|setup)|after|teardown)(?:each|every|test|eachtest|method|(all|class|suite|alltests))?$/

/** The hook that `name` stands for. Undefined for a real hook, and for any other name. */
export function hookMeantBy(name: string, isStatic: boolean): string | undefined {
  if (HOOKS.includes(name) || name.startsWith('_')) return undefined
  const plain = name.toLowerCase().replaceAll('_', '')
  const foreign = FOREIGN_HOOK.exec(plain)
  if (foreign) return `${foreign[1] ? 'before' : 'after'}${isStatic || foreign[2] ? 'All' : 'Each'}`
  // `afterCall` is one letter from a hook, but is a word of its own.
  return /^(before|after)[A-Z]all$/.test(name)
    ? undefined
    : HOOKS.find((hook) => isOneEditApart(plain, hook.toLowerCase()))
}

/** An edit adds, drops or changes a letter, or swaps two neighbours. */
function isOneEditApart(typed: string, right: string): boolean {
  if (Math.abs(typed.length - right.length) > 1) return false
  let at = 0
  while (at < typed.length && typed[at] === right[at]) at++
  const restIsEqual = (skipTyped: number, skipRight: number): boolean =>
    typed.slice(at + skipTyped) === right.slice(at + skipRight)
  const isSwap = typed[at] === right[at + 1] && typed[at + 1] === right[at] && restIsEqual(2, 2)
  return isSwap || restIsEqual(1, 1) || restIsEqual(1, 0) || restIsEqual(0, 1)
}
