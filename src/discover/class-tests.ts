/** Turns a test class into its tests. It uses nothing from Node, so it serves `staf/standalone` too. */
import type { Marks, Row } from '../../decorators/metadata'
import {
  asksOf,
  constructorTakesParameter,
  firstParameter,
  hookAsksOf,
  returnsFunctionLiteral,
} from '../attempt/signature'
import type { ClassOutline } from '../load/outline'
import type { Ask, BoundTest, Hook, Suite, SuiteHook, TestDefinition } from '../model/definition'
import { plainError } from '../model/errors'
import { checkProperties, mergeProperties, type Properties } from '../model/properties'
import type { Vars } from '../model/test'
import type { TestProperties } from '../model/test-context'
import { type AnyClass, type AnyFunction, isThenable, kindOf } from '../model/values'
import { chainOf, metadataOfChain } from './class-chain'
import { type InjectionPlan, planInjection } from './injection'
import { multiplyRows } from './rows'
import { asksWithBases, callsSuper, type TestMethod, testMethodsOf } from './test-methods'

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
}

export interface DiscoveryContext {
  env: string
  vars: Vars
  /** Gets the mistake of one test. The class's other tests still run. */
  onError(error: unknown): void
  onWarning?: ((message: string) => void) | undefined
}

type Instance = Record<string, unknown>

/** What all the tests of a class share. */
interface TestClass extends Pick<ClassSite, 'type' | 'name' | 'file'> {
  /** Undefined if the class is declared in another file. */
  line: number | undefined
  run: Pick<DiscoveryContext, 'env' | 'vars'>
  marks: Marks[]
  suites: Suite[]
  injection: InjectionPlan
  /** What its hooks and injected fields ask for. */
  asks: Ask[]
  /** What its constructor set, if that takes a parameter. */
  constructed: Properties | undefined
}

/** An inherited test is chosen by the lines of its class. */
const NO_LINES: [number, number] = [0, 0]

const AsyncFunction = (async () => {}).constructor

