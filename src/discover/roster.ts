/** Knows which planned test each `Test` object stands for, whatever a config has copied, wrapped or made up. */
import type { Fixtures } from '../attempt/fixture'
import { needsProcess } from '../attempt/fixture-graph'
import { definitionBehind, toTest } from '../attempt/to-test'
import { type TestDefinition, titleOf } from '../model/definition'
import { plainError } from '../model/errors'
import type { Json, TestInfo } from '../model/events'
import type { PlannedTest } from '../model/executor'
import { checkProperties, reasonOf } from '../model/properties'
import type { Test } from '../model/test'
import type { TestProperties } from '../model/test-context'
import { showValue, toJson } from '../model/to-json'

export interface RosterOptions {
  /** Every test found, by id. */
  definitions: ReadonlyMap<string, TestDefinition>
  fixtures: Fixtures
  dependenciesOf(test: TestDefinition, properties: TestProperties): TestDefinition[]
}

export class Roster {
  private readonly byProperties = new Map<TestProperties, PlannedTest>()
  private readonly byId = new Map<string, PlannedTest>()

  constructor(private readonly options: RosterOptions) {}

  /** Takes what `schedule` returned. Copies of one test with properties of their own become tests of their own. */
  enrol(tests: readonly Test[]): PlannedTest[] {
    const planned = tests.map((test) => this.byProperties.get(asTest(test).testProperties) ?? this.add(test))
    for (const each of new Set(planned)) this.link(each)
    return planned
  }

  /** Takes what `analyze` queued. A copy of a planned test is that test. */
  identify(test: Test): PlannedTest {
    const known = this.byProperties.get(asTest(test).testProperties) ?? this.byId.get(test.id)
    return known ?? this.link(this.add(test))
  }

  /** `count` copies of each test, round by round, with each round's dependencies kept to itself. */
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
    checkProperties(properties, titleOf(definition))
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
      needsProcess: needsProcess(definition.asks, this.options.fixtures),
      quarantine: reasonOf(properties.quarantine),
    })
  }

  private register(planned: PlannedTest): PlannedTest {
    this.byProperties.set(planned.test.testProperties, planned)
    this.byId.set(planned.id, planned)
    return planned
  }

  /** A prerequisite that is not in the plan is known all the same, as a test that did not run. */
  private link(planned: PlannedTest): PlannedTest {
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

/** A test that a config made up, which is only its `testBody`. */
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
    asks: [],
    callsBack: false,
    bind: () => ({ beforeEach: [], body() {}, afterEach: [] }),
  }
}

/** The test as events describe it. */
export function describeTest({ id, name, test, definition, quarantine, repeatOf }: PlannedTest): TestInfo {
  const { file, line, className } = definition
  const copy = { ...test.testProperties }
  const properties = (withPlainLists(copy) ?? toJson(copy)) as Record<string, Json>
  const info: TestInfo = { id, file, line, className, name, properties }
  if (quarantine !== undefined) info.quarantine = quarantine
  if (repeatOf !== undefined) info.repeatOf = repeatOf
  return info
}

/** The quick way for the usual properties: short texts, booleans and lists of short texts. */
function withPlainLists(copy: TestProperties): TestProperties | undefined {
  for (const key of Object.keys(copy)) {
    const value = copy[key]
    if (Array.isArray(value) && value.length < 100 && value.every(isShortText)) copy[key] = value.slice()
    else if (!isShortText(value) && typeof value !== 'boolean') return undefined
  }
  return copy
}

function isShortText(value: unknown): boolean {
  return typeof value === 'string' && value.length < 1000
}
