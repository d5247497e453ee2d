/**
 * Decides whether the files of a suite can run side by side in one process. Playwright Test gives each running test a
 * process, so a suite may keep the current page in a module's variable. In doubt, it gets processes too.
 */
import type * as ast from '@babel/types'
import { loaderFor } from '../../core/load/loader'
import { isProjectScript } from '../../core/load/module-format'
import { readSource } from '../../core/load/read-source'
import { outlinerFor } from '../../core/load/source/read-outline'
import { ancestorsOf, nameOf, parentOf, rootNameOf, sourceNodes } from '../../core/load/source/syntax'

/** Calls whose result holds no state of a test. */
const STATELESS_CALL =
  /^(extend|mergeTests|mergeExpects|defineConfig|require|join|resolve|dirname|freeze|Number|String)$/
/** Names that read or change what the whole process shares, stand for a worker, or ask for a file's tests to run at once. */
const PROCESS_WIDE = /^(TEST_(WORKER|PARALLEL)_INDEX|worker(Index)?|parallel(Index)?|chdir|useFakeTimers)$/

export function canShareProcess(root: string, specs: readonly string[]): boolean {
  const outlineOf = outlinerFor(root)
  const files = new Set(specs)
  const imported = new Set<string>()
  try {
    for (const file of files) {
      if (outlineOf(file).computesImports) return false
      for (const specifier of outlineOf(file).imports) {
        const found = loaderFor(root).resolve(specifier, file) ?? ''
        if (isProjectScript(found) && !found.startsWith(__dirname) && !specifier.includes('playwright/test'))
          files.add(found) && imported.add(found)
      }
    }
    return [...files].every((file) => {
      const nodes = sourceNodes(readSource(file), file)
      return !nodes.some(touchesProcess) && !(imported.has(file) && nodes.some(holdsState))
    })
  } catch {
    // Loading the file reports why it does not parse.
    return false
  }
}

function touchesProcess(node: ast.Node): boolean {
  if (PROCESS_WIDE.test(nameOf(node) ?? '')) return true
  const isDelete = node.type === 'UnaryExpression' && node.operator === 'delete'
  const target = node.type === 'AssignmentExpression' ? node.left : isDelete ? node.argument : undefined
  return target !== undefined && /^(process|globalThis|global)$/.test(rootNameOf(target) ?? '') && isInFunction(node)
}

/** A variable, or an object that a test could change, which lives as long as the module. */
function holdsState(node: ast.Node): boolean {
  if (node.type === 'ClassProperty' || node.type === 'ClassPrivateProperty') return node.static && !node.readonly
  if (node.type === 'VariableDeclaration') return node.kind !== 'const' && !isInFunction(node)
  if (!/^(Object|Array|New|Call)Expression$/.test(node.type) || isInFunction(node)) return false
  if (parentOf(node).type === 'ExpressionStatement') return false
  return ![node, ...ancestorsOf(node)].some(
    (each) => isStatelessCall(each) || (each.type === 'ClassProperty' && !each.static),
  )
}

function isStatelessCall(node: ast.Node): boolean {
  if (node.type !== 'CallExpression') return false
  return STATELESS_CALL.test(nameOf(node.callee.type === 'MemberExpression' ? node.callee.property : node.callee) ?? '')
}

function isInFunction(node: ast.Node): boolean {
  return ancestorsOf(node).some((each) => 'params' in each && 'body' in each)
}
