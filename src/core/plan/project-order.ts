/** How projects follow each other, by their `dependencies` and `teardown`. */
import type { PlannedTest } from '../../base/model/executor'
import { escapeRegExp } from '../../base/values/plain-text'

export interface OrderedProject {
  name: string
  dependencies: readonly string[]
  teardown: string | undefined
}

/** In what `--project` is given, `*` stands for any text. */
export function matchesProject(pattern: string, name: string): boolean {
  return new RegExp(`^${pattern.split('*').map(escapeRegExp).join('.*')}$`).test(name)
}

/** The projects that must pass before this one starts, through any number of others. */
export function dependenciesOf(name: string | undefined, projects: readonly OrderedProject[]): Set<string> {
  return reached([name], projects, ({ dependencies }) => dependencies)
}

/** The projects that run whole whenever a test of these does: their dependencies, and the teardowns of all. */
export function supportOf(names: Iterable<string | undefined>, projects: readonly OrderedProject[]): Set<string> {
  return reached(names, projects, ({ dependencies, teardown }) => [...dependencies, teardown ?? []].flat())
}

/** The projects that must end before this one starts, however they end: those it tears down, and all that need those. */
export function tornDownBy(name: string | undefined, projects: readonly OrderedProject[]): Set<string> {
  const setups = projects.filter(({ teardown }) => teardown !== undefined && teardown === name)
  const users = projects.filter((each) => setups.some((setup) => dependenciesOf(each.name, projects).has(setup.name)))
  // An inner set-up's teardown may still need what the outer one made.
  const earlier = [...setups, ...users].flatMap((each) => [each.name, each.teardown ?? []].flat())
  return new Set(earlier.filter((each) => each !== name))
}

/** The names around a circle of projects that wait for each other, if there is one. */
export function findCircle(projects: readonly OrderedProject[]): string[] | undefined {
  const done = new Set<string>()
  function visit(path: string[], name: string): string[] | undefined {
    if (path.includes(name)) return [...path.slice(path.indexOf(name)), name]
    if (done.has(name)) return undefined
    const awaited = [
      ...(projects.find((each) => each.name === name)?.dependencies ?? []),
      ...tornDownBy(name, projects),
    ]
    const circle = awaited.map((next) => visit([...path, name], next)).find(Boolean)
    done.add(name)
    return circle
  }
  return projects.map(({ name }) => visit([], name)).find(Boolean)
}

/** The planned tests of dependencies and teardowns. They run once in each shard that needs them, and are not repeated. */
export class SupportingTests {
  private readonly tests: ReadonlySet<PlannedTest>

  constructor(
    queue: readonly PlannedTest[],
    private readonly projects: readonly OrderedProject[],
  ) {
    this.tests = new Set(this.neededBy(queue, queue))
    for (const test of this.tests) test.isSupport = true
  }

  without(queue: readonly PlannedTest[]): PlannedTest[] {
    return queue.filter((test) => !this.tests.has(test))
  }

  /** `queue` with all that it needs: the dependencies before it, and the teardowns after it. */
  around(queue: PlannedTest[]): PlannedTest[] {
    if (this.tests.size === 0) return queue
    const needed = this.neededBy(queue, [...this.tests])
    const isTeardown = ({ definition }: PlannedTest): boolean =>
      this.projects.some(({ teardown }) => teardown === definition.project)
    const isNeeded = new Set(needed)
    const others = queue.filter((test) => !isNeeded.has(test))
    return [...needed.filter((test) => !isTeardown(test)), ...others, ...needed.filter(isTeardown)]
  }

  private neededBy(queue: readonly PlannedTest[], among: readonly PlannedTest[]): PlannedTest[] {
    const queued = queue.map(({ definition }) => definition.project)
    const names = supportOf(queued, this.projects)
    return among.filter(({ definition }) => names.has(definition.project ?? ''))
  }
}

function reached(
  from: Iterable<string | undefined>,
  projects: readonly OrderedProject[],
  next: (project: OrderedProject) => readonly string[],
): Set<string> {
  const after = (name: string | undefined): string[] =>
    projects.flatMap((each) => (each.name === name ? next(each) : []))
  const found = new Set([...new Set(from)].flatMap(after))
  for (const name of found) for (const each of after(name)) found.add(each)
  return found
}
