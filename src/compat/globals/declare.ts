/** `describe`, `it` and the hooks, under every name and with every modifier that Mocha, Jest and Vitest give them. */
import { AsyncLocalStorage } from 'node:async_hooks'
import { strictWarning } from '../../base/globals/strict-warnings'
import type { Properties } from '../../base/values/properties'
import { type AnyFunction, isPlainObject, isThenable } from '../../base/values/type-checks'
import { returnsFunctionLiteral } from '../../core/attempt/fixtures/signature'
import {
  createDeclareFunction,
  createHookFunction,
  type Dialect,
  type HookOptions,
  refuseFurtherArguments,
} from '../../libraries/suite/declare'
import { openFile } from '../../libraries/suite/open-blocks'
import type { Block, HookName } from '../../libraries/suite/tree'
import { MOCHA_OBJECTS } from '../mocha/context'
import { createMochaAfter } from '../mocha/hooks'
import { callableFactory } from './callable'

type Kind = 'describe' | 'it'

/** The properties that each modifier sets. The thread count decides what runs concurrently. */
const MODIFIERS: Record<string, Properties> = {
  only: { only: true },
  skip: { skip: true },
  todo: { todo: true },
  failing: { failing: true },
  fails: { failing: true },
  sequential: { serial: true },
  concurrent: { serial: false },
  shuffle: {},
}

const asyncBlocks = new AsyncLocalStorage<{ block: Block | undefined }>()
const pendingBlocks: Promise<unknown>[] = []

const DIALECT: Dialect = {
  ...MOCHA_OBJECTS,
  toCallable: callableFactory(),
  runBlock(block, declare) {
    const open: { block: Block | undefined } = { block }
    const close = (): void => void Object.assign(open, { block: undefined })
    openFile().asyncBlock ??= () => asyncBlocks.getStore()?.block
    const result = asyncBlocks.run(open, declare)
    if (!isThenable(result)) return close()
    const pending = Promise.resolve(result).finally(close)
    // `finishBlocks` reports the error.
    pending.catch(() => {})
    pendingBlocks.push(pending)
  },
}

/** Waits for the async `describe` functions of the file that has just loaded. */
export async function finishBlocks(): Promise<void> {
  const errors: unknown[] = []
  while (pendingBlocks.length > 0) await pendingBlocks.shift()?.catch((error) => errors.push(error))
  asyncBlocks.disable()
  if (errors.length > 0) throw errors[0]
}

function declareFunction(kind: Kind, name: string, implied: Properties = {}): AnyFunction {
  const declare = createDeclareFunction(kind, name, implied, DIALECT)
  const each = (rows: unknown) => {
    const declareRows = declare.each(rows)
    return (...args: unknown[]) => declareRows(...translateArguments(args))
  }
  const skipping = (skip: boolean): AnyFunction => declareFunction(kind, name, skip ? { ...implied, skip } : implied)
  const result = Object.assign((...args: unknown[]) => declare(...translateArguments(args)), {
    each: (table: unknown, ...cells: unknown[]) => each(rowsOf(table, cells, `${name}.each`)),
    /** Unlike `each`, it passes an array as one argument. */
    for: (table: unknown, ...cells: unknown[]) => {
      const rows = rowsOf(table, cells, `${name}.for`)
      return each(Array.isArray(rows) && rows.every(Array.isArray) ? rows.map((row) => [row]) : rows)
    },
    skipIf: (...args: unknown[]) => skipping(readCondition(`${name}.skipIf`, args)),
    runIf: (...args: unknown[]) => skipping(!readCondition(`${name}.runIf`, args)),
    extend(): never {
      throw new TypeError(
        `staf has no test.extend. Declare the fixtures in the config, and destructure them as before.`,
      )
    },
  })
  for (const [key, properties] of Object.entries(MODIFIERS)) {
    defineLazily(result, key, () => declareFunction(kind, `${name}.${key}`, { ...implied, ...properties }))
  }
  return result
}

/** A function is taken as a value, as in `runIf(globalThis.gc)`. A promise would be true whatever it resolves to. */
function readCondition(label: string, [condition, ...further]: unknown[]): boolean {
  refuseFurtherArguments(label, 'condition', further)
  if (isThenable(condition)) throw new TypeError(`${label} got a promise, which is always true. Await it first.`)
  return Boolean(condition)
}

