/** Why the dispatcher skips a test: its own mark, or a test before it that did not pass. */
import { qualifiedName } from '../../base/model/definition'
import { isFailure } from '../../base/model/run-record'
import type { TestProperties } from '../../base/model/test-context'
import { reasonOf } from '../../base/values/properties'
import { outcomeOfState, type TestState } from './test-state'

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
