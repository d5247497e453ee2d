/** The rules for the steps of a scenario: in order, none after a failure, and always from the first. */
import type { AttemptRequest } from '../../base/model/executor'
import { isFailure } from '../../base/model/run-record'
import type { StateRegistry } from './test-state'
import { outcomeOfState, type Scenario, type TestState } from './test-state'

export type StepDecision =
  | { kind: 'run' }
  | { kind: 'wait'; step: TestState }
  | { kind: 'skip'; step: TestState }
  /** The instance is not as the step before left it. These steps must be queued again. */
  | { kind: 'restart'; earlier: TestState[]; later: TestState[] }

export function decideStep(state: TestState, scenario: Scenario): StepDecision {
  const index = scenario.steps.indexOf(state)
  const earlier = scenario.steps.slice(0, index)
  const unfinished = earlier.findLast(({ ended }) => !ended)
  if (unfinished) return { kind: 'wait', step: unfinished }
  const blocker = earlier.find(blocksLaterSteps)
  if (blocker) return { kind: 'skip', step: blocker }
  if (scenario.next === index) return { kind: 'run' }
  scenario.next = 0
  scenario.hasInstance = false
  const later = scenario.steps.slice(index + 1).filter((step) => step.ended && step.attempts.at(-1)?.blockedBy)
  return { kind: 'restart', earlier, later }
}

/** A step that was only skipped by its own choice does not. */
function blocksLaterSteps(step: TestState): boolean {
  const outcome = outcomeOfState(step)
  return isFailure(outcome) || outcome === 'notRun' || step.attempts.at(-1)?.blockedBy !== undefined
}

/** Call it when the step is taken from the queue to run. `willRun` tells the later steps from those marked to skip. */
export function startStep(
  state: TestState,
  scenario: Scenario,
  willRun: (step: TestState) => boolean,
): AttemptRequest['step'] {
  const { steps, group, hasInstance } = scenario
  const isLast = !steps.slice(steps.indexOf(state) + 1).some((step) => !step.ended && willRun(step))
  scenario.hasInstance = true
  return { scope: group.key, isFirst: !hasInstance, isLast }
}

/** A scenario is retried as a whole, so the failures of all its steps count against `retries`. */
export function failuresOf({ steps }: Scenario): number {
  return steps.flatMap(({ attempts }) => attempts).filter(({ status }) => isFailure(status)).length
}

/**
 * The test that `state` must wait for before the outcome of `prerequisite` is final, if any. A retry of a later step
 * runs an earlier one again, so a test outside the scenario waits for all its steps, unless they wait for that test.
 */
export function pendingFor(state: TestState, prerequisite: TestState, states: StateRegistry): TestState | undefined {
  if (!prerequisite.ended) return prerequisite
  const { scenario } = prerequisite
  const step = scenario === state.scenario ? undefined : scenario?.steps.findLast(({ ended }) => !ended)
  if (!step) return undefined
  const needed = new Set([step])
  for (const { planned, scenario } of needed) {
    for (const next of [...planned.prerequisites.map((each) => states.of(each)), ...(scenario?.steps ?? [])])
      needed.add(next)
  }
  return needed.has(state) ? undefined : step
}
