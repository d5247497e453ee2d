// Part of `npm run lint`: holds the source to the table in import-rules.mjs, and refuses import circles.
import { existsSync, readdirSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { traverseFast } from '@babel/types'
import { BASE_FOLDERS, FOLDERS, GROUPS } from './import-rules.mjs'
import { parseSource, resolveImport } from './source-files.mjs'

// The tests point it at a small tree of their own.
process.chdir(process.argv[2] ?? join(dirname(fileURLToPath(import.meta.url)), '..'))

/** Type imports count too: a circle through types is as hard to read as any other. */
function specifiersIn(file) {
  const specifiers = []
  traverseFast(parseSource(file), (node) => {
    const source = node.type === 'TSImportType' ? node.argument : node.source
    if (source?.type === 'StringLiteral') specifiers.push(source.value)
  })
  return specifiers
}

/** The entry files directly in src/ form the folder `entries`. */
function folderOf(file) {
  const [top, second, third, fourth] = file.split('/')
  if (top !== 'src') return top
  if (!third) return 'entries'
  return GROUPS.includes(second) && fourth ? `${second}/${third}` : second
}

const anyOfGroup = (folder) => `${folder.split('/')[0]}/*`

function* forbiddenImports(file, specifiers) {
  const folder = folderOf(file)
  if (folder === 'entries') return
  const rule = FOLDERS[folder] ?? FOLDERS[anyOfGroup(folder)]
  if (!rule) return yield `${file}: the folder ${folder} has no row in scripts/import-rules.mjs.`
  const allowed = [folder, ...BASE_FOLDERS, ...rule.imports]
  for (const specifier of specifiers) {
    if (rule.portable && isBuiltin(specifier))
      yield `${file} imports ${specifier}, but ${folder} also runs in browsers.`
    const target = specifier.startsWith('.') && folderOf(resolveImport(file, specifier))
    if (target && !allowed.includes(target) && !allowed.includes(anyOfGroup(target)))
      yield `${file} imports ${specifier}, but ${folder} may not import ${target}.`
  }
}

function findCircles(imports) {
  const circles = []
  const done = new Set()
  const visit = (file, path) => {
    if (path.includes(file)) circles.push(`Import circle: ${[...path.slice(path.indexOf(file)), file].join(' -> ')}`)
    else if (!done.has(file)) {
      for (const next of new Set(imports.get(file))) visit(next, [...path, file])
      done.add(file)
    }
  }
  for (const file of imports.keys()) visit(file, [])
  return circles
}

const files = ['src', 'config', 'decorators']
  .filter((root) => existsSync(root))
  .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => `${root}/${name.replaceAll('\\', '/')}`))
  .filter((file) => file.endsWith('.ts'))
const problems = []
const fileImports = new Map()
for (const file of files) {
  const specifiers = specifiersIn(file)
  problems.push(...forbiddenImports(file, specifiers))
  const local = specifiers.filter((specifier) => specifier.startsWith('.'))
  fileImports.set(
    file,
    local.map((specifier) => resolveImport(file, specifier)),
  )
}
problems.push(...findCircles(fileImports))

for (const problem of problems) console.error(problem)
process.exitCode = problems.length > 0 ? 1 : 0
