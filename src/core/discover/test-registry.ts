/** Maps each `Test` object to its planned test, including objects that a config's hooks copied, wrapped or created. */

import { plainError } from '../../base/errors/error-record'
import { qualifiedName, settingsFor, type TestDefinition } from '../../base/model/definition'
import type { TestInfo } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import type { Test, TestProperties } from '../../base/model/test'
import { propertiesAsJson } from '../../base/values/json-properties'
import { checkProperties } from '../../base/values/properties'
import { showValue } from '../../base/values/to-json'
import type { Fixtures } from '../attempt/fixtures/fixture'
import { fixturesOfClass, needsProcess } from '../attempt/fixtures/graph'
import { definitionBehind, toTest } from '../attempt/to-test'

export interface TestRegistryOptions {
  /** Every test found, by id. */
  definitions: ReadonlyMap<string, TestDefinition>
  fixtures: Fixtures
  projects?: readonly { name: string; fixtures: Fixtures }[]
  dependenciesOf(test: TestDefinition, properties: TestProperties): TestDefinition[]
}

export class TestRegistry {
  private readonly byProperties = new Map<TestProperties, PlannedTest>()
  private readonly byId = new Map<string, PlannedTest>()

  constructor(private readonly options: TestRegistryOptions) {}

  /** Every test that discovery found, chosen or not. */
  get declared(): Iterable<TestDefinition> {
    return this.options.definitions.values()
  }

  /** Registers the tests that `schedule` returned. A copy with its own properties object becomes a separate test. */
  registerAll(tests: readonly Test[]): PlannedTest[] {
    const planned = tests.map((test) => this.byProperties.get(asTest(test).testProperties) ?? this.add(test))
    for (const each of new Set(planned)) this.linkPrerequisites(each)
    return planned
  }

  /** Finds the planned test for one that `analyze` queued. A copy maps to its original. */
  identify(test: Test): PlannedTest {
    const known = this.byProperties.get(asTest(test).testProperties) ?? this.byId.get(test.id)
    return known ?? this.linkPrerequisites(this.add(test))
  }

  /** `count` copies of each test, round by round, each depending only on tests of its own round. */
  repeat(tests: readonly PlannedTest[], count: number): PlannedTest[] {
    return Array.from({ length: count }, (_, round) => {
      const copies = new Map(tests.map((planned) => [planned, this.copy(planned, round + 1)]))
      for (const copy of copies.values()) copy.prerequisites = copy.prerequisites.map((it) => copies.get(it) ?? it)
      return [...copies.values()]
    }).flat()
  }

  private copy(planned: PlannedTest, round: number): PlannedTest {
    const id = `${planned.id}#${round}`
    const test = { ...planned.test, id, testProperties: { ...planned.test.testProperties } }
    return this.register({ ...planned, id, name: `${planned.name} #${round}`, test, repeatOf: planned.id })
  }

  private add(test: Test): PlannedTest {
    const { testProperties: properties } = test
    const definition = this.definitionOf(test)
    checkProperties(properties, qualifiedName(definition))
    const configured = settingsFor(this.options, definition).fixtures
    const fixtures = definition.fixtures ? fixturesOfClass(definition.fixtures, configured).fixtures : configured
    const wanted = typeof test.id === 'string' ? test.id : definition.id
    let copy = 1
    while (this.byId.has(copy === 1 ? wanted : `${wanted} (${copy})`)) copy++
    const suffix = copy === 1 ? '' : ` (${copy})`
    return this.register({
      id: `${wanted}${suffix}`,
      name: `${definition.name}${suffix}`,
      test,
      definition,
      prerequisites: NONE,
      needsProcess: definition.needsProcess || needsProcess(definition.fixtureRequests, fixtures),
    })
  }

  private register(planned: PlannedTest): PlannedTest {
    this.byProperties.set(planned.test.testProperties, planned)
    this.byId.set(planned.id, planned)
    return planned
  }

  /** Sets `prerequisites`. One that is not in the plan is registered too, as a test that did not run. */
  private linkPrerequisites(planned: PlannedTest): PlannedTest {
    const { testProperties } = planned.test
    if (testProperties.dependsOn === undefined) return planned
    planned.prerequisites = this.options
      .dependenciesOf(planned.definition, testProperties)
      .map((definition) => this.byId.get(definition.id) ?? this.add(toTest(definition)))
    return planned
  }

  private definitionOf(test: Test): TestDefinition {
    const { definitions } = this.options
    const known = definitionBehind(test) ?? definitions.get(test.id)
    if (known) return known
    for (const definition of definitions.values()) if (definition.properties === test.testProperties) return definition
    return givenDefinition(test)
  }
}

const NONE: readonly PlannedTest[] = []

function asTest(test: Test): Test {
  if (typeof test?.testBody === 'function' && Object(test.testProperties) === test.testProperties) return test
  throw plainError('TypeError', `expected a test, with testProperties and testBody, but got ${showValue(test)}.`)
}

/** The definition of a test that a config created, which has only a `testBody`. */
function givenDefinition({ id, testProperties: properties }: Test): TestDefinition {
  const [className, name] = [String(properties.testClassName ?? ''), String(properties.testName ?? id ?? 'test')]
  return {
    id: id ?? `::${className}::${name}`,
    file: '',
    line: 1,
    span: [1, 1],
    className,
    name,
    properties,
    style: 'given',
    suites: [],
    fixtureRequests: [],
    bind: () => ({ beforeEach: [], body() {}, afterEach: [] }),
  }
}

/** The test as events describe it. */
export function describeTest(planned: Omit<PlannedTest, 'prerequisites' | 'needsProcess'>): TestInfo {
  const { id, name, test, definition, repeatOf, isSupport } = planned
  const { file, line, className, project } = definition
  const properties = propertiesAsJson(test.testProperties)
  const info: TestInfo = { id, file, line, className, name, properties }
  if (project !== undefined) info.project = project
  if (repeatOf !== undefined) info.repeatOf = repeatOf
  if (isSupport) info.isSupport = true
  if (definition.each?.kind === 'failed' || definition.each?.kind === 'template') info.hasUnknownRows = true
  return info
}
