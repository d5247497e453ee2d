/** What the dispatcher knows about a test, and about the suites and the file that hold it. */
import type { Outcome, Status } from '../model/events'
import type { PlannedTest } from '../model/executor'
import { outcomeOf } from '../model/run-record'
import type { Test } from '../model/test'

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

export interface TestState {
  planned: PlannedTest
  /** Narrowest first, and the file last. */
  groups: readonly Group[]
  /** The attempts that count. */
  attempts: { status: Status }[]
  /** Every start, whether it counted or not. */
  starts: number
  /** Its places in the queue and among the waiting retries. */
  pending: number
  running: boolean
  ended: boolean
  /** An error surfaced after its attempt had ended. */
  amended: boolean
  /** Its worker died under it, so it runs alone until its guilt is settled. */
  suspect: boolean
  /** It lets the rest of its serial group go first, since its prerequisites wait on them. */
  givesWay: boolean
  host: string | undefined
}

/** One place in the queue. A test that is queued twice has two. */
export interface Entry {
  rank: number
  test: Test
  state: TestState
  /** A retry that `last` held back, which runs with nothing beside it. */
  solo: boolean
  /** The lane that it was woken from. */
  wokenFrom: string | undefined
}

export function outcomeOfState({ amended, attempts }: TestState): Outcome {
  return amended ? 'broken' : outcomeOf(attempts)
}
