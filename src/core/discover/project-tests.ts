/** Makes a project's copy of a test, with an id, properties and scopes of its own. */

import { type RunValues, type Suite, type TestDefinition, withProject } from '../../base/model/definition'
import { memoize } from '../../base/values/functions'

export class ProjectTests {
  constructor(private readonly run: Required<RunValues>) {}

  /** The tests of a class share one list of suites, and so do their copies. */
  private readonly suitesOf = memoize((suites: readonly Suite[]) =>
    suites.map((suite) => ({ ...suite, key: withProject(suite.key, this.run.project) })),
  )

  /** Throws what a `@skip` condition or a factory method throws. */
  readonly copyOf = memoize((original: TestDefinition): TestDefinition => {
    const { project } = this.run
    const key = (text: string | undefined): string | undefined => text && withProject(text, project)
    const rebuilt = original.rebuild?.(this.run)
    // A factory method keeps the properties that it was given, so a rebuilt test must keep that object.
    const properties = rebuilt?.properties ?? { ...original.properties, tags: [...original.properties.tags] }
    // A suite's own property called `project` keeps its value.
    if (!Object.hasOwn(properties, 'project')) properties.project = project
    return Object.assign(Object.create(Object.getPrototypeOf(original)), original, rebuilt, {
      id: key(original.id),
      project,
      properties,
      suites: this.suitesOf(original.suites),
      serialSuite: key(original.serialSuite),
      scenarioSuite: key(original.scenarioSuite),
      exclusiveSuite: key(original.exclusiveSuite),
    })
  })
}
