/**
 * Decides whether the files of a suite can run side by side in one process. Playwright Test gives each running test a
 * process, and a new one after a failure and for each project. So a suite may keep the current page in a module's
 * variable, or close a module's connection for good. In doubt, it gets processes too.
 */
import type * as ast from '@babel/types'
import { loaderFor } from '../../core/load/loader'
import { isProjectScript } from '../../core/load/module-format'
import { readSource } from '../../core/load/read-source'
import { outlinerFor } from '../../core/load/source/read-outline'
import { ancestorsOf, lastNameOf, nameOf, parentOf, rootNameOf, sourceNodes } from '../../core/load/source/syntax'

/** Calls whose result holds no state of a test. */
const STATELESS_CALL =
  /^(extend|mergeTests|mergeExpects|defineConfig|require|join|resolve|dirname|freeze|Number|String)$/
/** Names that touch what the whole process shares, belong to a worker, or ask for a file's tests to run at once. */
const PROCESS_WIDE =
  /^(TEST_(WORKER|PARALLEL)_INDEX|worker(Index)?|parallel(Index)?|(before|after)All|chdir|useFakeTimers)$/

const KEEPS_VALUE = /^(VariableDeclarator|AssignmentExpression|ExportDefaultDeclaration)$/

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
      return !nodes.some((node) => touchesProcess(node) || holdsState(node, imported.has(file)))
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
function holdsState(node: ast.Node, isImported: boolean): boolean {
  if (node.type === 'ClassProperty' || node.type === 'ClassPrivateProperty') return node.static && !node.readonly
  // A spec's `let page` is set before each of its tests, and those run in order.
  if (node.type === 'VariableDeclaration')
    return node.kind !== 'const' && !isInFunction(node) && (isImported || node.declarations.some(({ init }) => init))
  if (!/^(Object|Array|New|Call)Expression$/.test(node.type) || isInFunction(node)) return false
  const around = [node, ...ancestorsOf(node)]
  const isKept = around.some((each) => KEEPS_VALUE.test(each.type) || (each.type === 'ClassProperty' && each.static))
  return (
    isKept &&
    !around.some((each) => each.type === 'CallExpression' && STATELESS_CALL.test(lastNameOf(each.callee) ?? ''))
  )
}

/** The function of a `describe` does not count, since it runs once, as the file loads. */
function isInFunction(node: ast.Node): boolean {
  return ancestorsOf(node).some((each) => 'params' in each && 'body' in each && !isDescribeCall(parentOf(each)))
}

function isDescribeCall(node: ast.Node): boolean {
  if (node.type !== 'CallExpression') return false
  return [node.callee, Object(node.callee).object ?? node.callee].some((each) => lastNameOf(each) === 'describe')
}
