/** Makes a project's copy of a test, with an id, properties and scopes of its own. */
import { type RunValues, type Suite, type TestDefinition, withProject } from '../../base/model/definition'

export class ProjectTests {
  private readonly copies = new Map<TestDefinition, TestDefinition>()
  /** The tests of a class share one list of suites, and so do their copies. */
  private readonly suites = new Map<readonly Suite[], readonly Suite[]>()

  constructor(private readonly run: Required<RunValues>) {}

  /** Throws what a `@skip` condition or a factory method throws. */
  copyOf(original: TestDefinition): TestDefinition {
    const copy = this.copies.get(original) ?? this.create(original)
    this.copies.set(original, copy)
    return copy
  }

  private create(original: TestDefinition): TestDefinition {
    const { project } = this.run
    const key = (text: string | undefined): string | undefined => text && withProject(text, project)
    const rebuilt = original.rebuild?.(this.run)
    // A factory method keeps the properties that it was given, so a rebuilt test must keep that object.
    const properties = rebuilt?.properties ?? { ...original.properties, tags: [...original.properties.tags] }
    // A suite's own property called `project` keeps its value.
    if (!Object.hasOwn(properties, 'project')) properties.project = project
    const suites =
      this.suites.get(original.suites) ?? original.suites.map((suite) => ({ ...suite, key: key(suite.key) as string }))
    this.suites.set(original.suites, suites)
    return Object.assign(Object.create(Object.getPrototypeOf(original)), original, rebuilt, {
      id: key(original.id),
      project,
      properties,
      suites,
      serialSuite: key(original.serialSuite),
      scenarioSuite: key(original.scenarioSuite),
      exclusiveSuite: key(original.exclusiveSuite),
    })
  }
}
