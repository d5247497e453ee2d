/** The config's `forbid`: which tests may never start, and which must be skipped because they need one. */
import { qualifiedName, type TestDefinition } from '../../base/model/definition'
import type { PlannedTest } from '../../base/model/executor'
import type { TestProperties } from '../../base/model/test'
import type { DependsOnGraph } from './dependencies'
import { type Filter, parseFilter } from './filter/filter'

export class ForbidRule {
  readonly filter: Filter
  /** Ends a sentence about a forbidden test. */
  readonly isForbidden: string
  /** A test that once matched stays forbidden, whatever a hook does to its properties. */
  private readonly matched = new WeakSet<TestDefinition | PlannedTest>()
  /** For each test that needs a forbidden one, through any number of others: that one. */
  private readonly needed = new WeakMap<TestDefinition | PlannedTest, TestDefinition>()

  /** Throws a `UsageError` if `text` is no filter. */
  constructor(text: string, env: string, configName: string) {
    this.filter = parseFilter(text, `${configName}: forbid`)
    this.isForbidden = `is forbidden in the environment "${env}" (forbid: ${text})`
  }

  /** For a test as discovery found it. Call it before any hook has seen the test. */
  forbids(test: TestDefinition): boolean {
    if (this.filter.matches(test.properties)) this.matched.add(test)
    return this.matched.has(test)
  }

  /** As `dependencies.closure`, but a test that will be skipped for a forbidden one brings no others. */
  closure(chosen: readonly TestDefinition[], dependencies: DependsOnGraph): Set<TestDefinition> {
    // Each test comes after all that it needs.
    for (const test of dependencies.closure(chosen)) {
      const causes = dependencies.neededBy(test).map((each) => (this.forbids(each) ? each : this.needed.get(each)))
      const cause = causes.find(Boolean)
      if (cause) this.needed.set(test, cause)
    }
    return new Set([...dependencies.closure(chosen.filter((test) => !this.needed.has(test))), ...chosen])
  }

  /** `properties` are those of this attempt, which may be a copy. `before` are other tests that it needs, such as earlier steps. */
  reasonToSkip(
    planned: PlannedTest,
    properties: TestProperties,
    before: readonly PlannedTest[] = [],
  ): string | undefined {
    if (this.has(planned, properties)) return `it ${this.isForbidden}`
    const causes = [planned, ...planned.prerequisites, ...before].map((each) =>
      this.has(each) ? each.definition : (this.needed.get(each) ?? this.needed.get(each.definition)),
    )
    const cause = causes.find(Boolean)
    if (!cause) return undefined
    this.needed.set(planned, cause)
    return `it needs ${qualifiedName(cause)}, which ${this.isForbidden}`
  }

  /** For a planned test. Call it when the test is queued too, since a hook may take away what an earlier one set. */
  has(planned: PlannedTest, properties = planned.test.testProperties): boolean {
    if (this.filter.matches(properties) || this.filter.matches(planned.test.testProperties)) this.matched.add(planned)
    return this.matched.has(planned) || this.matched.has(planned.definition)
  }
}
