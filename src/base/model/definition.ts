/** A test as discovery returns it: the same shape for classes and for `staf/suite`. */
import type { KnownIssue } from '../values/known-issue'
import { firstNames } from '../values/plain-text'
import type { TestInfo } from './events'
import type { ProvidedRow, Row, RowTable } from './rows'
import type { HookResults, SuiteValue, TestContext, TestProperties, Vars } from './test'

/** A name that a function destructures from `provided`. */
export interface FixtureRequest {
  name: string
  /** It has a default value, so the name need not be known. */
  optional: boolean
  /** It is not a name, but a `...rest` that is used whole, so the names that it needs are not known. */
  isRest?: true
  /** The calls that get that rest. */
  passedTo?: RestReceiver[]
}

/** A function, method or class by its name, and the position of an argument. */
export interface RestReceiver {
  callee: string
  index: number
}

/** What the `@fixtures` of a class and of its bases declare. */
export interface ClassFixtures {
  /** The key of the class's suite. */
  classKey: string
  /** From the most basic. */
  layers: Record<string, unknown>[]
  /** Lies between these and the config's. Whatever has the same base shares the values of its fixtures. */
  base?: ClassFixtures | undefined
}

export interface BeforeEachInput<Provided = SuiteValue> {
  testProperties: TestProperties
  provided: Provided
}

export type AfterEachInput<Provided = SuiteValue> = BeforeEachInput<Provided> & Omit<HookResults, 'afterEachResult'>

export interface Hook<Input> {
  call(input: Input, t: TestContext): unknown
  /** Without one, the hook has the test's timeout. */
  timeout?: number | undefined
  fixtureRequests?: readonly FixtureRequest[]
}

export interface SuiteHook extends Hook<SuiteValue> {
  fixtureRequests: readonly FixtureRequest[]
  /** It may ask for test-scoped fixtures, which are built for it and torn down when it ends. */
  takesTestFixtures?: boolean
}

/** A class or a `describe`. */
export interface Suite {
  /** Unique in a run. */
  key: string
  name: string
  /** The lines that select all its tests in `path:line`, where they select no single one. */
  span?: TestDefinition['span'] | undefined
  /** The timeout that the class or `describe` itself sets. */
  timeout?: number | undefined
  /** The tests of its nested suites wait until its own have ended. */
  testsFirst?: boolean
  beforeAll: SuiteHook[]
  afterAll: SuiteHook[]
}

/** A test bound to its instance, ready to be called. */
export interface BoundTest {
  beforeEach: Hook<BeforeEachInput>[]
  body(provided: SuiteValue, t: TestContext): unknown
  afterEach: Hook<AfterEachInput>[]
  instance?: object
  /** If given, the fixtures of the body and of each hook are built just before it. */
  bodyRequests?: readonly FixtureRequest[] | undefined
}

/** What a test's `@skip` conditions and its `provided` learn about the run. */
export interface RunValues {
  env: string
  vars: Vars
  /** Missing if the config has no projects. */
  project?: string
}

/** What `@each` or `it.each` made of a test. `classRow` is the label of its row of the class's own `@each`. */
export type EachRow =
  | { kind: 'written'; values: Row; classRow?: string | undefined }
  | { kind: 'provided'; values: Row; classRow?: string | undefined; source: ProvidedRow }
  /** The one test that stands for a method whose provider failed. */
  | { kind: 'failed'; source: Extract<ProvidedRow, { error: unknown }> }
  | RowTemplate

/** The one test that stands for a method until the providers of its `@each` are called. */
export interface RowTemplate {
  kind: 'template'
  tables: readonly RowTable[]
  /** How many of them, from the first, are on the class. */
  classTables: number
  make(row: ProvidedRow): TestDefinition
}

