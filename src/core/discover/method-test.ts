/** One test of a class: a method, or one row of it. */

import type { Annotations } from '../../../decorators/metadata'
import { deserializeError } from '../../base/errors/deserialize'
import { plainError } from '../../base/errors/error-record'
import {
  type BoundTest,
  type FixtureRequest,
  type Hook,
  type RunValues,
  rowOf,
  type Suite,
  type TestDefinition,
} from '../../base/model/definition'
import type { TestProperties } from '../../base/model/test'
import { checkProperties, mergeProperties } from '../../base/values/properties'
import { readsMember } from '../../base/values/source-tokens'
import { type AnyClass, type AnyFunction, describeType, isThenable } from '../../base/values/type-checks'
import { callMethod, waitingForDone } from '../attempt/callback'
import { fixtureRequestsOf, parameterAt, returnsFunctionLiteral } from '../attempt/fixtures/signature'
import type { Variant } from './data/row-tests'
import { construct, type Instance, knownIssuesOf, propertiesOf, type TestClass } from './test-class'
import { requestsWithBases, type TestMethod } from './test-methods'

/** The span of an inherited test: `path:line` selects it only through its class's span. */
const NO_LINES: [number, number] = [0, 0]

const AsyncFunction = (async () => {}).constructor

/** A class, so that 100,000 tests share one `bind`, and hold no closure each. */
export class MethodTest implements TestDefinition {
  readonly id: string
  readonly file: string
  readonly line: number
  readonly span: TestDefinition['span']
  readonly className: string
  readonly name: string
  readonly each: TestDefinition['each']
  readonly method: string
  readonly properties: TestProperties
  readonly style: TestDefinition['style']
  readonly suites: Suite[]
  readonly fixtureRequests: readonly FixtureRequest[]
  readonly fixtures: TestDefinition['fixtures']
  readonly takesDone: boolean
  declare readonly scenarioSuite?: string
  declare readonly injects?: readonly FixtureRequest[]
  private readonly body: AnyFunction
  private readonly instance: Instance | undefined

  declare knownIssues: TestDefinition['knownIssues']

  constructor(
    private readonly testClass: TestClass,
    private readonly test: TestMethod,
    private readonly variant: Variant,
  ) {
    const { name, each, error } = variant
    const { file, name: className, suites, line } = testClass
    const declaredHere = line !== undefined
    const { style, properties, body, instance } = prepareMethod(testClass, test, name)
    const { skip } = properties
    if (variant.properties) mergeProperties(properties, variant.properties)
    // A provider is called before a project's conditions are known, and its rows must not overrule them.
    if (skip && each?.kind === 'provided') properties.skip ||= skip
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
    this.each = each
    this.method = test.key
    this.properties = properties
    this.style = style
    this.suites = suites
    this.fixtures = testClass.fixtures
    this.fixtureRequests =
      bodyRequests.length === 0
        ? testClass.fixtureRequests
        : [...testClass.fixtureRequests, ...fixturesIn(bodyRequests, style)]
    this.takesDone = bodyRequests.some(isDone) && !('done' in (rowOf(variant) ?? {}))
    if (testClass.isScenario) [this.scenarioSuite, this.injects] = [suites[0]?.key, testClass.injection.fixtureRequests]
    if (error) [this.fixtureRequests, this.takesDone] = [[], false]
    const hasKnownIssues = ({ knownIssues }: Annotations): boolean => knownIssues !== undefined
    if (testClass.annotations.some(hasKnownIssues) || test.annotations.some(hasKnownIssues))
      this.knownIssues = knownIssuesOf(testClass, test)
    this.body = body
    this.instance = instance
  }

  rebuild(run: RunValues): TestDefinition | undefined {
    const { testClass, test } = this
    const hasCondition = [...testClass.annotations, ...test.annotations].some(({ skips, knownIssues = [] }) =>
      [...skips, ...knownIssues].some(({ when }) => when),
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
    const body: BoundTest['body'] = (provided, t) => callMethod(this.body, instance, provided, t)
    return {
      instance,
      beforeEach: hooksFor(instance, instance.beforeEach),
      body: this.takesDone ? waitingForDone(body) : body,
      afterEach: hooksFor(instance, instance.afterEach),
    }
  }
}

function hooksFor(instance: Instance, method: unknown): Hook<unknown>[] {
  return typeof method === 'function'
    ? [{ call: (input, t) => callMethod(method as AnyFunction, instance, input, t) }]
    : []
}

function isDone({ name }: FixtureRequest): boolean {
  return name === 'done'
}

/** In staf 1.x a name that `provide` did not give is just undefined. */
function fixturesIn(fixtureRequests: readonly FixtureRequest[], style: TestDefinition['style']): FixtureRequest[] {
  return fixtureRequests.flatMap((request) =>
    isDone(request) ? [] : { ...request, optional: request.optional || style === 'factory' },
  )
}

/** A wrapper or an override that forwards `provided` needs the fixtures of the method that it calls. */
function directRequests(type: AnyClass, { key, method, member }: TestMethod): readonly FixtureRequest[] {
  const fixtureRequests = fixtureRequestsOf(method)
  if (fixtureRequests.length > 0 && !fixtureRequests.some(({ isRest }) => isRest)) return fixtureRequests
  return (
    (fixtureRequests.length === 0 ? member?.fixtureRequests : undefined) ??
    (readsMember(method, ['super'], key) ? requestsWithBases(type.prototype, key, fixtureRequestsOf) : fixtureRequests)
  )
}

function isFactory({ method, annotations, member }: TestMethod): boolean {
  if (annotations.length > 0 || member?.decorated || method instanceof AsyncFunction) return false
  return parameterAt(method, 0).kind === 'name' || returnsFunctionLiteral(method)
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
