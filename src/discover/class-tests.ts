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
interface TestClass extends ClassSite {
  context: DiscoveryContext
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
    ...site,
    context,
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
  return methods.flatMap((method) => {
    const member = site.declaredHere ? members.get(method.key) : undefined
    const line = member?.line ?? (site.declaredHere ? outline?.line : undefined) ?? 1
    try {
      return methodTests(
        testClass,
        { ...method, member: members.get(method.key) },
        line,
        member?.span ?? (site.declaredHere ? NO_LINES : [line, line]),
      )
    } catch (error) {
      context.onError(error)
      return []
    }
  })
}

function staticHook(type: AnyClass, name: string): SuiteHook[] {
  const hook = Reflect.get(type, name)
  return typeof hook === 'function' ? [{ asks: asksOf(hook), call: (provided, t) => hook.call(type, provided, t) }] : []
}

function construct(type: AnyClass, testClassName: string): { instance: Instance; properties: Properties } {
  const properties = { testClassName }
  return { instance: Reflect.construct(type, [properties]), properties }
}

function methodTests(testClass: TestClass, test: TestMethod, line: number, span: [number, number]): TestDefinition[] {
  const title = test.marks.findLast(({ title }) => title)?.title ?? test.key
  const ownTables = test.marks.findLast(({ tables }) => tables.length > 0)?.tables ?? []
  const tables = [...testClass.marks.flatMap((marks) => marks.tables), ...ownTables]
  const define = (name: string, row?: Row): TestDefinition => {
    const { file, name: className, suites } = testClass
    const { style, properties, body, instance } = prepareMethod(testClass, test, name)
    checkProperties(properties, `${className}.${name}`)
    const bodyAsks = style === 'direct' ? directAsks(testClass.type, test) : asksOf(body)
    const callsBack = bodyAsks.some((ask) => ask.name === 'done') && !(row && 'done' in row)
    // In staf 1.x a name that `provide` did not give is just undefined.
    const wanted = bodyAsks.flatMap((ask) =>
      ask.name === 'done' ? [] : { ...ask, optional: ask.optional || style === 'factory' },
    )
    const asks = wanted.length === 0 ? testClass.asks : [...testClass.asks, ...wanted]
    const bind = (fixture: (name: string) => unknown): BoundTest => bindTest(testClass, body, instance, fixture)
    const id = `${file}::${className}::${name}`
    return {
      id,
      file,
      line,
      span,
      className,
      name,
      method: test.key,
      properties,
      style,
      suites,
      row,
      asks,
      callsBack,
      bind,
    }
  }
  return tables.length === 0
    ? [define(title)]
    : multiplyRows(tables).map(({ row, label }) => define(`${title}[${label}]`, row))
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
  const { env, vars } = testClass.context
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

function bindTest(
  testClass: TestClass,
  body: AnyFunction,
  kept: Instance | undefined,
  fixture: (name: string) => unknown,
): BoundTest {
  const { type, name, constructed, injection } = testClass
  const instance: Instance = kept ?? (constructed ? construct(type, name).instance : Reflect.construct(type, []))
  injection.fill(instance, fixture)
  const hook = (key: string): Hook<unknown>[] => {
    const method = instance[key]
    return typeof method === 'function' ? [{ call: (input, t) => method.call(instance, input, t) }] : []
  }
  return {
    beforeEach: hook('beforeEach'),
    body: (provided, t) => Reflect.apply(body, instance, [provided, t]),
    afterEach: hook('afterEach'),
  }
}
