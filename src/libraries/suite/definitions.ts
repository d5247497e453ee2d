/** Turns a file's tree of `describe` and `it` calls into test definitions, each with its lines. */
import { plainError } from '../../base/errors/error-record'
import { parseStack } from '../../base/errors/stack-frames'
import type { DeclarationSite } from '../../base/globals/declared-tests'
import type { BeforeEachInput, FixtureRequest, Hook, Suite, TestDefinition } from '../../base/model/definition'
import { groupBy } from '../../base/values/collections'
import { mergeProperties, type Properties, timeoutOf } from '../../base/values/properties'
import {
  type Block,
  blocksByPath,
  type Declaration,
  type DeclaredHook,
  type DeclaredTest,
  HOOK_NAMES,
  isBlock,
  numberEqualTitles,
} from './tree'

type Span = readonly [first: number, last: number]

type Call = DeclarationSite['calls'][number]

const WHOLE_FILE: Span = [1, Infinity]

type Locate = (declaration: Declaration, parent: Span) => Span

/** What a block's children inherit from it. */
interface Inherited
  extends Pick<
    TestDefinition,
    'className' | 'suites' | 'serialSuite' | 'scenarioSuite' | 'exclusiveSuite' | 'fixtures'
  > {
  properties: Properties
  span: Span
  beforeEach: Hook<BeforeEachInput>[]
  afterEach: Hook<BeforeEachInput>[]
  fixtureRequests: FixtureRequest[]
}

interface Collection {
  file: string
  locate: Locate
  /** How many blocks have had each path of titles. */
  titleCounts: Map<string, number>
  tests: TestDefinition[]
}

const NOTHING_INHERITED: Inherited = {
  className: '',
  suites: [],
  properties: {},
  span: WHOLE_FILE,
  beforeEach: [],
  afterEach: [],
  fixtureRequests: [],
}

export function toDefinitions(top: Block, site: DeclarationSite): TestDefinition[] {
  const setupBlocks = (site.setupBlocks ?? []) as Block[]
  const lastSetup = setupBlocks.at(-1)
  if (lastSetup) Object.setPrototypeOf(top.values, lastSetup.values)
  if (site.setupRuns) {
    if (top.children.length > 0) {
      const fix = 'Move its describe and it calls to a test file, or take it out of setupFiles.'
      throw plainError('Error', `${site.file} is a setup file, so it can declare hooks but no tests. ${fix}`)
    }
    for (const hook of [...top.hooks.before, ...top.hooks.after]) hook.perFile ||= site.setupRuns === 'perFile'
    setupBlocks.push(top)
    return []
  }
  const unusedHook = top.children.length === 0 && HOOK_NAMES.find((name) => top.hooks[name].length > 0)
  if (unusedHook) {
    const problem = `${unusedHook}() would never run: it applies to the describe and it calls of its own file, and this file has none.`
    const fix = "To apply it to every file, list this one in the config's setupFiles."
    throw plainError('Error', `${site.file && `${site.file}: `}${problem} ${fix}`)
  }
  const collection: Collection = { file: site.file, locate: createLocator(site), titleCounts: new Map(), tests: [] }
  const fromSetup = setupBlocks.reduce(
    (outer, block, index) => enterSetup(block, index, outer, site.file),
    NOTHING_INHERITED,
  )
  numberEqualTitles(top)
  collect(top, enterBlock(top, fromSetup, WHOLE_FILE, collection), collection)
  return collection.tests
}

function collect(block: Block, inherited: Inherited, collection: Collection): void {
  for (const child of block.children) {
    const span = collection.locate(child, inherited.span)
    if (isBlock(child)) collect(child, enterBlock(child, inherited, span, collection), collection)
    else collection.tests.push(toDefinition(child, inherited, span, collection.file))
  }
}

function enterBlock(block: Block, outer: Inherited, span: Span, { file, titleCounts }: Collection): Inherited {
  const className = outer.className ? `${outer.className} > ${block.title}` : block.title
  // Two blocks with the same title need different keys, since each has its own hooks.
  const count = (titleCounts.get(className) ?? 0) + 1
  titleCounts.set(className, count)
  const key = `describe:${count}:${file}::${className}`
  if (count === 1) blocksByPath.set(`${file}::${className}`, block)
  const properties = inherit(outer.properties, block.properties)
  if (properties.only && containsOnly(block)) delete properties.only
  const { before, after } = block.hooks
  const suite: Suite = {
    key,
    name: className || file || 'the top level',
    span: span === WHOLE_FILE ? undefined : span,
    timeout: properties.timeout === undefined ? undefined : timeoutOf(properties, 0),
    testsFirst: block.properties.testsFirst === true,
    beforeAll: withTimeout(before, properties),
    afterAll: withTimeout(after, properties),
  }
  return {
    className,
    span,
    properties,
    suites: [...outer.suites, suite],
    fixtures: inheritFixtures(block, outer, key),
    serialSuite: properties.serial ? (outer.serialSuite ?? key) : undefined,
    scenarioSuite: outer.scenarioSuite ?? (block.properties.scenario === true ? key : undefined),
    exclusiveSuite: properties.exclusive === 'class' ? (outer.exclusiveSuite ?? key) : undefined,
    ...inheritEachHooks(block, outer),
  }
}

