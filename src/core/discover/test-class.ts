/** A test class as its tests see it. */
import type { Annotations } from '../../../decorators/metadata'
import type { FixtureRequest, RunValues, Suite, TestDefinition } from '../../base/model/definition'
import type { Properties } from '../../base/values/properties'
import type { AnyClass } from '../../base/values/type-checks'
import type { InjectionPlan } from './injection'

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