/** Defines a property whose value is made on first use, and that can be assigned like any other. */
export function defineLazily(object: object, key: string, create: () => unknown): void {
  const set = (value: unknown): void =>
    void Object.defineProperty(object, key, { value, writable: true, configurable: true })
  const get = (): unknown => {
    const value = create()
    set(value)
    return value
  }
  Object.defineProperty(object, key, { get, set, configurable: true })
}

/** Moves Vitest's options ahead of the function and renames them. To Mocha, a `null` function is a pending test. */
function translateArguments([title, ...rest]: unknown[]): unknown[] {
  const [first, second] = typeof rest[0] === 'function' && isPlainObject(rest[1]) ? [rest[1], rest[0]] : rest
  if (!isPlainObject(first)) return rest.length === 0 ? [title] : [title, first ?? undefined, second]
  const { retry, fails, sequential, ...properties } = first
  if (properties.repeats) strictWarning(`"${String(title)}" runs once, since staf has no option repeats. Use --repeat.`)
  return [title, { retries: retry, failing: fails, serial: sequential, ...properties }, second]
}

/** Turns a template literal's table, whose first line holds the keys, into objects. */
function rowsOf(table: unknown, cells: unknown[], label: string): unknown {
  if (!Array.isArray(table) || !('raw' in table)) {
    refuseFurtherArguments(label, 'rows', cells)
    return table
  }
  const keys = String(table[0]).replace(/\s/g, '').split('|')
  if (keys.includes('') || cells.length % keys.length !== 0) {
    throw new TypeError(
      `${label}: the table has the columns "${keys.join(' | ')}", which its ${cells.length} cells do not fill.`,
    )
  }
  return Array.from({ length: cells.length / keys.length }, (_, row) =>
    Object.fromEntries(keys.map((key, column) => [key, cells[row * keys.length + column]])),
  )
}

/**
 * Vitest calls a function that a set-up hook returns as its teardown. A hook written for Jest may return a spy by
 * accident, so outside Vitest's imports only a function literal counts.
 */
function setUpHook(name: HookName, isVitest: boolean, options?: HookOptions): AnyFunction {
  const toCallable = callableFactory((value, hook, t) => {
    if (typeof value === 'function' && (isVitest || returnsFunctionLiteral(hook))) t.onCleanup(() => value())
  })
  return createHookFunction(name, { ...MOCHA_OBJECTS, toCallable }, options)
}

function hooks(isVitest: boolean): Record<'beforeAll' | 'afterAll' | 'beforeEach' | 'afterEach', AnyFunction> {
  return {
    beforeAll: setUpHook('before', isVitest, { perFile: true }),
    afterAll: createHookFunction('after', DIALECT, { perFile: true, runsFirst: isVitest }),
    beforeEach: setUpHook('beforeEach', isVitest),
    afterEach: createHookFunction('afterEach', DIALECT, { runsFirst: isVitest }),
  }
}

export const VITEST_HOOKS = hooks(true)

const [describe, it] = [declareFunction('describe', 'describe'), declareFunction('it', 'it')]
const xdescribe = declareFunction('describe', 'xdescribe', { skip: true })
const xit = declareFunction('it', 'xit', { skip: true })
const [before, after] = [createHookFunction('before', DIALECT), createMochaAfter(DIALECT)]
const { beforeAll, afterAll, beforeEach, afterEach } = hooks(false)

export const DECLARE_FUNCTIONS = {
  describe,
  context: describe,
  suite: describe,
  xdescribe,
  xcontext: xdescribe,
  fdescribe: declareFunction('describe', 'fdescribe', { only: true }),
  it,
  test: it,
  specify: it,
  xit,
  xtest: xit,
  xspecify: xit,
  fit: declareFunction('it', 'fit', { only: true }),
  before,
  suiteSetup: before,
  beforeAll,
  after,
  suiteTeardown: after,
  afterAll,
  beforeEach,
  setup: beforeEach,
  afterEach,
  teardown: afterEach,
}