/** The top level of a setup file encloses every test file. */
function enterSetup(block: Block, index: number, outer: Inherited, file: string): Inherited {
  const properties = inherit(outer.properties, block.properties)
  const suites = [false, true].flatMap((perFile): Suite[] => {
    const isOfKind = (hook: DeclaredHook): boolean => hook.perFile === perFile
    const hooksOf = (hooks: DeclaredHook[]): DeclaredHook[] => withTimeout(hooks.filter(isOfKind), properties)
    const [beforeAll, afterAll] = [hooksOf(block.hooks.before), hooksOf(block.hooks.after)]
    if (beforeAll.length + afterAll.length === 0) return []
    return [{ key: `setup:${index}:${perFile ? file : ''}`, name: 'setupFiles', beforeAll, afterAll }]
  })
  const fixtures = inheritFixtures(block, outer, `setup:${index}`)
  return { ...outer, properties, fixtures, suites: [...outer.suites, ...suites], ...inheritEachHooks(block, outer) }
}

function inheritFixtures(block: Block, { fixtures: outer }: Inherited, key: string): Inherited['fixtures'] {
  return block.fixtures ? { classKey: key, layers: [...(outer?.layers ?? []), ...block.fixtures] } : outer
}

function overBase(own: Inherited['fixtures'], base: Inherited['fixtures']): Inherited['fixtures'] {
  return own && base ? { ...own, base, classKey: `${own.classKey} over ${base.classKey}` } : (own ?? base)
}

function inheritEachHooks(block: Block, outer: Inherited) {
  const { beforeEach, afterEach } = block.hooks
  return {
    beforeEach: [...outer.beforeEach, ...beforeEach.map(toEachHook)],
    afterEach: [...afterEach.map(toEachHook), ...outer.afterEach],
    fixtureRequests: [outer, ...beforeEach, ...afterEach].flatMap(({ fixtureRequests }) => fixtureRequests),
  }
}

function inherit(outer: Properties, own: Properties): Properties {
  const properties: Properties = mergeProperties(mergeProperties({}, outer), own)
  // `only: true` overrides `skip`. Any other value keeps the test in the plan, where it is reported as skipped.
  if (outer.only && own.skip && !own.only) properties.only = 'outer'
  return properties
}

/** Whether anything inside is marked `.only`, which then overrides the `.only` of this block. */
function containsOnly({ children }: Block): boolean {
  return children.some((child) => child.properties.only || (isBlock(child) && containsOnly(child)))
}

/** A `before` or `after` hook gets the block's timeout, not that of whichever test comes first. */
function withTimeout(hooks: DeclaredHook[], properties: Properties): DeclaredHook[] {
  if (properties.timeout !== undefined) for (const hook of hooks) hook.timeout ??= timeoutOf(properties, 0)
  return hooks
}

function toEachHook({ call, timeout, fixtureRequests }: DeclaredHook): Hook<BeforeEachInput> {
  return { call: ({ provided }, t) => call(provided, t), timeout, fixtureRequests }
}

function toDefinition(test: DeclaredTest, inherited: Inherited, span: Span, file: string): TestDefinition {
  const { className, suites, serialSuite, scenarioSuite, exclusiveSuite, beforeEach, afterEach } = inherited
  const own = { testName: test.title, testClassName: className, tags: [] }
  const { call, fixtureRequests, earlyFixtureRequests: earlyRequests } = test.body
  const bound = { beforeEach, body: call, afterEach, bodyRequests: earlyRequests && fixtureRequests }
  return {
    id: [file, className, test.title].filter(Boolean).join('::'),
    file,
    line: span[0],
    span,
    className,
    name: test.title,
    method: test.sourceTitle,
    properties: mergeProperties(own, inherit(inherited.properties, test.properties)),
    style: 'function',
    suites,
    serialSuite,
    scenarioSuite,
    exclusiveSuite,
    each: test.row && { kind: 'written', values: test.row },
    fixtures: overBase(inherited.fixtures, test.body.fixtures),
    fixtureRequests: [...(earlyRequests ?? []), ...inherited.fixtureRequests, ...fixtureRequests],
    earlyRequests,
    takesDone: test.body.takesDone,
    bind: () => bound,
  }
}

/** Looks for a call with the same title first, since mapping a stack to the source is slow. */
function createLocator({ file, calls }: DeclarationSite): Locate {
  const byTitle = groupBy(calls, ([title]) => title)
  return ({ sourceTitle, callSite }, [from, to]) => {
    const titled = byTitle.get(sourceTitle) ?? []
    const [only, another] = titled.filter(([, first, last]) => first >= from && last <= to)
    if (only && !another) return [only[1], only[2]]
    const line = file === '' ? undefined : firstLineInFile(callSite?.stack ?? '', file)
    if (line === undefined) return only ? [only[1], only[2]] : [from, from]
    const containsLine = ([, first, last]: Call): boolean =>
      first <= line && line <= last && (first > from || last < to)
    const call = titled.findLast(containsLine) ?? byTitle.get(null)?.findLast(containsLine)
    return call ? [call[1], call[2]] : [line, line]
  }
}

function firstLineInFile(stack: string, file: string): number | undefined {
  const names = [`/${file}`, `/${encodeURI(file)}`]
  const isInFile = (path: string): boolean => names.some((name) => path.replaceAll('\\', '/').endsWith(name))
  return parseStack({ stack, message: '' }).find((frame) => isInFile(frame.file.replace(/\?.*$/, '')))?.line
}
