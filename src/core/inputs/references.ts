/** Finds the files that a script names outside its imports. In each pattern, `*` stands for a part that is computed. */
import type * as ast from '@babel/types'
import { childrenOf, nameOf, parseAnyDialect } from '../load/source/syntax'

export interface References {
  /** Every string that it spells out or puts together. */
  strings: string[]
  /** What it passes to `require`, `import()`, `require.resolve`, `jest.requireActual` and the like. */
  modules: string[]
  /** What it passes to `rowsFrom`. */
  rows: string[]
  /** What it passes to `readFile` and the like. */
  reads: string[]
  /** It calls a function that writes files, so the files that it names may be its output. */
  writes?: true
}

const LOADS_MODULE =
  /^(require|import|rewire|proxyquire)$|^(require|meta)\.resolve$|^(jest|vi)\.\w*([mM]ock|Actual)\w*$|\.(require|import)(Actual|Mock)$/
const READS_FILE = /(^|\.)(read(File|Json|JSON)(Sync)?|createReadStream)$/
const WRITES_FILE =
  /(^|\.)((write|append|output)(File|Json|JSON)(Sync)?|createWriteStream|saveAs|storageState|screenshot)$/
const JOINS_PATHS = /^((path|posix)\.)?(join|resolve)$/

export function readReferences(source: string, file: string): References {
  const found: References = { strings: [], modules: [], rows: [], reads: [] }
  const visit = (node: ast.Node): void => {
    // These name what the run writes.
    if (node.type === 'ObjectProperty' && /^reporters?$/.test(nameOf(node.key) ?? '')) return
    if (node.type === 'ObjectProperty' && /^global(Setup|Teardown)$/.test(nameOf(node.key) ?? '')) {
      const paths = node.value.type === 'ArrayExpression' ? node.value.elements : [node.value]
      for (const path of paths)
        if (path?.type === 'StringLiteral') found.modules.push(path.value.replace(/^(?!\.)/, './'))
    }
    const pattern = patternOf(node)
    if (/[^*./]/.test(pattern) && pattern.length < 1000) found.strings.push(pattern)
    if (node.type === 'CallExpression' && node.arguments[0]) {
      const [callee, argument] = [calleeName(node.callee), patternOf(node.arguments[0])]
      if (LOADS_MODULE.test(callee)) found.modules.push(argument)
      else if (/(^|\.)rowsFrom$/.test(callee)) found.rows.push(argument)
      else if (READS_FILE.test(callee)) found.reads.push(argument)
      else if (WRITES_FILE.test(callee)) found.writes = true
    }
    for (const child of childrenOf(node)) visit(child)
  }
  visit(parseAnyDialect(source, file).program)
  return { ...found, strings: [...new Set(found.strings)] }
}

/** Whether a pattern could be any file, since it has neither a folder nor an extension to go by. */
export function isUnknownPath(pattern: string): boolean {
  return pattern.includes('*') && !/(^|\/)[^*./][^*/]*\/|\.\w+$/.test(pattern)
}

function patternOf(node: ast.Node): string {
  if (node.type === 'StringLiteral') return node.value
  if (node.type === 'TemplateLiteral') {
    const parts = node.expressions.map(patternOf)
    return node.quasis.map(({ value }, index) => (value.cooked ?? '') + (parts[index] ?? '')).join('')
  }
  if (node.type === 'BinaryExpression' && node.operator === '+') return patternOf(node.left) + patternOf(node.right)
  if (node.type === 'NewExpression' && nameOf(node.callee) === 'URL' && node.arguments[0])
    return patternOf(node.arguments[0])
  if (node.type !== 'CallExpression') return /^(__|meta\.)dirname$/.test(calleeName(node)) ? '.' : '*'
  const callee = calleeName(node.callee)
  if (callee === 'process.cwd') return '.'
  return JOINS_PATHS.test(callee) || /fileURLToPath|pathToFileURL/.test(callee)
    ? node.arguments.map(patternOf).join('/')
    : '*'
}

/** The last two names of `a.b.c`. */
function calleeName(node: ast.Node): string {
  if (node.type === 'Import') return 'import'
  if (node.type === 'CallExpression' && calleeName(node.callee).endsWith('createRequire')) return 'require'
  if (node.type !== 'MemberExpression') return node.type === 'Identifier' ? node.name : ''
  const { object, property } = node
  return `${nameOf('property' in object ? object.property : object) ?? ''}.${nameOf(property)}`
}
