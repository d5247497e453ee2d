/** Turns a test class into its tests. It uses nothing from Node, so it serves `staf/standalone` too. */
import type { Annotations } from '../../decorators/annotations'
import { chainMetadata, classChain } from '../../decorators/metadata'
import type { SkipCondition } from '../../decorators/properties'
import {
  constructorTakesParameter,
  firstParameter,
  fixtureRequestsOf,
  hookFixtureRequestsOf,
  returnsFunctionLiteral,
} from '../attempt/fixtures/signature'
import { deserializeError } from '../errors/deserialize'
import { plainError } from '../errors/error-record'
import { strictWarning } from '../globals/strict-warnings'
import type { ClassOutline } from '../load/source/outline'
import type { BoundTest, FixtureRequest, Hook, RunValues, Suite, SuiteHook, TestDefinition } from '../model/definition'
import type { Row } from '../model/rows'
import type { Vars } from '../model/test'
import type { TestProperties } from '../model/test-context'
import { readDuration } from '../values/duration'
import { checkProperties, mergeProperties, type Properties } from '../values/properties'
import { type AnyClass, type AnyFunction, describeType, isThenable } from '../values/type-checks'
import { testsForRows, type Variant } from './data/row-tests'
import { type InjectionPlan, planInjection } from './injection'
import { callsSuper, requestsWithBases, type TestMethod, testMethodsOf } from './test-methods'

export interface ClassSite {
  type: AnyClass
  /** The class as written, if a class decorator may have put `type` in its place. */
  written?: AnyClass
  name: string
  /** Relative to the root. */
  file: string
  outline?: ClassOutline | undefined
  /** False if the outline comes from another file, so that its lines mean nothing here. */
  declaredHere?: boolean
  /** The path of that other file. */
  declaredIn?: string | undefined
}

export interface DiscoveryContext {
  env: string
  vars: Vars
  /** The config's. */
  fixtures?: ReadonlyMap<string, unknown>
  /** The `@skip` conditions then wait for `rebuild`, since they may read vars that only a project sets. */
  hasProjects?: boolean | undefined
  /** Called when one test is defined wrongly. The class's other tests still run. */
  onError(error: unknown): void
  onWarning?: ((message: string, file: string) => void) | undefined
}

type Instance = Record<string, unknown>

/** What all the tests of a class share. */
interface TestClass extends Pick<ClassSite, 'type' | 'name' | 'file'> {
  /** Undefined if the class is declared in another file. */
  line: number | undefined
  /** What `@skip` conditions get. Undefined until the test is rebuilt for a project. */
  run: RunValues | undefined
  annotations: Annotations[]
  suites: Suite[]
  injection: InjectionPlan
  isScenario: boolean
  fixtures: TestDefinition['fixtures']
  /** What its hooks and injected fields ask for. */
  asks: FixtureRequest[]
  /** The properties that its constructor set, if it takes a parameter. */
  constructed: Properties | undefined
}

/** The span of an inherited test: `path:line` selects it only through its class's span. */
const NO_LINES: [number, number] = [0, 0]

/** A condition may read these although it is not given them: a run may have no projects, and libraries probe for the others. */
const PROBED_KEYS = ['project', 'then', 'toJSON']

const AsyncFunction = (async () => {}).constructor

/** Throws for a mistake that affects the whole class. */
export function classTests(site: ClassSite, context: DiscoveryContext): TestDefinition[] {
  const { type, name, file, outline } = site
  const members = new Map(outline?.methods.map((member) => [member.name, member]))
  const warn = (line: number | undefined, message: string): void =>
    context.onWarning?.(`${file && `${file}:${(site.declaredHere && (line ?? outline?.line)) || 1}: `}${message}`, file)
  const methods = testMethodsOf(type, {
    name,
    written: site.written ?? type,
    fields: outline?.functionFields ?? [],
    isHidden: (key) => members.get(key)?.hidden === true,
    onIgnoredDecorator: (key, why) =>
      warn(
        members.get(key)?.line,
        `${name}.${key} is not a test, since ${why}, so its decorators do nothing. Change that, or remove them.`,
      ),
  })
  if (methods.length === 0) return []
  const annotations = chainMetadata(type).flatMap(({ own }) => own ?? [])
  const layers = annotations.flatMap(({ fixtures }) => fixtures)
  const injection = planInjection(type, {
    isFixture: (key) => context.fixtures?.has(key) || layers.some((layer) => Object.hasOwn(layer, key)),
    warn: (message) => warn(undefined, message),
  })
  const takesProperties = !injection.injectsParameters && classChain(type).some(constructorTakesParameter)
  const constructed = takesProperties ? construct(type, name).properties : undefined
  const testClass: TestClass = {
    type,
    name,
    file,
    line: site.declaredHere ? (outline?.line ?? 1) : undefined,
    run: context.hasProjects ? undefined : { env: context.env, vars: context.vars },
    annotations,
    fixtures: layers.length > 0 ? { classKey: `${file}::${name}`, layers } : undefined,
    suites: [
      {
        key: `${file}::${name}`,
        name,
        span: site.declaredHere ? outline?.span : undefined,
        timeout: classTimeout([...annotations.map(({ properties }) => properties), constructed ?? {}]),
        beforeAll: staticHook(type, 'beforeAll'),
        afterAll: staticHook(type, 'afterAll'),
      },
    ],
    injection,
    isScenario: annotations.some(({ isScenario }) => isScenario),
    asks: [
      ...injection.asks,
      ...['beforeEach', 'afterEach'].flatMap((key) => requestsWithBases(type.prototype, key, hookFixtureRequestsOf)),
    ],
    constructed,
  }
  const tests: TestDefinition[] = []
  for (const method of methods) {
    method.member = members.get(method.key)
    try {
      for (const test of methodTests(testClass, method)) tests.push(test)
    } catch (error) {
      context.onError(error)
    }
  }
  return tests
}

