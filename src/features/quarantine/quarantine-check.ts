/** Quarantine covers one test. A run fails if a quarantined failure kept a test outside quarantine from running. */

import { runError } from '../../base/errors/run-error'
import { strictWarning } from '../../base/globals/strict-warnings'
import { qualifiedName } from '../../base/model/definition'
import type { TestInfo } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { blockerOf, type RunRecord, type TestRecord } from '../../base/model/run-record'
import { failsRun } from '../../base/model/verdict'
import { addTo } from '../../base/values/collections'
import { firstNames } from '../../base/values/plain-text'
import { reasonOf } from '../../base/values/properties'
import type { RunControl } from '../../core/dispatch/run-control'

const MAX_NAMES = 5
export const IN_QUARANTINE = 'is in quarantine'

export function ownQuarantineReason({ test }: PlannedTest): string | undefined {
  return reasonOf(test.testProperties.quarantine)
}

/** With no reason, the test is not in quarantine. */
export function markQuarantined(planned: PlannedTest, reason: string | undefined, info?: TestInfo): void {
  if (reason === undefined) return
  planned.excuse = IN_QUARANTINE
  if (info) info.quarantine = reason
}

/** `cutBy` has, by the id of each test that a hook cut, the id of the quarantined test to which the hook reacted. */
export function checkQuarantine(record: RunRecord, control: RunControl, cutBy?: ReadonlyMap<string, string>): void {
  const { tests, info, summary } = record
  if (summary.skipped + summary.notRun === 0 || control.aborted) return
  const isExcused = (test: TestRecord | undefined): test is TestRecord =>
    test !== undefined && !failsRun(test, info) && failsRun({ outcome: test.outcome }, info)
  const all = [...tests.values()]
  const excused = all.filter(isExcused)
  if (excused.length === 0) return

  const hidden = new Map<TestRecord, TestRecord[]>()
  const unexplained: TestRecord[] = []
  for (const test of all) {
    if (test.quarantine !== undefined || (test.outcome !== 'skipped' && test.outcome !== 'notRun')) continue
    const cause = tests.get(blockerOf(test) ?? cutBy?.get(test.id) ?? '')
    if (isExcused(cause)) addTo(hidden, cause, test)
    else if (test.outcome === 'notRun') unexplained.push(test)
  }
  for (const [cause, victims] of hidden) {
    const message = `${qualifiedName(cause)} ${cause.knownIssue ? `has the known issue ${cause.knownIssue}` : 'is in quarantine'}, but its failure kept tests outside quarantine from running: ${namesOf(victims)}. Fix it, or quarantine those too.`
    control.reportError(runError('QuarantineError', message))
  }
  // A hook may remember a failure and act on it later, which cannot be told from a cut for another reason.
  if (unexplained.length > 0 && record.errors.length === 0 && !all.some((test) => failsRun(test, info))) {
    strictWarning(
      `A hook kept tests from running (${namesOf(unexplained)}), and the only failures are in quarantine (${namesOf(excused)}). If those were the reason, make the hook ignore them.`,
    )
  }
}

function namesOf(tests: readonly TestRecord[]): string {
  return firstNames(tests.map(qualifiedName), MAX_NAMES)
}
