/** What the dispatcher knows about a test, and about the suites and the file that hold it. */
import type { AttemptRecord, Outcome } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { outcomeOf } from '../../base/model/run-record'
import type { Test } from '../../base/model/test'
import type { RetryPolicy } from '../../base/values/retry-policy'
import type { OrderedProject } from '../plan/project-order'

/** The defaults of a project's tests. */
export interface ProjectRules extends OrderedProject {
  threadCount: number | undefined
  timeout: number
  retries: RetryPolicy
}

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
