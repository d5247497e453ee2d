/** A test class as its tests see it, and the properties that each gets from the class, the constructor and the method. */

import type { Annotations, SkipCondition } from '../../../decorators/metadata'
import { plainError } from '../../base/errors/error-record'
import { strictWarning } from '../../base/globals/strict-warnings'
import type { FixtureRequest, RunValues, Suite, TestDefinition } from '../../base/model/definition'
import type { TestProperties } from '../../base/model/test'
import type { KnownIssue } from '../../base/values/known-issue'
import { mergeProperties, type Properties } from '../../base/values/properties'
import { type AnyClass, isThenable } from '../../base/values/type-checks'
import type { InjectionPlan } from './injection'
import type { TestMethod } from './test-methods'

export type Instance = Record<string, unknown>

/** What all the tests of a class share. */
export interface TestClass {
  type: AnyClass
  name: string
  /** Relative to the root. */
  file: string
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
  fixtureRequests: FixtureRequest[]
  /** The properties that its constructor set, if it takes a parameter. */
  constructed: Properties | undefined
}

export function construct(type: AnyClass, testClassName: string): { instance: Instance; properties: Properties } {
  const properties = { testClassName }
  return { instance: Reflect.construct(type, [properties]), properties }
}

/** A condition may read these although it is not given them: a run may have no projects, and libraries probe for the others. */
const PROBED_KEYS = ['project', 'then', 'toJSON']

export function propertiesOf(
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

/** The method's come first. */
export function knownIssuesOf(testClass: TestClass, test: TestMethod): KnownIssue[] {
  const { run } = testClass
  return [...test.annotations, ...testClass.annotations]
    .flatMap(({ knownIssues = [] }) => knownIssues)
    .filter(({ when }) => !when || (run && conditionHolds(when, run, testClass, '@knownIssue')))
}

function conditionHolds(
  when: SkipCondition,
  run: RunValues,
  { file, line, name }: TestClass,
  decorator = '@skip',
): boolean {
  // `({ browserName }) => browserName !== 'chromium'` would skip its test in every run.
  const get = (values: RunValues, key: string | symbol): unknown => {
    if (typeof key === 'string' && !(key in values) && !PROBED_KEYS.includes(key)) {
      const problem = `reads "${key}", but gets only env, vars and project. For a fixture or a row, use t.skip() in the test.`
      strictWarning(`${file && `${file}:${line ?? 1}: `}A condition of ${decorator} in ${name} ${problem}`, file)
    }
    return Reflect.get(values, key)
  }
  const answer = when(new Proxy({ ...run }, { get }))
  if (isThenable(answer))
    throw plainError(
      'TypeError',
      `The condition of ${decorator} must not be async: it would always ${decorator === '@skip' ? 'skip' : 'hold'}.`,
    )
  return Boolean(answer)
}