/** A wrong value is left for each test to report. */
function classTimeout(layers: Properties[]): number | undefined {
  const timeout = readDuration(layers.findLast((layer) => layer.timeout !== undefined)?.timeout)
  return timeout === 0 ? Infinity : timeout
}

function staticHook(type: AnyClass, name: string): SuiteHook[] {
  const hook = Reflect.get(type, name)
  return typeof hook === 'function'
    ? [{ asks: requestsWithBases(type, name, fixtureRequestsOf), call: (provided, t) => hook.call(type, provided, t) }]
    : []
}

function construct(type: AnyClass, testClassName: string): { instance: Instance; properties: Properties } {
  const properties = { testClassName }
  return { instance: Reflect.construct(type, [properties]), properties }
}

function methodTests(testClass: TestClass, test: TestMethod): TestDefinition[] {
  if (test.annotations.length + testClass.annotations.length === 0)
    return [new MethodTest(testClass, test, { name: test.key })]
  const title = test.annotations.findLast(({ title }) => title)?.title ?? test.key
  const ownTables = test.annotations.findLast(({ tables }) => tables.length > 0)?.tables ?? []
  const classTables = testClass.annotations.flatMap((annotations) => annotations.tables)
  const tables = [...classTables, ...ownTables]
  if (tables.length === 0) return [new MethodTest(testClass, test, { name: title })]
  return testsForRows(tables, classTables.length, title, (variant) => new MethodTest(testClass, test, variant))
}

/** A class, so that 100,000 tests share one `bind`, and hold no closure each. */
class MethodTest implements TestDefinition {
  readonly id: string
  readonly file: string
  readonly line: number
  readonly span: TestDefinition['span']
  readonly className: string
  readonly name: string
  readonly row: Row | undefined
  declare readonly classRow?: string
  readonly method: string
  readonly properties: TestProperties
  readonly style: TestDefinition['style']
  readonly suites: Suite[]
  readonly asks: readonly FixtureRequest[]
  readonly fixtures: TestDefinition['fixtures']
  readonly callsBack: boolean
  declare readonly scenarioSuite?: string
  declare readonly injects?: readonly FixtureRequest[]
  private readonly body: AnyFunction
  private readonly instance: Instance | undefined

  constructor(
    private readonly testClass: TestClass,
    private readonly test: TestMethod,
    private readonly variant: Variant,
  ) {
    const { name, row, error } = variant
    const { file, name: className, suites, line } = testClass
    const declaredHere = line !== undefined
    const { style, properties, body, instance } = prepareMethod(testClass, test, name)
    if (variant.properties) mergeProperties(properties, variant.properties)
    // `@failing` would take the error for the expected one, and a retry would get no other rows.
    if (error) delete Object.assign(properties, { retries: 0 }).failing
    checkProperties(properties, `${className}.${name}`)
    const bodyRequests = style === 'direct' ? directRequests(testClass.type, test) : fixtureRequestsOf(body)
    const member = declaredHere ? test.member : undefined
    this.id = `${file}::${className}::${name}`
    this.file = file
    this.line = member?.line ?? line ?? 1
    this.span = member?.span ?? (declaredHere ? NO_LINES : [this.line, this.line])
    this.className = className
    this.name = name
    this.row = row
    this.method = test.key
    this.properties = properties
    this.style = style
    this.suites = suites
    this.fixtures = testClass.fixtures
    this.asks = bodyRequests.length === 0 ? testClass.asks : [...testClass.asks, ...fixturesIn(bodyRequests, style)]
    this.callsBack = bodyRequests.some(isDone) && !(row && 'done' in row)
    if (testClass.isScenario) [this.scenarioSuite, this.injects] = [suites[0]?.key, testClass.injection.asks]
    if (error) [this.asks, this.callsBack] = [[], false]
    if (variant.classRow !== undefined) this.classRow = variant.classRow
    this.body = body
    this.instance = instance
  }

