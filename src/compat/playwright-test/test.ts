/** Playwright Test's `test`, built on `staf/suite`, so that a spec file moves over by changing its import. */

import { inspect } from 'node:util'
import { currentAttempt } from '../../base/globals/current-attempt'
import { checkProperties, namesIn, type Properties } from '../../base/values/properties'
import { type AnyFunction, describeType, fieldOf, isPlainObject, isThenable } from '../../base/values/type-checks'
import { fixtureRequestsOf } from '../../core/attempt/fixtures/signature'
import { createExpect } from '../../libraries/playwright/expect'
import { rejectGenerator } from '../../libraries/suite/callable'
import { createDeclareFunction, createHookFunction, type Dialect, useFixtures } from '../../libraries/suite/declare'
import { innermostBlock } from '../../libraries/suite/open-blocks'
import type { Block, DeclaredTest, HookName } from '../../libraries/suite/tree'
import {
  BASE_EXTENSION,
  type Extension,
  extend,
  fixturesForUse,
  merge,
  requestsOf,
  setsWorkerFixture,
} from './extensions'
import { state } from './state'
import { beginStage, type Modifier, runStep, specs, testInfo } from './test-info'

/** What each modifier sets where it declares a test or a group. */
const DECLARING: Record<string, Properties> = {
  skip: { skip: true },
  fixme: { skip: 'fixme' },
  fail: { failing: true },
}

const MODES: Record<string, Properties> = {
  default: { serial: true },
  parallel: { serial: false },
  serial: { scenario: true },
}

/** `@smoke` in a title, without the punctuation around it. An e-mail address is none. */
const TITLE_TAG = /(?<![\p{L}\d])@[^\s,;)\]]*[^\s,;)\].:!?'"]/gu

const extensions = new WeakMap<object, Extension>()

/** The tags of each group's details, as they were written. */
const groupTags = new WeakMap<Block, string[]>()

/** For the files and groups whose `test.use` sets a worker's option. */
const workerOptionKeys = new WeakMap<Block, number>()
let useCount = 0

export const expect: unknown = createExpect()
export const test: unknown = createTest(BASE_EXTENSION)

function createTest(extension: Extension): unknown {
  const declare = (kind: 'describe' | 'it', name: string, implied: Properties = {}): ((...args: unknown[]) => void) => {
    const declareOne = createDeclareFunction(kind, name, {}, dialectOf(extension))
    return (...args: unknown[]) => {
      const tags = namesIn(fieldOf(args.find(isPlainObject), 'tag'))
      const [title, properties, body, ...rest] = translateArguments(name, args, implied)
      const parent = innermostBlock(name)
      const declareGroup = (): unknown => {
        groupTags.set(innermostBlock(name), [...tags])
        return (body as AnyFunction)()
      }
      declareOne(title, properties, kind === 'it' ? body : declareGroup, ...rest)
      if (kind === 'it') recordSpec(parent, body, tags, extension)
      if (!state().isAliased) runFileInOrder(parent)
    }
  }
  const modifier = (name: Modifier): AnyFunction => {
    const declareTest = DECLARING[name] && declare('it', `test.${name}`, DECLARING[name])
    return (...args: unknown[]) =>
      declareTest && typeof args[0] === 'string' && typeof args.at(-1) === 'function'
        ? declareTest(...args)
        : modify(name, args, extension)
  }
  const group = (name: string, implied?: Properties): AnyFunction =>
    Object.assign(declare('describe', name, implied), {
      only: declare('describe', `${name}.only`, { ...implied, only: true }),
    })
  const hook = (name: HookName): AnyFunction => createHookFunction(name, dialectOf(extension, name))

  const test = Object.assign(declare('it', 'test'), {
    only: declare('it', 'test.only', { only: true }),
    skip: modifier('skip'),
    fixme: modifier('fixme'),
    fail: Object.assign(modifier('fail'), { only: declare('it', 'test.fail.only', { failing: true, only: true }) }),
    slow: modifier('slow'),
    describe: Object.assign(group('test.describe'), {
      skip: declare('describe', 'test.describe.skip', DECLARING.skip),
      fixme: declare('describe', 'test.describe.fixme', DECLARING.fixme),
      serial: group('test.describe.serial', MODES.serial),
      parallel: group('test.describe.parallel', MODES.parallel),
      configure,
    }),
    beforeAll: hook('before'),
    afterAll: hook('after'),
    beforeEach: hook('beforeEach'),
    afterEach: hook('afterEach'),
    step: Object.assign(runStep.bind(undefined), { skip: (title: string) => runStep(`${title} (skipped)`, () => {}) }),
    info: testInfo,
    setTimeout: (timeout: number) => (currentAttempt() ? testInfo().setTimeout(timeout) : configure({ timeout })),
    use(options: unknown): void {
      if (currentAttempt()) throw new TypeError('test.use belongs in a file or a describe, not in a test or a hook.')
      useFixtures(fixturesForUse(extension, options))
      if (setsWorkerFixture(extension.declared, options)) workerOptionKeys.set(innermostBlock('test.use'), ++useCount)
    },
    extend: (declared: unknown) => createTest(extend(extension, declared)),
    expect,
  })
  extensions.set(test, extension)
  return test
}

