/** What esbuild made of a file, parsed once for all the changes that staf makes to it. */
import type * as ast from '@babel/types'
import { memoize, unlessThrows } from '../../../base/values/functions'
import { compiledNodes, endOf, nameOf, parentOf, sourceNodesIfValid, startOf } from '../source/syntax'
import { type CompileInput, WRAPPER } from './cache'
import type { MappedCode } from './edits'

/** Signs of all that an edit looks for after the helpers: other helpers, `import()`, `import *`, static blocks and made-up or escaped names. */
const MAY_NEED_EDITS =
  /__(?!(export|toESM|toCommonJS)\()|import\(|(?<!\bimport_\w+=)__toESM|static\{|\b_(?!_)|_(default|fn|get|set)\d*\b|\\u/
const AFTER_HELPERS = /;(?=var (?!__)|(class|function|const|let|describe|it|test)\b)/

const nodesOfHelpers = memoize((head: string) => unlessThrows(() => compiledNodes(head + WRAPPER.footer)))

/** Many files need edits only in their helpers, which they have in common. Not parsing the rest saves a tenth of a cold run. */
function helperNodesIfEnough(code: string, renamed: string[]): ast.Node[] | undefined {
  const end = code.startsWith(WRAPPER.banner) ? code.search(AFTER_HELPERS) : -1
  const [head, rest] = [code.slice(0, end + 1), code.slice(end + 1)]
  const hasRenamed = renamed.some((name) => rest.split(name).some((after, at) => at > 0 && /^\d/.test(after)))
  return end < 0 || hasRenamed || MAY_NEED_EDITS.test(rest) ? undefined : nodesOfHelpers(head)
}

export class CompilerOutput implements MappedCode {
  readonly code: string
  readonly map: string
  readonly nodes: ast.Node[]
  /** The names in the source that esbuild replaced. */
  readonly renamed: string[]
  /** The declarations of the compiler's helpers, by name and in order. A name of the author's is none, however it looks. */
  readonly helpers = new Map<string, ast.Node>()

  constructor({ code, map }: MappedCode, { source, file }: CompileInput) {
    this.code = code
    this.map = map
    this.renamed = JSON.parse(map).names
    this.nodes = helperNodesIfEnough(code, this.renamed) ?? compiledNodes(code)
    const isWritten = (name: string): boolean =>
      source.includes(name) &&
      !this.renamed.includes(name) &&
      sourceNodesIfValid(source, file).some((node) => node.type === 'Identifier' && node.name === name)
    for (const node of this.nodes) {
      const name = node.type === 'VariableDeclarator' || node.type === 'FunctionDeclaration' ? nameOf(node.id) : ''
      if (name?.startsWith('__') && !this.helpers.has(name) && !isWritten(name))
        this.helpers.set(name, node.type === 'VariableDeclarator' ? parentOf(node) : node)
    }
  }

  /** The name that this helper has here. esbuild adds a number if the author uses the same. */
  helperName(name: string): string | undefined {
    return [...this.helpers.keys()].find((each) => isNumbered(each, name) || each === name)
  }

  callsOf(...helpers: string[]): ast.CallExpression[] {
    const names = helpers.flatMap((name) => this.helperName(name) ?? [])
    return (names.length > 0 ? this.nodes : []).filter(
      (node): node is ast.CallExpression => node.type === 'CallExpression' && names.includes(Object(node.callee).name),
    )
  }

  textOf(node: ast.Node): string {
    return this.code.slice(startOf(node), endOf(node))
  }
}

/** `retry2` for `retry`. */
export function isNumbered(name: string, original: string): boolean {
  return name.startsWith(original) && /^\d+$/.test(name.slice(original.length))
}