  rebuild(run: RunValues): TestDefinition | undefined {
    const { testClass, test } = this
    const hasCondition = [...testClass.annotations, ...test.annotations].some(({ skips }) =>
      skips.some(({ when }) => when),
    )
    return hasCondition || this.instance ? new MethodTest({ ...testClass, run }, test, this.variant) : undefined
  }

  bind(fixture: (name: string) => unknown, shared?: object): BoundTest {
    const { error } = this.variant
    if (error) return { beforeEach: [], body: () => deserializeError(error), afterEach: [] }
    const { name, constructed, injection } = this.testClass
    if (this.instance) injection.fill(this.instance, fixture)
    const instance =
      this.instance ?? ((shared ?? injection.create(fixture, constructed ? [{ testClassName: name }] : [])) as Instance)
    return {
      instance,
      beforeEach: hooksFor(instance, instance.beforeEach),
      body: (provided, t) => Reflect.apply(this.body, instance, [provided, t]),
      afterEach: hooksFor(instance, instance.afterEach),
    }
  }
}

function hooksFor(instance: Instance, method: unknown): Hook<unknown>[] {
  return typeof method === 'function' ? [{ call: (input, t) => method.call(instance, input, t) }] : []
}

function isDone({ name }: FixtureRequest): boolean {
  return name === 'done'
}

/** In staf 1.x a name that `provide` did not give is just undefined. */
function fixturesIn(asks: readonly FixtureRequest[], style: TestDefinition['style']): FixtureRequest[] {
  return asks.flatMap((ask) => (isDone(ask) ? [] : { ...ask, optional: ask.optional || style === 'factory' }))
}

/** A wrapper or an override that forwards `provided` needs the fixtures of the method that it calls. */
function directRequests(type: AnyClass, { key, method, member }: TestMethod): readonly FixtureRequest[] {
  const asks = fixtureRequestsOf(method)
  if (asks.length > 0 && !asks.some(({ isRest }) => isRest)) return asks
  return (
    (asks.length === 0 ? member?.asks : undefined) ??
    (callsSuper(method, key) ? requestsWithBases(type.prototype, key, fixtureRequestsOf) : asks)
  )
}

function isFactory({ method, annotations, member }: TestMethod): boolean {
  if (annotations.length > 0 || member?.decorated || method instanceof AsyncFunction) return false
  return firstParameter(method).kind === 'name' || returnsFunctionLiteral(method)
}

interface PreparedMethod extends Pick<TestDefinition, 'style' | 'properties'> {
  body: AnyFunction
  instance?: Instance
}

function prepareMethod(testClass: TestClass, test: TestMethod, name: string): PreparedMethod {
  // A factory has an instance of its own, which a scenario's step cannot.
  if (testClass.isScenario || !isFactory(test)) {
    return {
      style: 'direct',
      properties: propertiesOf(testClass, testClass.constructed, test, name),
      body: test.method,
    }
  }
  const { instance, properties: constructed } = construct(testClass.type, testClass.name)
  const properties = propertiesOf(testClass, constructed, test, name)
  const body: unknown = Reflect.apply(test.method, instance, [properties])
  if (typeof body === 'function') return { style: 'factory', properties, body: body as AnyFunction, instance }
  if (isThenable(body)) body.then(undefined, () => {})
  const why =
    'it is not async, has no decorator and names its first parameter, so it must return the body as a function'
  const fix = 'To run it as the test itself, make it async or add @test; if it is not a test, add @helper.'
  throw plainError(
    'TypeError',
    `${testClass.name}.${name} is a factory: ${why}, but it returned ${describeType(body)}. ${fix}`,
  )
}

function propertiesOf(
  testClass: TestClass,
  constructed: Properties | undefined,
  test: TestMethod,
  testName: string,
): TestProperties {
  const properties: TestProperties = { testName, testClassName: testClass.name, tags: [] }
  const { run } = testClass
  const apply = (annotations: Annotations): void => {
    mergeProperties(properties, annotations.properties)
    const skip = annotations.skips.findLast(({ when }) => !when || (run && conditionHolds(when, run, testClass)))
    if (skip) properties.skip = skip.reason
  }
  testClass.annotations.forEach(apply)
  if (constructed) mergeProperties(properties, constructed)
  test.annotations.forEach(apply)
  return properties
}

function conditionHolds(when: SkipCondition, run: RunValues, { file, line, name }: TestClass): boolean {
  // `({ browserName }) => browserName !== 'chromium'` would skip its test in every run.
  const get = (values: RunValues, key: string | symbol): unknown => {
    if (typeof key === 'string' && !(key in values) && !PROBED_KEYS.includes(key)) {
      const problem = `reads "${key}", but gets only env, vars and project. For a fixture or a row, use t.skip() in the test.`
      strictWarning(`${file && `${file}:${line ?? 1}: `}A condition of @skip in ${name} ${problem}`, file)
    }
    return Reflect.get(values, key)
  }
  const answer = when(new Proxy({ ...run }, { get }))
  if (isThenable(answer))
    throw plainError('TypeError', 'The condition of @skip must not be async: it would always skip.')
  return Boolean(answer)
}
