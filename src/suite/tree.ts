/** The shape of what a file declares: `describe` blocks, tests and hooks. */
import type { Properties } from '../model/properties'
import type { Callable } from './callable'

export const HOOK_NAMES = ['before', 'after', 'beforeEach', 'afterEach'] as const

export type HookName = (typeof HOOK_NAMES)[number]

export interface DeclaredHook extends Callable {
  timeout: number | undefined
}

export interface Declared {
  title: string
  /** The title as it stands in the source, before `.each` filled it in. */
  written: string
  properties: Properties
  /** Holds the stack of the call, which is read only if the title does not tell the line. */
  origin: Error | undefined
}

export interface DeclaredTest extends Declared {
  body: Callable
  row?: Record<string, unknown> | undefined
}

/** A `describe`, or the top level of a file. */
export interface Block extends Declared {
  children: (Block | DeclaredTest)[]
  hooks: Record<HookName, DeclaredHook[]>
}

export function emptyBlock(declared: Declared): Block {
  return { ...declared, children: [], hooks: { before: [], after: [], beforeEach: [], afterEach: [] } }
}

export function isBlock(child: Block | DeclaredTest): child is Block {
  return 'children' in child
}
