/**
 * Compiles TypeScript with `emitDecoratorMetadata` to JavaScript. esbuild cannot, so Oxc does. Oxc sees one file at a
 * time, so what tsc knows about an imported type is worked out when the code runs.
 */
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, resolve } from 'node:path'
import type * as ast from '@babel/types'
import type { HelperMode, OxcError } from 'oxc-transform'
import { findInPackage } from '../packages'
import { isPathSpecifier, resolveSource } from '../resolve-source'
import { ancestorsOf, compiledNodes, endOf, lastNameOf, nameOf, parentOf, startOf } from '../source/syntax'
import type { CompileInput } from './cache'
import { applyEdits, type Edit, insertAt, type MappedCode, replaceNode } from './edits'

/**
 * `__typeOf` gives an enum its members' type, and `Object` to a type that has no value. A class that an import cycle
 * has not defined yet is undefined, as under tsc.
 */
const HELPERS = `
function __decorate(decorators, target, key, descriptor) {
  const isClass = key === undefined;
  let result = isClass ? target : descriptor === null ? Object.getOwnPropertyDescriptor(target, key) : descriptor;
  for (const decorator of decorators.toReversed()) {
    if (decorator) result = (isClass ? decorator(result) : decorator(target, key, result)) || result;
  }
  if (!isClass && result) Object.defineProperty(target, key, result);
  return result;
}
function __decorateParam(index, decorator) { return (target, key) => { decorator(target, key, index) } }
function __decorateMetadata(key, value) { return Reflect.metadata?.(key, value) }
function __typeOf(read, isExported) {
  let value;
  try { value = read() } catch (error) { return /before initialization/.test(error.message) ? undefined : Object }
  if (typeof value === "function" || (value === undefined && isExported)) return value;
  const members = Object.entries(value ?? {}).filter(([key, name]) => typeof value[name] !== "number" || \`\${value[name]}\` !== key);
  const types = [...new Set(members.map(([, member]) => typeof member))].join();
  return types === "string" ? String : types === "number" ? Number : Object;
}
`

export function compileDecorators(input: CompileInput, staysEsModule: boolean): MappedCode {
  const compiled = transformWithOxc(input)
  const nodes = compiledNodes(compiled.code)
  const edits = nodes.filter(isHelper).map((node) => replaceNode(node, `__${lastNameOf(node)}`))
  const types = nodes.filter(isTypeReference)
  const identifiers = nodes.filter((node) => node.type === 'Identifier')
  for (const node of nodes) if (node.type === 'VariableDeclarator') edits.push(...classNameEdits(node, identifiers))
  const imports = nodes.filter((node) => node.type === 'ImportDeclaration')
  const notValues = [...types, ...imports]
  const isValue = (node: ast.Node): boolean => !notValues.some((other) => contains(other, node))
  const values = new Set(identifiers.filter(isValue).map(({ name }) => name))
  const replacements = new Map<string, string>()
  for (const node of imports) edits.push(...typeImportEdits(node, values, replacements, input, staysEsModule))
  const namespaces = new Set<ast.ImportDeclaration>()
  for (const node of types) {
    const name = compiled.code.slice(startOf(node.alternate), endOf(node.alternate))
    const read = name.replace(/^[^.]+/, (first) => replacements.get(first) ?? first)
    const isExported = staysEsModule || read !== name ? false : exportCheck(name, imports, namespaces)
    edits.push(replaceNode(node, `__typeOf(() => ${read}, ${isExported})`))
  }
  for (const node of namespaces)
    edits.push(insertAt(endOf(node), `import * as __types${startOf(node)} from ${JSON.stringify(node.source.value)};`))
  const { code, map } = applyEdits(compiled, edits)
  return { code: code + HELPERS, map }
}

/** In CommonJS, both an interface and a class that is not defined yet read as undefined. Only the class is exported. */
function exportCheck(
  name: string,
  imports: ast.ImportDeclaration[],
  namespaces: Set<ast.ImportDeclaration>,
): string | false {
  for (const node of imports) {
    const specifier = node.specifiers.find(({ local }) => local.name === name)
    if (!specifier) continue
    namespaces.add(node)
    return `${exportedName(specifier)} in Object(__types${startOf(node)})`
  }
  return false
}

/** As a string literal. */
function exportedName(specifier: ast.ImportDeclaration['specifiers'][number]): string {
  return JSON.stringify(nameOf(Object(specifier).imported) ?? 'default')
}

