/** Implements `describe`, `it` and the hooks: each call checks its arguments and adds to the innermost open block. */
import { userLocation } from '../../base/errors/stack-frames'
import { unknownName } from '../../base/errors/usage-error'
import { strictWarning } from '../../base/globals/strict-warnings'
import {
  checkMarks,
  checkNames,
  checkProperties,
  mergeProperties,
  type Properties,
  timeoutOf,
} from '../../base/values/properties'
import { type AnyFunction, describeType, isPlainObject, isThenable } from '../../base/values/type-checks'
import type { Callable, ToCallable } from './callable'
import { parseTable, rowTitles, type TableRow } from './each-table'
import { innermostBlock, withinBlock } from './open-blocks'
import { type Block, type Declaration, type DeclaredHook, type DeclaredIn, emptyBlock, type HookName } from './tree'

/** How functions are called. The config's `globals` follow other runners where those differ from `staf/suite`. */
export interface Dialect {
  toCallable: ToCallable
  /** The `this` of a body or a hook. */
  createThis?(place: DeclaredIn): object
  /** What `describe` and `it` return. A block's is also the `this` of its function. */
  handleOf?(declaration: Declaration): object
  /** Calls the function of a `describe`, and lets it be async. */
  runBlock?(block: Block, declare: () => unknown): void
}

type DeclareFunction = ((...args: unknown[]) => object) & {
  each(table: unknown): (...args: unknown[]) => void
}

type Declare = (dialect: Dialect, call: TitledArguments, declaration: Declaration, row?: TableRow) => object

const AsyncFunction = (async () => {}).constructor

/** Runs only if a hook removes the `todo` property. It skips, so that an unwritten test cannot pass. */
const TODO_BODY: Callable = { fixtureRequests: [], call: (_provided, t) => t.skip('not written yet') }

const declareTest: Declare = (dialect, { body, label }, declaration, tableRow) => {
  const block = innermostBlock(label)
  const test = { ...declaration, parent: block, row: tableRow?.row, body: TODO_BODY }
  if (body) test.body = dialect.toCallable(body, label, () => dialect.createThis?.({ block }), tableRow)
  else test.properties = { todo: true, ...test.properties }
  block.children.push(test)
  return dialect.handleOf?.(test) ?? {}
}

const declareBlock: Declare = (dialect, call, declaration, row) => {
  const { body, label } = call
  if (!body) return declareTest(dialect, call, declaration)
  if (!dialect.runBlock && body instanceof AsyncFunction) throw asyncBlockError(label)
  const parent = innermostBlock(label)
  // The rows of a table share their properties, and `this.timeout()` changes them.
  const block = emptyBlock({ ...declaration, parent, properties: { ...declaration.properties } })
  parent.children.push(block)
  const suite = Object.assign(dialect.handleOf?.(block) ?? {}, hookMethods(dialect))
  const declare = (): unknown => withinBlock(block, () => Reflect.apply(body, suite, row?.values ?? []))
  if (dialect.runBlock) dialect.runBlock(block, declare)
  else if (isThenable(declare())) throw asyncBlockError(label)
  else if (block.children.length === 0 && !isSkipped(block)) {
    const place = userLocation(new Error())
    strictWarning(`${place ? `${place}: ` : ''}${label} declares no test. Give it one, or use describe.skip.`)
  }
  return suite
}

function isSkipped({ properties, parent }: Block): boolean {
  return Boolean(properties.skip || properties.todo) || (parent !== undefined && isSkipped(parent))
}

function asyncBlockError(label: string): Error {
  const problem = `${label} must not be async, or the tests after its first await would be lost.`
  return new TypeError(`${problem} Wait in before(), or at the top of the file.`)
}

/** For `this.beforeEach(hook)` in a `describe`. */
function hookMethods(dialect: Dialect): object {
  return {
    beforeAll: createHookFunction('before', dialect),
    afterAll: createHookFunction('after', dialect),
    beforeEach: createHookFunction('beforeEach', dialect),
    afterEach: createHookFunction('afterEach', dialect),
  }
}

/** Makes `it` or `describe`, with its `.each`. `implied` holds the properties that a modifier such as `.skip` sets. */
export function createDeclareFunction(
  kind: 'describe' | 'it',
  name: string,
  implied: Properties,
  dialect: Dialect,
): DeclareFunction {
  const declare = kind === 'it' ? declareTest : declareBlock
  const read = (args: unknown[], callSite: Error): [TitledArguments, Declaration] => {
    const call = parseTitledArguments(kind, name, args)
    const properties = { ...call.properties }
    for (const key of Object.keys(implied)) properties[key] ||= implied[key]
    return [call, { title: call.title, sourceTitle: call.title, properties, callSite }]
  }
  const each = (table: unknown, ...further: unknown[]) => {
    // A template literal passes its cells too.
    if (!Object(table).raw) refuseFurtherArguments(`${name}.each`, 'rows', further)
    const rows = parseTable(table, `${name}.each`)
    return (...args: unknown[]): void => {
      const [call, declaration] = read(args, new Error())
      for (const [index, title] of rowTitles(call.title, rows).entries()) {
        const own = rows[index]?.properties
        const properties = own ? mergeProperties({ ...declaration.properties }, own) : declaration.properties
        declare(dialect, call, { ...declaration, title, properties }, rows[index])
      }
    }
  }
  return Object.assign((...args: unknown[]) => declare(dialect, ...read(args, new Error())), { each })
}