/** Throws if the class as a whole is wrong. */
export function classTests(site: ClassSite, context: DiscoveryContext): TestDefinition[] {
  const { type, name, file, outline } = site
  const members = new Map(outline?.methods.map((member) => [member.name, member]))
  const warn = (message: string): void => context.onWarning?.(`${file}: ${name}.${message}`)
  const methods = testMethodsOf(type, {
    name,
    written: site.written ?? type,
    fields: outline?.functionFields ?? [],
    isHidden: (key) => members.get(key)?.hidden === true,
    onPassedOver: (key, why) => warn(`${key} is no test, since ${why}, so its decorators do nothing.`),
  })
  if (methods.length === 0) {
    const field = outline?.functionFields?.find((key) => !/^_|^(before|after)Each$/.test(key))
    if (field) warn(`${field} is a field, so the class has no tests. Write a test as a method: ${field}() { ... }.`)
    return []
  }
  const injection = planInjection(type)
  const testClass: TestClass = {
    type,
    name,
    file,
    line: site.declaredHere ? (outline?.line ?? 1) : undefined,
    run: { env: context.env, vars: context.vars },
    marks: metadataOfChain(type).flatMap(({ own }) => own ?? []),
    suites: [
      {
        key: `${file}::${name}`,
        name,
        span: site.declaredHere ? outline?.span : undefined,
        beforeAll: staticHook(type, 'beforeAll'),
        afterAll: staticHook(type, 'afterAll'),
      },
    ],
    injection,
    asks: [...injection.asks, ...['beforeEach', 'afterEach'].flatMap((key) => asksWithBases(type, key, hookAsksOf))],
    constructed: chainOf(type).some(constructorTakesParameter) ? construct(type, name).properties : undefined,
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

function staticHook(type: AnyClass, name: string): SuiteHook[] {
  const hook = Reflect.get(type, name)
  return typeof hook === 'function' ? [{ asks: asksOf(hook), call: (provided, t) => hook.call(type, provided, t) }] : []
}

function construct(type: AnyClass, testClassName: string): { instance: Instance; properties: Properties } {
  const properties = { testClassName }
  return { instance: Reflect.construct(type, [properties]), properties }
}

function methodTests(testClass: TestClass, test: TestMethod): TestDefinition[] {
  if (test.marks.length + testClass.marks.length === 0) return [new MethodTest(testClass, test, test.key)]
  const title = test.marks.findLast(({ title }) => title)?.title ?? test.key
  const ownTables = test.marks.findLast(({ tables }) => tables.length > 0)?.tables ?? []
  const tables = [...testClass.marks.flatMap((marks) => marks.tables), ...ownTables]
  if (tables.length === 0) return [new MethodTest(testClass, test, title)]
  return multiplyRows(tables).map(({ row, label }) => new MethodTest(testClass, test, `${title}[${label}]`, row))
}

/** A class, so that 100,000 tests share one `bind`, and hold no closure each. */
class MethodTest implements TestDefinition {
  readonly id: string
  readonly file: string
  readonly line: number
  readonly span: TestDefinition['span']
  readonly className: string
  readonly method: string
  readonly properties: TestProperties
  readonly style: TestDefinition['style']
  readonly suites: Suite[]
  readonly asks: readonly Ask[]
  readonly callsBack: boolean
  private readonly body: AnyFunction
  private readonly instance: Instance | undefined

  constructor(
    private readonly testClass: TestClass,
    test: TestMethod,
    readonly name: string,
    readonly row?: Row,
  ) {
    const { file, name: className, suites, line } = testClass
    const declaredHere = line !== undefined
    const { style, properties, body, instance } = prepareMethod(testClass, test, name)
    checkProperties(properties, `${className}.${name}`)
    const bodyAsks = style === 'direct' ? directAsks(testClass.type, test) : asksOf(body)
    const member = declaredHere ? test.member : undefined
    this.id = `${file}::${className}::${name}`
    this.file = file
    this.line = member?.line ?? line ?? 1
    this.span = member?.span ?? (declaredHere ? NO_LINES : [this.line, this.line])
    this.className = className
    this.method = test.key
    this.properties = properties
    this.style = style
    this.suites = suites
    this.asks = bodyAsks.length === 0 ? testClass.asks : [...testClass.asks, ...fixturesIn(bodyAsks, style)]
    this.callsBack = bodyAsks.some(isDone) && !(row && 'done' in row)
    this.body = body
    this.instance = instance
  }

  bind(fixture: (name: string) => unknown): BoundTest {
    const { type, name, constructed, injection } = this.testClass
    const instance: Instance =
      this.instance ?? (constructed ? construct(type, name).instance : Reflect.construct(type, []))
    injection.fill(instance, fixture)
    return {
      beforeEach: hooksFor(instance, instance.beforeEach),
      body: (provided, t) => Reflect.apply(this.body, instance, [provided, t]),
      afterEach: hooksFor(instance, instance.afterEach),
    }
  }
}

function hooksFor(instance: Instance, method: unknown): Hook<unknown>[] {
  return typeof method === 'function' ? [{ call: (input, t) => method.call(instance, input, t) }] : []
}

function isDone({ name }: Ask): boolean {
  return name === 'done'
}

/** In staf 1.x a name that `provide` did not give is just undefined. */
function fixturesIn(asks: readonly Ask[], style: TestDefinition['style']): Ask[] {
  return asks.flatMap((ask) => (isDone(ask) ? [] : { ...ask, optional: ask.optional || style === 'factory' }))
}

/** A method that passes `provided` on whole, as a wrapper or an override does, asks for what it is passed to. */
function directAsks(type: AnyClass, { key, method, member }: TestMethod): readonly Ask[] {
  const asks = asksOf(method)
  if (asks.length > 0) return asks
  return member?.asks ?? (callsSuper(method, key) ? asksWithBases(type, key, asksOf) : asks)
}

function isFactory({ method, marks, member }: TestMethod): boolean {
  if (marks.length > 0 || member?.decorated || method instanceof AsyncFunction) return false
  return firstParameter(method).kind === 'name' || returnsFunctionLiteral(method)
}

interface PreparedMethod extends Pick<TestDefinition, 'style' | 'properties'> {
  body: AnyFunction
  instance?: Instance
}

function prepareMethod(testClass: TestClass, test: TestMethod, name: string): PreparedMethod {
  if (!isFactory(test)) {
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
  const fix = 'To run it as the test itself, make it async or add @test; if it is no test, add @helper.'
  throw plainError(
    'TypeError',
    `${testClass.name}.${name} is a factory: ${why}, but it returned ${kindOf(body)}. ${fix}`,
  )
}

function propertiesOf(
  testClass: TestClass,
  constructed: Properties | undefined,
  test: TestMethod,
  testName: string,
): TestProperties {
  const properties: TestProperties = { testName, testClassName: testClass.name, tags: [] }
  const { env, vars } = testClass.run
  const apply = (marks: Marks): void => {
    mergeProperties(properties, marks.properties)
    const skip = marks.skips.findLast(({ when }) => !when || conditionHolds(when({ env, vars })))
    if (skip) properties.skip = skip.reason
  }
  testClass.marks.forEach(apply)
  if (constructed) mergeProperties(properties, constructed)
  test.marks.forEach(apply)
  return properties
}

function conditionHolds(answer: unknown): boolean {
  if (isThenable(answer))
    throw plainError('TypeError', 'The condition of @skip must not be async: it would always skip.')
  return Boolean(answer)
}