function transformWithOxc({ file, source, tsconfig }: CompileInput): MappedCode {
  const { transformSync }: typeof import('oxc-transform') = require('oxc-transform')
  const options = tsconfig?.options ?? {}
  const assignsFields = !(options.useDefineForClassFields ?? !/^es(3|5|6|201\d|202[01])$/i.test(options.target ?? ''))
  const { code, map, errors } = transformSync(file, source, {
    sourcemap: true,
    jsx: 'preserve',
    helpers: { mode: 'External' as HelperMode },
    decorator: {
      legacy: true,
      emitDecoratorMetadata: true,
      strictNullChecks: options.strictNullChecks ?? options.strict ?? false,
    },
    assumptions: { setPublicClassFields: assignsFields },
    typescript: {
      removeClassFieldsWithoutInitializer: assignsFields,
      onlyRemoveTypeImports: options.verbatimModuleSyntax ?? false,
      jsxPragma: options.jsxFactory,
      jsxPragmaFrag: options.jsxFragmentFactory,
    },
  })
  const problems = errors
    .filter(({ severity }) => severity === 'Error')
    .map((error) => describeError(error, file, source))
  if (problems.length > 0)
    throw Object.assign(new Error(`Transform failed:\n${problems.join('\n')}`), { name: 'TransformError' })
  return { code, map: JSON.stringify({ ...map, sources: [file] }) }
}

/** In the form that esbuild gives. Oxc's offsets count bytes. */
function describeError({ message, labels }: OxcError, file: string, source: string): string {
  const lines = Buffer.from(source)
    .subarray(0, labels[0]?.start ?? 0)
    .toString()
    .split('\n')
  return `${file}:${lines.length}:${lines.at(-1)?.length}: ERROR: ${message}`
}

/**
 * Oxc keeps each import that the metadata names, though it may be of an interface. An ES module fails on a name that is
 * not exported, so it reads those from a namespace. A module that has only types is not imported at all.
 */
function typeImportEdits(
  node: ast.ImportDeclaration,
  values: Set<string>,
  replacements: Map<string, string>,
  input: CompileInput,
  staysEsModule: boolean,
): Edit[] {
  const types = node.specifiers.filter(({ local }) => !values.has(local.name))
  if (types.length === 0) return []
  if (types.length === node.specifiers.length && hasOnlyTypes(node.source.value, input)) {
    for (const { local } of types) replacements.set(local.name, 'undefined')
    return [replaceNode(node, '')]
  }
  if (!staysEsModule) return []
  const from = JSON.stringify(node.source.value)
  const namespace = `__types${startOf(node)}`
  const statements = node.specifiers.map((specifier) => {
    const { name } = specifier.local
    if (specifier.type === 'ImportNamespaceSpecifier') return `import * as ${name} from ${from};`
    const exported = exportedName(specifier)
    if (values.has(name)) return `import { ${exported} as ${name} } from ${from};`
    replacements.set(name, `${namespace}[${exported}]`)
    return ''
  })
  return [replaceNode(node, `${statements.join('')}import * as ${namespace} from ${from};`)]
}

function hasOnlyTypes(specifier: string, { file, tsconfig }: CompileInput): boolean {
  if (resolveSource(specifier, file, tsconfig)) return false
  const paths = isPathSpecifier(specifier)
    ? [resolve(dirname(file), specifier)]
    : (tsconfig?.mapSpecifier(specifier) ?? [])
  const declarations = paths.flatMap((path) => [path.replace(/(\.([cm]?)js)?$/, '.d.$2ts'), `${path}/index.d.ts`])
  if (declarations.some(existsSync)) return true
  try {
    createRequire(file).resolve(specifier)
    return false
  } catch (error) {
    const name = /^(@[^/]+\/)?[^/.][^/]*/.exec(specifier)?.[0]
    if (Object(error).code !== 'MODULE_NOT_FOUND' || !name) return false
    const packages = [name, `@types/${name.replace(/^@(.*)\//, '$1__')}`]
    return packages.some((each) => findInPackage(each, file))
  }
}

function isHelper(node: ast.Node): node is ast.MemberExpression {
  return node.type === 'MemberExpression' && Object(node.object).name === 'babelHelpers'
}

/** `typeof Mailer === "undefined" ? Object : Mailer`, as the metadata's value or an item of it. */
function isTypeReference(node: ast.Node): node is ast.ConditionalExpression {
  if (node.type !== 'ConditionalExpression') return false
  const call = ancestorsOf(node)[parentOf(node).type === 'ArrayExpression' ? 1 : 0]
  return call?.type === 'CallExpression' && isHelper(call.callee) && lastNameOf(call.callee) === 'decorateMetadata'
}

/**
 * Oxc writes a decorated class as `let User = class User`, which esbuild would rename to User2 in stack traces, and one
 * with no name as `let _default = class`.
 */
function classNameEdits({ id, init }: ast.VariableDeclarator, identifiers: ast.Identifier[]): Edit[] {
  const node = init?.type === 'AssignmentExpression' ? init.right : init
  if (id.type !== 'Identifier' || node?.type !== 'ClassExpression') return []
  const usesOwnName = identifiers.some((each) => each.name === id.name && contains(node.body, each))
  if (usesOwnName || id.name !== (node.id?.name ?? '_default')) return []
  const name = node.id?.name ?? 'default'
  const named = [insertAt(startOf(node), `{ ${name}: `), insertAt(endOf(node), ` }.${name}`)]
  return node.id ? [...named, replaceNode(node.id, '')] : named
}

function contains(outer: ast.Node, inner: ast.Node): boolean {
  return startOf(outer) <= startOf(inner) && endOf(inner) <= endOf(outer)
}
