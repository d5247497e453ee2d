/** What the dispatcher knows about a test, its suites and its file, and why it skips one. */

import { qualifiedName } from '../../base/model/definition'
import type { AttemptRecord, Outcome } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { isFailure, outcomeOf } from '../../base/model/run-record'
import type { Test } from '../../base/model/test'
import type { TestProperties } from '../../base/model/test-context'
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