export function createMergedTest(tests: object[]): unknown {
  const given = tests.map((test, index) => {
    const extension = extensions.get(test)
    if (extension) return extension
    const fix = "Give it the results of test.extend, and import that test from 'staf/playwright'."
    throw new TypeError(`mergeTests: argument ${index + 1} is not a test of staf/playwright. ${fix}`)
  })
  return createTest(given.reduce(merge, BASE_EXTENSION))
}

function recordSpec(parent: Block, fn: unknown, tags: readonly string[], { workerKey }: Extension): void {
  const { title, body } = parent.children.at(-1) as DeclaredTest
  const blocks: Block[] = []
  for (let block: Block | undefined = parent; block; block = block.parent) blocks.unshift(block)
  specs.set(body.call, {
    fn,
    titles: [...blocks.map((block) => block.title).filter(Boolean), title],
    grepWords: [...blocks.flatMap((block) => [block.title || [], groupTags.get(block) ?? []].flat()), title, ...tags],
    isInParallelGroup: () => blocks.some(({ properties }) => properties.serial === false),
    workerKey: () => [workerKey, ...blocks.flatMap((block) => workerOptionKeys.get(block) ?? [])].join(),
  })
}

function dialectOf({ fixtures, automatic, declared }: Extension, hook?: HookName): Dialect {
  const isWorkers = (name: string): boolean => declared.get(name)?.scope === 'worker'
  const beforeAnyHook = requestsOf(['staf:workerDefaults', ...automatic.filter(isWorkers), 'staf:testDefaults'])
  const beforeTest = [...beforeAnyHook, ...requestsOf(automatic.filter((name) => !isWorkers(name)))]
  return {
    runBlock,
    toCallable(fn, label) {
      rejectGenerator(fn, label)
      const fixtureRequests = fixtureRequestsOf(fn)
      const isShared = hook === 'before' || hook === 'after'
      const call = (provided: unknown): unknown => {
        beginStage(isShared)
        return Reflect.apply(fn, undefined, [provided, testInfo()])
      }
      if (!hook) return { fixtureRequests, call, fixtures, earlyFixtureRequests: beforeTest }
      // A test that another function declared has none of these fixtures.
      const first = isShared ? beforeAnyHook.map((request) => ({ ...request, optional: true })) : []
      return { fixtureRequests: [...first, ...fixtureRequests], call, takesTestFixtures: isShared }
    },
  }
}

