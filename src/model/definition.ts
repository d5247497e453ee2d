/** A test as discovery hands it over: the same shape for classes and for `staf/suite`. */
import type { HookResults, SuiteValue } from './test'
import type { TestContext, TestProperties } from './test-context'

/** A name that a function destructures from `provided`. */
export interface Ask {
  name: string
  /** It has a default value, so the name need not be known. */
  optional: boolean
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
}

export interface SuiteHook extends Hook<SuiteValue> {
  asks: readonly Ask[]
}

/** A class or a `describe`. */
export interface Suite {
  /** Unique in a run. */
  key: string
  name: string
  /** The lines that select all its tests in `path:line`, where they select no single one. */
  span?: TestDefinition['span'] | undefined
  beforeAll: SuiteHook[]
  afterAll: SuiteHook[]
}

/** A test bound to its instance, ready to be called. */
export interface BoundTest {
  beforeEach: Hook<BeforeEachInput>[]
  body(provided: SuiteValue, t: TestContext): unknown
  afterEach: Hook<AfterEachInput>[]
}

export interface TestDefinition {
  id: string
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
  /** The method's name, which `@dependsOn` uses even when the test has a title. */
  method?: string
  row?: Record<string, unknown> | undefined
  /** Every name that the body, its hooks and its injected fields ask for. */
  asks: readonly Ask[]
  /** Whether the body destructures `done`. */
  callsBack: boolean
  /** The files that another process must load before this test's own, to get the same test. */
  loadsAfter?: (() => Promise<string[]>) | undefined
  /** `fixture` gives the value of a name in `asks`. */
  bind(fixture: (name: string) => unknown): BoundTest
}

/** The key of a test's file among the scopes that end when their last test has. */
export function fileScope(file: string): string {
  return `file:${file}`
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

export function innermostScope({ suites, file }: TestDefinition): string {
  return suites.at(-1)?.key ?? fileScope(file)
}

/** `Class.name` */
export function titleOf({ className, name }: Pick<TestDefinition, 'className' | 'name'>): string {
  return className ? `${className}.${name}` : name
}
