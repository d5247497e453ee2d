/** Holds one state for each test, linked to its suites, its file and its scenario. */
import { fileScope } from '../../base/model/definition'
import { type PlannedTest, scenarioCopyOf } from '../../base/model/executor'
import { addTo } from '../../base/values/collections'
import type { Group, Scenario, TestState } from './test-state'

export class StateRegistry {
  private readonly states = new Map<PlannedTest, TestState>()
  private readonly groups = new Map<string, Group>()
  private readonly scenarios = new Map<string, Scenario>()
  /** The tests that stand directly in a suite with `testsFirst`, by its key. */
  private readonly firstTests = new Map<string, TestState[]>()
  private lastGroups: { suites: unknown; file: string; groups: readonly Group[] } | undefined

  of(planned: PlannedTest): TestState {
    let state = this.states.get(planned)
    if (state) return state
    const scenario = this.scenarioOf(planned)
    state = {
      planned,
      scenario,
      groups: scenario ? [scenario.group, ...this.groupsOf(planned)] : this.groupsOf(planned),
      attempts: [],
      starts: 0,
      pending: 0,
      running: false,
      ended: true,
      amended: false,
      suspect: false,
      yieldsTurn: false,
      host: undefined,
    }
    scenario?.steps.push(state)
    const suite = planned.definition.suites.at(-1)
    if (suite?.testsFirst) addTo(this.firstTests, suite.key, state)
    this.states.set(planned, state)
    return state
  }

  /** A test that has not ended, in an outer suite whose own tests run first. A scenario keeps its own order. */
  pendingOuterTest({ planned, scenario }: TestState): TestState | undefined {
    if (this.firstTests.size === 0) return undefined
    const outer = planned.definition.suites.slice(0, -1).flatMap(({ key }) => this.firstTests.get(key) ?? [])
    return outer.findLast((test) => !test.ended && !(scenario && test.scenario === scenario))
  }

  private scenarioOf(planned: PlannedTest): Scenario | undefined {
    const key = scenarioCopyOf(planned)
    if (key === undefined) return undefined
    const scenario = this.scenarios.get(key) ?? { group: this.group(key), steps: [], next: 0, hasInstance: false }
    this.scenarios.set(key, scenario)
    return scenario
  }

  /** The tests of a class share one list of suites, and so one of groups. */
  private groupsOf({ definition }: PlannedTest): readonly Group[] {
    const { suites, file } = definition
    const { lastGroups } = this
    if (lastGroups?.suites === suites && lastGroups.file === file) return lastGroups.groups
    const groups = [...suites.map(({ key }) => key).reverse(), fileScope(definition)].map((key) => this.group(key))
    this.lastGroups = { suites, file, groups }
    return groups
  }

  private group(key: string): Group {
    const group = this.groups.get(key) ?? { key, open: 0, running: 0 }
    this.groups.set(key, group)
    return group
  }
}
