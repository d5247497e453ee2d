/** The tree of what a file declares: `describe` blocks, tests and hooks. */
import type { Properties } from '../../base/values/properties'
import type { Callable } from './callable'

export const HOOK_NAMES = ['before', 'after', 'beforeEach', 'afterEach'] as const

export type HookName = (typeof HOOK_NAMES)[number]

export interface DeclaredHook extends Callable {
  timeout: number | undefined
  /** In a setup file, it runs for each test file and not once in a process. */
  perFile: boolean
}

export interface Declaration {
  title: string
  /** The title as written in the source, before `.each` filled it in. */
  sourceTitle: string
  properties: Properties
  /** Holds the stack of the call, which is read only if the title is not enough to find its line. */
  callSite: Error | undefined
  /** Undefined for the top level of a file. */
  parent?: Block | undefined
}

export interface DeclaredTest extends Declaration {
  body: Callable
  row?: Record<string, unknown> | undefined
}

/** A `describe`, or the top level of a file. */
export interface Block extends Declaration {
  children: (Block | DeclaredTest)[]
  hooks: Record<HookName, DeclaredHook[]>
  /** What each call of `useFixtures` in it declared. */
  fixtures?: Record<string, unknown>[]
  /** What its hooks and tests have put on `this`. It inherits from the values of its parent. */
  values: Record<PropertyKey, unknown>
}

/** Where a function was declared. */
export interface DeclaredIn {
  block: Block
  hook?: { name: HookName; declared: DeclaredHook }
}

/** Every block, by its file and class name, so that an outer hook can find the block of its test. */
export const blocksByPath = new Map<string, Block>()

export function emptyBlock(declaration: Declaration): Block {
  const hooks = { before: [], after: [], beforeEach: [], afterEach: [] }
  return { ...declaration, children: [], hooks, values: Object.create(declaration.parent?.values ?? Object.prototype) }
}

export function isBlock(child: Declaration): child is Block {
  return 'children' in child
}

/** Numbers the tests that would share an id, in file order: `reads`, `reads (2)`. A title that is in use is skipped. */
export function numberEqualTitles(top: Block): void {
  const tests: [path: string, test: DeclaredTest][] = []
  const gather = (block: Block, path: string): void => {
    for (const child of block.children) {
      if (isBlock(child)) gather(child, path ? `${path} > ${child.title}` : child.title)
      else tests.push([path && `${path}::`, child])
    }
  }
  gather(top, '')
  const taken = new Set(tests.map(([path, { title }]) => path + title))
  if (taken.size === tests.length) return
  const lastNumbers = new Map<string, number>()
  for (const [path, test] of tests) {
    const id = path + test.title
    let number = (lastNumbers.get(id) ?? 0) + 1
    while (number > 1 && taken.has(`${id} (${number})`)) number++
    lastNumbers.set(id, number)
    if (number > 1) test.title += ` (${number})`
  }
}