/** In `it.each(rows, title, fn)`, the second pair of brackets was forgotten, and no test would be declared. */
export function refuseFurtherArguments(label: string, first: string, further: readonly unknown[]): void {
  if (further.length === 0) return
  throw new TypeError(`${label} takes only the ${first}. Write ${label}(${first})(title, function).`)
}

export function withModifiers(name: 'describe' | 'it', dialect: Dialect) {
  const modifier = (key: string): DeclareFunction =>
    createDeclareFunction(name, `${name}.${key}`, { [key]: true }, dialect)
  return Object.assign(createDeclareFunction(name, name, {}, dialect), {
    only: modifier('only'),
    skip: modifier('skip'),
    todo: modifier('todo'),
  })
}

export interface HookOptions {
  /** In a setup file, the hook runs for each test file and not once in a process. */
  perFile?: boolean
  /** The hook runs before those of its kind that were declared earlier. */
  runsFirst?: boolean
}

export function createHookFunction(
  name: HookName,
  dialect: Dialect,
  { perFile = false, runsFirst = false }: HookOptions = {},
): (...args: unknown[]) => void {
  return (...args) => {
    const { hook, timeout } = parseHookArguments(name, args)
    const block = innermostBlock(`${name}()`)
    const createThis = (): unknown => dialect.createThis?.({ block, hook: { name, declared } })
    const declared: DeclaredHook = { ...dialect.toCallable(hook, `${name}()`, createThis), timeout, perFile }
    block.hooks[name][runsFirst ? 'unshift' : 'push'](declared)
  }
}

/** Fixtures for the enclosing `describe`, or file. They replace the config's of the same name, or extend them by asking for it. */
export function useFixtures(declared: Record<string, unknown>): void {
  if (!isPlainObject(declared)) {
    throw new TypeError(`useFixtures takes an object of fixtures by name, but got ${describeType(declared)}.`)
  }
  const block = innermostBlock('useFixtures')
  block.fixtures = [...(block.fixtures ?? []), declared]
}

interface TitledArguments {
  title: string
  properties: Properties
  body: AnyFunction | undefined
  /** Names the call in messages, such as `it("pays")`. */
  label: string
}

/** An id needs a name for each `describe` and `it`. */
const UNTITLED = '(untitled)'

/** `(title, properties?, body?)`, or Jest's `(title, body, timeout)`. */
function parseTitledArguments(kind: 'describe' | 'it', name: string, [first, ...rest]: unknown[]): TitledArguments {
  const isTitle = typeof first === 'function' ? rest.length > 0 : typeof first === 'string' || typeof first === 'number'
  if (!isTitle) throw new TypeError(`${name}() takes a title first, but got ${describeType(first)}.`)
  const title = (typeof first === 'function' ? first.name : String(first)) || UNTITLED
  const label = `${name}(${JSON.stringify(title)})`
  if (kind === 'it') for (const [at, given] of rest.entries()) if (isThenable(given)) rest[at] = bodyAwaiting(given)
  const hasProperties = isPlainObject(rest[0]) || (rest[0] === undefined && typeof rest[1] === 'function')
  const properties: Properties = { ...(hasProperties ? (rest.shift() as Properties) : {}) }
  const [body, timeout] = rest
  if (body !== undefined && typeof body !== 'function') {
    throw new TypeError(`${label} takes properties and then a function, but got ${describeType(body)}.`)
  }
  if (isPlainObject(timeout)) throw new TypeError(`${label}: put the properties between the title and the function.`)
  if (timeout !== undefined) properties.timeout = timeout
  // An undefined value would hide the one that is inherited.
  for (const key of Object.keys(properties)) if (properties[key] === undefined) delete properties[key]
  checkProperties(properties, label)
  checkNames(properties.tags, `${label}: tags`)
  checkMarks(properties, label)
  return { title, properties, body: body as AnyFunction | undefined, label }
}

/** The promise may reject before its test starts, which must fail only that test. */
function bodyAwaiting(promise: PromiseLike<unknown>): AnyFunction {
  const result = Promise.resolve(promise)
  result.catch(() => {})
  return () => result
}

/** `(hook, timeout?)` or `({ timeout }, hook)`. Mocha's title may come first. */
export function parseHookArguments(name: string, args: unknown[]): { hook: AnyFunction; timeout: number | undefined } {
  const rest = typeof args[0] === 'string' && args.length > 1 ? args.slice(1) : args
  const [hook, options] = isPlainObject(rest[0]) ? [rest[1], rest[0]] : rest
  if (typeof hook !== 'function') throw new TypeError(`${name}() takes a function, but got ${describeType(hook)}.`)
  const { timeout, ...others } = isPlainObject(options) ? options : { timeout: options }
  const [other] = Object.keys(others)
  if (other) throw new TypeError(`${name}(): ${unknownName('option', other, ['timeout'])}`)
  checkProperties({ timeout }, `${name}()`)
  return { hook: hook as AnyFunction, timeout: timeout === undefined ? undefined : timeoutOf({ timeout }, 0) }
}
