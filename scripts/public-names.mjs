// Part of `npm run lint`: compares the public names in the source with public-names.txt.
// With --add it adds the new names to that list. It never removes one, since a released name must stay.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { getBindingIdentifiers, traverseFast } from '@babel/types'
import { parseSource, resolveImport } from './source-files.mjs'

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'))

// The tests pass a list of their own.
const listFile = process.argv.slice(2).find((arg) => arg !== '--add') ?? 'public-names.txt'

/** Each may add flags, and fields to the config's types. */
const FEATURE_FILES = readdirSync('src', { recursive: true })
  .map((name) => `src/${name.replaceAll('\\', '/')}`)
  .filter((file) => file.endsWith('/feature.ts'))

const nameOf = (key) => key.name ?? key.value
const declaredNames = (node) => (node.id ? [node.id.name] : Object.keys(getBindingIdentifiers(node)))

function* exportsOf(file) {
  for (const node of parseSource(file).body) {
    if (node.type === 'ExportDefaultDeclaration') yield 'default'
    else if (node.type === 'ExportAllDeclaration') {
      if (node.source.value.startsWith('.')) yield* exportsOf(resolveImport(file, node.source.value))
      else yield `* from ${node.source.value}`
    } else if (node.type === 'ExportNamedDeclaration') {
      yield* node.declaration
        ? declaredNames(node.declaration)
        : node.specifiers.map(({ exported }) => nameOf(exported))
    }
  }
}

/** The declaration that `name` stands for in `file`, following imports. */
function findDeclaration(file, name) {
  for (const statement of parseSource(file).body) {
    const node = statement.declaration ?? statement
    if (node.id?.name === name || node.declarations?.[0].id.name === name) return { file, node }
    const specifier = node.specifiers?.find(({ exported, local }) => (exported ?? local).name === name)
    if (specifier && node.source?.value.startsWith('.'))
      return findDeclaration(resolveImport(file, node.source.value), (specifier.imported ?? specifier.local).name)
  }
}

function augmentationsOf(name) {
  return FEATURE_FILES.flatMap((file) =>
    parseSource(file)
      .body.flatMap((node) => (node.type === 'TSModuleDeclaration' ? node.body.body : []))
      .flatMap((node) => (node.id.name === name ? { file, node } : [])),
  )
}

function flagsOfFeature(file) {
  const names = []
  traverseFast(parseSource(file), (node) => {
    if (node.type === 'ObjectProperty' && nameOf(node.key) === 'flags' && node.value.type === 'ObjectExpression')
      names.push(...node.value.properties.map(({ key }) => nameOf(key)))
  })
  return names
}

/** The strings of a union such as `'passed' | 'failed'`. */
function literalsOf(file, node) {
  if (node.literal) return [node.literal.value]
  const found = node.typeName && findDeclaration(file, node.typeName.name)
  if (found) return literalsOf(found.file, found.node.typeAnnotation)
  return node.types?.flatMap((member) => literalsOf(file, member)) ?? []
}

/** The paths of a type's fields, such as `retries.count`. The members of a union of events go by their `type`. */
function* fieldsOf(file, node, path = '', parents = []) {
  const place = `${file}:${node?.start}:${node?.type}`
  if (!node || parents.includes(place)) return
  const within = (child, childPath = path, childFile = file) =>
    fieldsOf(childFile, child, childPath, [...parents, place])
  const reference = node.typeName ?? node.expression
  if (reference) {
    const found = findDeclaration(file, reference.name)
    if (reference.name === 'Record') yield* literalsOf(file, node.typeParameters.params[0]).map((key) => path + key)
    // An unknown name is built in, as `Partial` and `Record` are, and its arguments hold the fields.
    if (found) yield* within(found.node, path, found.file)
    else if (reference.name !== 'Extract')
      for (const argument of node.typeParameters?.params ?? []) yield* within(argument)
  } else if (node.type === 'TSInterfaceDeclaration') {
    for (const part of [...(node.extends ?? []), node.body]) yield* within(part)
    if (file === 'config/types.ts')
      for (const added of augmentationsOf(node.id.name)) yield* within(added.node, path, added.file)
  } else if (node.type === 'TSInterfaceBody' || node.type === 'TSTypeLiteral') {
    const members = (node.members ?? node.body).filter(({ key, computed }) => key && !computed)
    const tag = members.find(({ key }) => nameOf(key) === 'type')?.typeAnnotation?.typeAnnotation.literal?.value
    for (const member of members) {
      const field = `${path}${tag ? `${tag}.` : ''}${nameOf(member.key)}`
      yield field
      if (member.type === 'TSPropertySignature') yield* within(member.typeAnnotation, `${field}.`)
    }
  } else if (node.type !== 'TSFunctionType') {
    for (const part of node.types ?? node.elementTypes ?? [node.elementType ?? node.typeAnnotation]) yield* within(part)
  }
}

const fieldsOfType = (file, name) => [...fieldsOf(file, findDeclaration(file, name).node)]

/** The strings of a constant array, or the keys of a constant object. */
function namesInConstant(file, name) {
  let literal
  traverseFast(findDeclaration(file, name).node, (node) => {
    if (node.elements || node.properties) literal ??= node
  })
  return literal.elements?.map(nameOf) ?? literal.properties.map(({ key }) => nameOf(key))
}

function namesInSource() {
  const entries = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports).flatMap(
    ([path, targets]) => {
      const source = JSON.stringify(targets).match(/dist\/types\/(src\/[\w/-]+)\.d\.ts/)?.[1]
      return source ? [[`export staf${path.slice(1)}`, [...exportsOf(`${source}.ts`)]]] : []
    },
  )
  const groups = [
    ...entries,
    ['command', namesInConstant('src/base/model/flags.ts', 'COMMANDS')],
    ['flag', ['CORE_FLAGS', 'GENERAL_FLAGS'].flatMap((name) => namesInConstant('src/tools/cli/flags.ts', name))],
    ['flag', FEATURE_FILES.flatMap(flagsOfFeature)],
    ['reporter', namesInConstant('src/base/model/reporter.ts', 'REPORTER_NAMES')],
    // An environment and a plugin have the config's own keys, and the fields of a fixture are internal.
    [
      'config',
      fieldsOfType('config/types.ts', 'Config').filter(
        (key) => !/^environments\.(?!extends$)|^plugins\.services\.|fixtures\./.test(key),
      ),
    ],
    ['event', fieldsOfType('src/base/model/events.ts', 'RunEvent')],
    ['report', fieldsOfType('src/report/formats/json.ts', 'JsonReport')],
  ]
  return new Set(groups.flatMap(([kind, names]) => names.map((name) => `${kind} ${name}`)))
}

const found = namesInSource()
const listed = new Set(readFileSync(listFile, 'utf8').split(/\r?\n/).filter(Boolean))
if (process.argv.includes('--add')) {
  for (const name of found) listed.add(name)
  writeFileSync(listFile, `${[...listed].sort().join('\n')}\n`)
}
const problems = [
  ...[...listed]
    .filter((name) => !found.has(name))
    .map((name) => `"${name}" is public, but is no longer in the source.`),
  ...[...found]
    .filter((name) => !listed.has(name))
    .map((name) => `"${name}" is new. If it is meant to stay for good, run: npm run names`),
]
for (const problem of problems) console.error(problem)
process.exitCode = problems.length > 0 ? 1 : 0