export interface TestDefinition {
  id: string
  /** The name of its project. Its id, and the keys of its scopes, then end in `@` and this name. */
  project?: string | undefined
  /** From 2, if an earlier test's id looks the same once secrets are masked and Unicode is normalised. */
  lookalike?: number
  /** Relative to the root, with forward slashes. */
  file: string
  line: number
  /** The lines that select it in `path:line`. */
  span: readonly [first: number, last: number]
  className: string
  name: string
  properties: TestProperties
  /** A `factory` test keeps its instance between attempts; a `given` test is only a `testBody` made by a config. */
  style: 'direct' | 'factory' | 'function' | 'given'
  /** Outermost first. */
  suites: readonly Suite[]
  /** The suite within which `serial` and `exclusive: 'class'` hold, if not the innermost. */
  serialSuite?: string | undefined
  exclusiveSuite?: string | undefined
  /** The key of the suite of which it is a step, if that is a scenario. */
  scenarioSuite?: string | undefined
  /** What a step's instance is injected with, which lives as long as the instance. */
  injects?: readonly FixtureRequest[] | undefined
  /** The method's name, which `@dependsOn` uses even when the test has a title. */
  method?: string
  each?: EachRow | undefined
  /** From `@knownIssue`: those whose condition holds. */
  knownIssues?: readonly KnownIssue[] | undefined
  /** Every name that the body, its hooks and its injected fields ask for. */
  fixtureRequests: readonly FixtureRequest[]
  /** If given, only these are built before the hooks. See `BoundTest.bodyRequests`. */
  earlyRequests?: readonly FixtureRequest[] | undefined
  fixtures?: ClassFixtures | undefined
  /** It needs a worker in which no test has failed, and no other project has run. A worker with several threads stays. */
  restartsWorker?: boolean
  /** The body takes `done`. The bound body waits for it. */
  takesDone?: boolean | undefined
  /** It changes what the whole process shares, so it runs alone there. */
  needsProcess?: boolean
  /** Applies the spies and fake timers of its file for one attempt, and returns the function that removes them. */
  activate?(): () => void
  /** The files that another process must load before this test's own, to get the same test. */
  loadsAfter?: (() => Promise<string[]>) | undefined
  /** Builds the test anew for a project, if it has `@skip` conditions or an instance of its own. */
  rebuild?(run: RunValues): TestDefinition | undefined
  /** `fixture` gives the value of a name in `fixtureRequests`. `instance` is that of a scenario's earlier step. */
  bind(fixture: (name: string) => unknown, instance?: object): BoundTest
}

export function rowOf({ each }: Pick<TestDefinition, 'each'>): Row | undefined {
  return each && 'values' in each ? each.values : undefined
}

export function classRowOf({ each }: TestDefinition): string | undefined {
  return each && 'values' in each ? each.classRow : undefined
}

/** What another process needs to make the same test without calling the provider. */
export function providedRowOf({ each }: TestDefinition): ProvidedRow | undefined {
  return each && 'source' in each ? each.source : undefined
}

/** The key of a test's file among the scopes that end when their last test has. */
export function fileScope({ file, project }: Pick<TestDefinition, 'file' | 'project'>): string {
  return withProject(`file:${file}`, project)
}

/** An id, a name or a scope's key, as it is in a project. */
export function withProject(text: string, project: string | undefined): string {
  return project === undefined ? text : `${text}@${project}`
}

export function withoutProject(text: string, project: string | undefined): string {
  return project !== undefined && text.endsWith(`@${project}`) ? text.slice(0, -project.length - 1) : text
}

/** The settings of the test's project, or the config's own for a test that is in none. */
export function settingsFor<Config extends { projects?: readonly { name: string }[] }>(
  config: Config,
  { project }: Pick<TestDefinition, 'project'>,
): Config | NonNullable<Config['projects']>[number] {
  return (project !== undefined && config.projects?.find(({ name }) => name === project)) || config
}

/** The key of the suite whose tests run one at a time with this one, if it is serial. */
export function serialGroupOf(
  definition: TestDefinition,
  properties: TestProperties,
  serialByDefault: boolean,
): string | undefined {
  if (!(properties.serial ?? serialByDefault)) return undefined
  return definition.serialSuite ?? innermostScope(definition)
}

/** The same for all the steps of one scenario. Each row of a class's `@each` is a scenario of its own. */
export function scenarioOf(test: TestDefinition): string | undefined {
  return test.scenarioSuite && `scenario:${test.scenarioSuite}[${classRowOf(test) ?? ''}]`
}

export function innermostScope(test: TestDefinition): string {
  return test.suites.at(-1)?.key ?? fileScope(test)
}

/** `Class.name`, or `Class.name@project` */
export function qualifiedName(test: Pick<TestDefinition, 'className' | 'name' | 'project'>): string {
  return withProject(test.className ? `${test.className}.${test.name}` : test.name, test.project)
}

/** `Cart.adds, Cart.removes and 3 more` */
export function testNames(tests: readonly Parameters<typeof qualifiedName>[0][]): string {
  return firstNames(tests.map(qualifiedName), 5)
}

/** Tells the ids of a method's rows from the id of the test that stood for it. The project and the round follow the label. */
export function rowIdMatcher({
  id,
  repeatOf = id,
  project,
}: Pick<TestInfo, 'id' | 'repeatOf' | 'project'>): (id: string) => boolean {
  const bare = withoutProject(repeatOf, project)
  return (other) => other.startsWith(`${bare}[`) && other.endsWith(`]${id.slice(bare.length)}`)
}