/** Spec files keep a test's state in variables, which is safe since Playwright Test runs one test at a time in a process. */
function runFileInOrder({ parent, properties }: Block): void {
  if (parent) runFileInOrder(parent)
  else properties.serial ??= true
}

/** Playwright Test lets a group's function be async, and suites often write it so. One that really waits is refused. */
function runBlock({ title }: Block, declare: () => unknown): void {
  const result = declare()
  if (!isThenable(result) || !inspect(result, { depth: 0 }).includes('<pending>')) return
  const problem = `test.describe(${JSON.stringify(title)}) must not await, or the tests after that would be lost.`
  throw new TypeError(`${problem} Wait in test.beforeAll, or at the top of the file.`)
}

/** `(title, details?, body)`. A group may have no title. */
function translateArguments(name: string, args: unknown[], implied: Properties): unknown[] {
  const [title, ...rest] = typeof args[0] === 'function' && name.includes('describe') ? ['', ...args] : args
  const details = (isPlainObject(rest[0]) ? rest.shift() : {}) as Properties
  const { tag = [], annotation, lock, ...others } = details
  // Without a body, `it` would declare a todo.
  if (typeof rest[0] !== 'function') {
    throw new TypeError(`${name}() takes a title and a function, but got ${args.map(describeType).join(' and ')}.`)
  }
  const written = [...[tag, others.tags ?? []].flat(), ...(String(title).match(TITLE_TAG) ?? [])]
  const tags = written.map((each) => (typeof each === 'string' ? each.replace(/^@/, '') : each))
  const annotations = annotation && [annotation].flat()
  return [title, { ...others, ...(lock !== undefined && { locks: lock }), tags, annotations, ...implied }, ...rest]
}

/** `test.skip(condition?, reason?)` and its like: about the running test, or else about all of the file or group. */
function modify(name: Modifier, args: unknown[], extension: Extension): void {
  const [condition, reason] = (args.length === 0 ? [true] : args) as [unknown, string?]
  const isCallback = typeof condition === 'function'
  if (currentAttempt()) {
    if (isCallback) throw new TypeError(`Inside a test, test.${name} takes a condition, not a function.`)
    testInfo()[name](condition, reason)
    return
  }
  if (!condition) return
  const block = innermostBlock(`test.${name}()`)
  if (!isCallback && name !== 'slow') {
    for (const [key, value] of Object.entries(DECLARING[name] ?? {})) block.properties[key] = reason || value
    return
  }
  const fn = isCallback ? (condition as AnyFunction) : () => true
  // A skip that needs no fixture of a test is decided before `beforeAll`.
  const isForGroup =
    (name === 'skip' || name === 'fixme') &&
    fixtureRequestsOf(fn).every((request) => extension.declared.get(request.name)?.scope === 'worker')
  const hook = isForGroup ? 'before' : 'beforeEach'
  const check = dialectOf(extension, hook).toCallable(fn, `test.${name}()`, Object)
  block.hooks[hook].unshift({
    ...check,
    call: async (provided, t) => testInfo()[name](await check.call(provided, t), reason),
    timeout: undefined,
    perFile: false,
  })
}

function configure({ mode, retries, timeout, ...others }: { mode?: string; retries?: number; timeout?: number }): void {
  const label = 'test.describe.configure'
  const [other] = Object.keys(others)
  if (other) throw new TypeError(`${label} takes mode, retries and timeout, but got "${other}".`)
  if (mode !== undefined && !Object.hasOwn(MODES, mode)) {
    throw new TypeError(`${label}: the mode is default, parallel or serial, but got "${mode}".`)
  }
  const properties = {
    ...(mode && MODES[mode]),
    ...(retries !== undefined && {
      retries: state().isAliased && typeof retries === 'number' ? { count: retries, when: () => true } : retries,
    }),
    ...(timeout !== undefined && { timeout: timeout || Infinity }),
  }
  checkProperties(properties, label)
  Object.assign(innermostBlock(label).properties, properties)
}
