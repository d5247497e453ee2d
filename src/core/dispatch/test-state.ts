/** What the dispatcher knows about a test, its suites and its file, and why it skips one. */

import { fileScope, qualifiedName } from '../../base/model/definition'
import type { AttemptRecord, Outcome } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { scenarioCopyOf } from '../../base/model/executor'
import { isFailure, outcomeOf } from '../../base/model/run-record'
import type { Test, TestProperties } from '../../base/model/test'
import { addTo } from '../../base/values/collections'
import { reasonOf } from '../../base/values/properties'

/** A suite or a file. */
export interface Group {
  key: string
  /** Tests that have not ended. */
  open: number
  running: number
  /** The test whose turn it is, if the group is serial. */
  turn?: TestState | undefined
  /** The test that runs alone in the group, or waits to. */
  alone?: TestState | undefined
  /** Where a serial group's tests run, so that they share their module's state. */
  host?: string | undefined
}

/** One copy of a scenario. Its group has the key of the scope that holds its instance. */
export interface Scenario {
  group: Group
  /** In order. */
  steps: TestState[]
  /** The index of the step that can go on from where the last one left off. */
  next: number
  /** A step has started since the scenario last began. */
  hasInstance: boolean
}

export interface TestState {
  planned: PlannedTest
  scenario: Scenario | undefined
  /** Narrowest first, and the file last. */
  groups: readonly Group[]
  /** The attempts that count. */
  attempts: Pick<AttemptRecord, 'status' | 'blockedBy'>[]
  /** Every start, whether it counted or not. */
  starts: number
  /** How many entries it has in the queue and among the waiting retries. */
  pending: number
  running: boolean
  ended: boolean
  /** An error surfaced after its attempt had ended. */
  amended: boolean
  /** Its worker died while it ran, so it runs alone to show whether it was the cause. */
  suspect: boolean
  /** It lets the rest of its serial group go first, since its prerequisites wait on them. */
  yieldsTurn: boolean
  host: string | undefined
}

/** One place in the queue. A test that is queued twice has two. */
export interface Entry {
  rank: number
  test: Test
  state: TestState
  /** A retry that `last` held back, which runs with nothing beside it. */
  solo: boolean
  /** The wait list that it was woken from. */
  wokenFrom: string | undefined
}

export function outcomeOfState({ amended, attempts }: TestState): Outcome {
  return amended ? 'broken' : outcomeOf(attempts)
}

export function skipReasonOf({ skip, todo, only }: TestProperties): string | undefined {
  if (todo) return typeof todo === 'string' ? `todo: ${todo}` : 'todo'
  return only === true ? undefined : reasonOf(skip)
}

/** The id of the failed test because of which this prerequisite is unmet, if a failure is the cause. */
export function failureBehind(prerequisite: TestState): string | undefined {
  return isFailure(outcomeOfState(prerequisite)) ? prerequisite.planned.id : prerequisite.attempts.at(-1)?.blockedBy
}

export function unmetReason(prerequisite: TestState): string {
  return `it depends on ${qualifiedName(prerequisite.planned.definition)}, which ${endingOf(prerequisite)}`
}

export function endingOf(state: TestState): string {
  const outcome = outcomeOfState(state)
  return { notRun: 'did not run', skipped: 'was skipped', broken: 'broke' }[outcome as string] ?? outcome
}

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
