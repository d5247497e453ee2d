/** Turns what a file declared into ordinary tests. */
import type { DeclarationSite } from '../model/declared-tests'
import type { Ask, BeforeEachInput, Hook, Suite, TestDefinition } from '../model/definition'
import { plainError } from '../model/errors'
import { mergeProperties, type Properties, timeoutOf } from '../model/properties'
import { type Locate, locatorFor, type Span, WHOLE_FILE } from './lines'
import { type Block, type DeclaredHook, type DeclaredTest, HOOK_NAMES, isBlock } from './tree'

/** What a block hands to its children. */
interface Inherited extends Pick<TestDefinition, 'className' | 'suites' | 'serialSuite' | 'exclusiveSuite'> {
  properties: Properties
  span: Span
  beforeEach: Hook<BeforeEachInput>[]
  afterEach: Hook<BeforeEachInput>[]
  asks: Ask[]
}

interface Collection {
  file: string
  locate: Locate
  /** How many blocks have had each path of titles. */
  paths: Map<string, number>
  tests: TestDefinition[]
}

const OUTSIDE: Inherited = {
  className: '',
  suites: [],
  properties: {},
  span: WHOLE_FILE,
  beforeEach: [],
  afterEach: [],
  asks: [],
}

export function definitionsOf(top: Block, site: DeclarationSite): TestDefinition[] {
  const idleHook = top.children.length === 0 && HOOK_NAMES.find((name) => top.hooks[name].length > 0)
  if (idleHook) {
    const problem = `${idleHook}() would never run: it serves the describe and it calls of its own file, which has none.`
    const fix = "For every test of a run, use the config's setup, teardown, beforeEach and afterEach."
    throw plainError('Error', `${site.file && `${site.file}: `}${problem} ${fix}`)
  }
  const collection: Collection = { file: site.file, locate: locatorFor(site), paths: new Map(), tests: [] }
  collect(top, enter(top, OUTSIDE, WHOLE_FILE, collection), collection)
  return collection.tests
}

function collect(block: Block, inherited: Inherited, collection: Collection): void {
  for (const child of block.children) {
    const span = collection.locate(child, inherited.span)
    if (isBlock(child)) collect(child, enter(child, inherited, span, collection), collection)
    else collection.tests.push(define(child, inherited, span, collection.file))
  }
}

function enter(block: Block, outer: Inherited, span: Span, { file, paths }: Collection): Inherited {
  const className = outer.className ? `${outer.className} > ${block.title}` : block.title
  // Two blocks may share a title, but not their hooks.
  const count = (paths.get(className) ?? 0) + 1
  paths.set(className, count)
  const key = `describe:${count}:${file}::${className}`
  const properties = inherit(outer.properties, block.properties)
  if (properties.only && holdsFocus(block)) delete properties.only
  const { before, after, beforeEach, afterEach } = block.hooks
  const suite: Suite = {
    key,
    name: className || file || 'the top level',
    span: span === WHOLE_FILE ? undefined : span,
    beforeAll: withTimeout(before, properties),
    afterAll: withTimeout(after, properties),
  }
  return {
    className,
    span,
    properties,
    suites: [...outer.suites, suite],
    serialSuite: properties.serial ? (outer.serialSuite ?? key) : undefined,
    exclusiveSuite: properties.exclusive === 'class' ? (outer.exclusiveSuite ?? key) : undefined,
    beforeEach: [...outer.beforeEach, ...beforeEach.map(aroundEach)],
    afterEach: [...afterEach.map(aroundEach), ...outer.afterEach],
    asks: [...outer.asks, ...[...beforeEach, ...afterEach].flatMap(({ asks }) => asks)],
  }
}

function inherit(outer: Properties, own: Properties): Properties {
  const properties: Properties = mergeProperties(mergeProperties({}, outer), own)
  // `only: true` beats `skip`. Any other value keeps the test in the plan, where it is reported as skipped.
  if (outer.only && own.skip && !own.only) properties.only = 'outer'
  return properties
}

/** An inner `.only` narrows an outer one. */
function holdsFocus({ children }: Block): boolean {
  return children.some((child) => child.properties.only || (isBlock(child) && holdsFocus(child)))
}

/** A hook that serves the whole block has the block's timeout, not that of whichever test comes first. */
function withTimeout(hooks: DeclaredHook[], properties: Properties): DeclaredHook[] {
  if (properties.timeout === undefined) return hooks
  return hooks.map((hook) => ({ ...hook, timeout: hook.timeout ?? timeoutOf(properties, 0) }))
}

function aroundEach({ call, timeout }: DeclaredHook): Hook<BeforeEachInput> {
  return { call: ({ provided }, t) => call(provided, t), timeout }
}

function define(test: DeclaredTest, inherited: Inherited, span: Span, file: string): TestDefinition {
  const { className, suites, serialSuite, exclusiveSuite, beforeEach, afterEach } = inherited
  const own = { testName: test.title, testClassName: className, tags: [] }
  const bound = { beforeEach, body: test.body.call, afterEach }
  return {
    id: [file, className, test.title].filter(Boolean).join('::'),
    file,
    line: span[0],
    span,
    className,
    name: test.title,
    method: test.written,
    properties: mergeProperties(own, inherit(inherited.properties, test.properties)),
    style: 'function',
    suites,
    serialSuite,
    exclusiveSuite,
    row: test.row,
    asks: [...inherited.asks, ...test.body.asks],
    // The body waits for its own `done`.
    callsBack: false,
    bind: () => bound,
  }
}
