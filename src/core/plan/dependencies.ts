/** Finds the tests that `dependsOn` names, and the mistakes among those names. */

import { didYouMean } from '../../base/errors/usage-error'
import {
  classRowOf,
  innermostScope,
  qualifiedName,
  scenarioOf,
  type TestDefinition,
  withoutProject,
} from '../../base/model/definition'
import type { TestProperties } from '../../base/model/test'
import { addTo, groupBy } from '../../base/values/collections'
import { namesIn } from '../../base/values/properties'

/** A plan that cannot run. It is found before any test does. */
export class PlanError extends Error {
  override name = 'PlanError'

  constructor(
    message: string,
    readonly file: string,
  ) {
    super(message)
  }
}

export class DependsOnGraph {
  private scenarios: Map<string, TestDefinition[]> | undefined
  private index: Map<string, TestDefinition[]> | undefined

  /** `propertiesOf` is for tests that `schedule` has given other properties. */
  constructor(
    private readonly all: Iterable<TestDefinition>,
    private readonly propertiesOf = (test: TestDefinition): TestProperties => test.properties,
  ) {}

  /** A method with rows stands for all of them, or for those in the same row of a class's `@each`.
   * Throws a `PlanError` for a name that means no test, or several. */
  of(test: TestDefinition, properties: TestProperties = this.propertiesOf(test)): TestDefinition[] {
    return [...new Set(namesIn(properties.dependsOn).flatMap((name) => this.find(name, test)))]
  }

  /** The chosen tests with all that they depend on, and the earlier steps of their scenarios. Throws a `PlanError` for a cycle. */
  closure(chosen: Iterable<TestDefinition>): Set<TestDefinition> {
    const done = new Set<TestDefinition>()
    for (const start of chosen) {
      if (this.propertiesOf(start).dependsOn === undefined && start.scenarioSuite === undefined) done.add(start)
      else this.walk(start, done)
    }
    return done
  }

  /** With a stack of its own, since a chain may be longer than the call stack allows. */
  private walk(start: TestDefinition, done: Set<TestDefinition>): void {
    const path = done.has(start) ? [] : [{ test: start, unvisited: this.neededBy(start) }]
    const onPath = new Set([start])
    for (let top = path.at(-1); top; top = path.at(-1)) {
      const next = top.unvisited.pop()
      if (!next) {
        done.add(top.test)
        onPath.delete(top.test)
        path.pop()
      } else if (onPath.has(next)) {
        const tests = path.map(({ test }) => test)
        const cycle = [...tests.slice(tests.indexOf(next)), next].map(qualifiedName).join(' -> ')
        throw new PlanError(`${locationPrefix(next)}dependsOn forms a cycle: ${cycle}. Remove one of them.`, next.file)
      } else if (!done.has(next)) {
        onPath.add(next)
        path.push({ test: next, unvisited: this.neededBy(next) })
      }
    }
  }

  /** Its prerequisites, and the step before it in its scenario. */
  neededBy(test: TestDefinition): TestDefinition[] {
    const scenario = scenarioOf(test)
    if (scenario === undefined) return this.of(test)
    this.scenarios ??= groupBy(this.all, scenarioOf)
    const steps = this.scenarios.get(scenario) ?? []
    const previous = steps[steps.indexOf(test) - 1]
    return previous ? [...this.of(test), previous] : this.of(test)
  }

  private find(name: string, from: TestDefinition): TestDefinition[] {
    this.index ??= indexByName(this.all)
    const named = (this.index.get(name) ?? []).filter(({ project }) => project === from.project)
    const inFile = named.filter(({ file }) => file === from.file)
    const found = this.index.get(`${innermostScope(from)}\0${name}`) ?? (inFile.length > 0 ? inFile : named)
    const files = [...new Set(found.map(({ file }) => file))]
    const classRow = classRowOf(from)
    const inSameRow = classRow === undefined ? [] : found.filter((test) => classRowOf(test) === classRow)
    if (files.length === 1) return inSameRow.length > 0 ? inSameRow : found
    const start = `${locationPrefix(from)}${qualifiedName(from)} depends on "${name}"`
    if (files.length > 1) {
      throw new PlanError(`${start}, which is in ${files.join(' and in ')}. Use the test's whole id.`, from.file)
    }
    const known = [...this.all]
      .filter(({ project }) => project === from.project)
      .map(({ className, name }) => (className === from.className ? name : qualifiedName({ className, name })))
    const where = from.project === undefined ? '' : ` in the files of the project "${from.project}"`
    throw new PlanError(`${start}, but there is no such test${where}.${didYouMean(name, known)}`, from.file)
  }
}

/** The start of a message. A standalone run has no files. */
function locationPrefix({ file, line }: TestDefinition): string {
  return file && `${file}:${line}: `
}

function indexByName(all: Iterable<TestDefinition>): Map<string, TestDefinition[]> {
  const index = new Map<string, TestDefinition[]>()
  for (const test of all) {
    const names = [test.name, test.method ?? test.name]
    const keys = names.flatMap((name) => [`${innermostScope(test)}\0${name}`, `${test.className}.${name}`])
    for (const key of new Set([...keys, withoutProject(test.id, test.project)])) addTo(index, key, test)
  }
  return index
}
