/** Turns a test class into its tests. It uses nothing from Node, so it serves `staf/standalone` too. */
import { chainMetadata, classChain } from '../../../decorators/metadata'
import type { SuiteHook, TestDefinition } from '../../base/model/definition'
import type { Row } from '../../base/model/rows'
import type { Vars } from '../../base/model/test'
import { readDuration } from '../../base/values/duration'
import type { Properties } from '../../base/values/properties'
import type { AnyClass } from '../../base/values/type-checks'
import { callMethod } from '../attempt/callback'
import { constructorParameter, fixtureRequestsOf, hookFixtureRequestsOf } from '../attempt/fixtures/signature'
import type { ClassOutline } from '../load/source/outline'
import { testsForRows } from './data/row-tests'
import { planInjection } from './injection'
import { MethodTest } from './method-test'
import { replacedKeyProblem } from './rows'
import { construct, type TestClass } from './test-class'
import { requestsWithBases, type TestMethod, testMethodsOf } from './test-methods'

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
  const takesProperties =
    !injection.injectsParameters && classChain(type).some((link) => link.length > 0 || constructorParameter(link))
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
    fixtureRequests: [
      ...injection.fixtureRequests,
      ...['beforeEach', 'afterEach'].flatMap((key) => requestsWithBases(type.prototype, key, hookFixtureRequestsOf)),
    ],
    constructed,
  }
  const tests: TestDefinition[] = []
  for (const method of methods) {
    method.member = members.get(method.key)
    try {
      for (const test of methodTests(testClass, method, warn)) tests.push(test)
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
  if (typeof hook !== 'function') return []
  const call: SuiteHook['call'] = (provided, t) => callMethod(hook, type, provided, t)
  return [{ fixtureRequests: requestsWithBases(type, name, fixtureRequestsOf), call }]
}

function methodTests(
  testClass: TestClass,
  test: TestMethod,
  warn: (line: number | undefined, message: string) => void,
): TestDefinition[] {
  if (test.annotations.length + testClass.annotations.length === 0)
    return [new MethodTest(testClass, test, { name: test.key })]
  const title = test.annotations.findLast(({ title }) => title)?.title ?? test.key
  const ownTables = test.annotations.findLast(({ tables }) => tables.length > 0)?.tables ?? []
  const classTables = testClass.annotations.flatMap((annotations) => annotations.tables)
  const tables = [...classTables, ...ownTables]
  if (tables.length === 0) return [new MethodTest(testClass, test, { name: title })]
  const problem = tables.every(Array.isArray) && replacedKeyProblem(tables as Row[][])
  if (problem) warn(test.member?.line, `${testClass.name}.${title} ${problem}`)
  return testsForRows(tables, classTables.length, title, (variant) => new MethodTest(testClass, test, variant))
}
