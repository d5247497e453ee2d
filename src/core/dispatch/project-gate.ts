/** Holds a project's tests until the projects before it have ended, and says when they must be skipped. */
import { isFailure } from '../../base/model/run-record'
import { dependenciesOf, type OrderedProject, tornDownBy } from '../plan/project-order'
import { outcomeOfState, type TestState } from './test-state'

interface ProjectState {
  name: string
  dependencies: ProjectState[]
  tornDown: ProjectState[]
  tests: Set<TestState>
  /** Those that are queued, wait for a retry, or still hold their thread for an `afterAll`. */
  unfinished: Set<TestState>
  /** Those that did not pass, once all have ended. */
  unmet?: TestState[] | undefined
}

export class ProjectGate {
  /** The run was stopped, so only teardown projects may still start. */
  isStopped = false
  /** Empty if no project waits for another. */
  private readonly projects = new Map<string | undefined, ProjectState>()

  constructor(
    declared: readonly OrderedProject[],
    private readonly wake: (waitList: string) => void,
  ) {
    if (!declared.some(({ dependencies, teardown }) => dependencies.length > 0 || teardown)) return
    for (const { name } of declared) {
      this.projects.set(name, { name, dependencies: [], tornDown: [], tests: new Set(), unfinished: new Set() })
    }
    const named = (names: Set<string>): ProjectState[] => [...names].flatMap((name) => this.projects.get(name) ?? [])
    for (const project of this.projects.values()) {
      project.dependencies = named(dependenciesOf(project.name, declared))
      project.tornDown = named(tornDownBy(project.name, declared))
    }
  }

  add(state: TestState): void {
    const project = this.projectOf(state)
    if (!project) return
    project.tests.add(state)
    project.unmet = undefined
    if (!state.ended) project.unfinished.add(state)
  }

  /** Call it when a test that holds no thread may have ended. */
  settle(state: TestState): void {
    const project = this.projectOf(state)
    if (state.ended && project?.unfinished.delete(state) && project.unfinished.size === 0)
      this.wake(`project:${project.name}`)
  }

  /** False if no teardown is left for a project that has begun. */
  stop(): boolean {
    this.isStopped = true
    for (const name of this.projects.keys()) this.wake(`project:${name}`)
    return [...this.projects.values()].some(isDueAfterStop)
  }

  /** The wait list to join, if it must wait. */
  blocker(state: TestState): string | undefined {
    const project = this.projectOf(state)
    if (this.isStopped && !(project && isDueAfterStop(project))) return 'stopped'
    const isAwaited = (each: ProjectState): boolean =>
      this.isStopped ? isDueAfterStop(each) : each.unfinished.size > 0
    const awaited = project?.dependencies.find(isAwaited) ?? project?.tornDown.find(isAwaited)
    return awaited && `project:${awaited.name}`
  }

  /** A test of a dependency that did not pass. One that its author skipped does not count, unless `isKeptOut`. */
  unmet(state: TestState, isKeptOut: (test: TestState) => unknown): TestState | undefined {
    const isUnmet = (test: TestState): unknown =>
      isFailure(outcomeOfState(test)) || test.attempts.length === 0 || isKeptOut(test)
    for (const project of this.projectOf(state)?.dependencies ?? []) {
      project.unmet ??= [...project.tests].filter(isUnmet)
      if (project.unmet[0]) return project.unmet[0]
    }
    return undefined
  }

  private projectOf({ planned }: TestState): ProjectState | undefined {
    return this.projects.get(planned.definition.project)
  }
}

function isDueAfterStop({ unfinished, tornDown }: ProjectState): boolean {
  return unfinished.size > 0 && tornDown.some(({ tests }) => [...tests].some(({ starts }) => starts > 0))
}
