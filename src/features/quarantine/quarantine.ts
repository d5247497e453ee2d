/** Decides which tests are in quarantine, and checks that their failures hide no other test. */

import { runError } from '../../base/errors/error-record'
import { strictWarning } from '../../base/globals/strict-warnings'
import { qualifiedName, testNames } from '../../base/model/definition'
import type { TestInfo } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { blockerOf, type RunRecord, type TestRecord } from '../../base/model/run-record'
import { failsRun } from '../../base/model/verdict'
import { addTo } from '../../base/values/collections'
import { reasonOf } from '../../base/values/properties'
import type { RunControl } from '../../core/dispatch/run-control'
import { countFlakes, type HistoryTable, LIMITS } from '../history/history-table'

export interface QuarantineRule {
  flakeRate: number
  minRuns: number
}

/** Three runs in a row in which no attempt passed: the test is no longer flaky, it fails. */
const ALWAYS_FAILING = /[fb]{3}$/

/** From its recent outcomes. Undefined if the test is not in automatic quarantine. */
export function autoQuarantineOf(table: HistoryTable, id: string, rule: QuarantineRule): TestInfo['autoQuarantine'] {
  const details = table.failures.get(id)
  const counted = details && quarantiningOutcomes(table.letters(id), rule)
  if (!counted) return undefined
  const newestFirst = [...counted.replaceAll('p', '')].reverse()
  const causes = newestFirst.flatMap((letter, index) =>
    countFlakes(letter) ? table.causesOf(details, index + 1).split(' ') : [],
  )
  return {
    reason: `flaky in ${countFlakes(counted)} of its last ${counted.length} runs`,
    causes: [...new Set(causes)].join(' '),
  }
}

/** Those of a test's stored outcomes that count, if they put it in quarantine. */
export function quarantiningOutcomes(letters: string, rule: QuarantineRule): string | undefined {
  if (ALWAYS_FAILING.test(letters)) return undefined
  const minRuns = Math.min(rule.minRuns, LIMITS.runs)
  // Flakes from before a long clean streak are ignored, so that a fixed test leaves quarantine at once and stays out.
  const streak = Math.min(Math.ceil(Math.max(minRuns, 1 / rule.flakeRate)), LIMITS.runs)
  const counted = letters.slice(Math.max(0, letters.lastIndexOf('p'.repeat(streak))))
  const flakes = countFlakes(counted)
  if (flakes === 0 || counted.length < minRuns || flakes / counted.length < rule.flakeRate) return undefined
  return counted
}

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

/**
 * Quarantine covers one test. A run fails if a quarantined failure kept a test outside quarantine from running.
 * `cutBy` has, by the id of each test that a hook cut, the id of the quarantined test to which the hook reacted.
 */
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
    const message = `${qualifiedName(cause)} ${cause.knownIssue ? `has the known issue ${cause.knownIssue}` : 'is in quarantine'}, but its failure kept tests outside quarantine from running: ${testNames(victims)}. Fix it, or quarantine those too.`
    control.reportError(runError('QuarantineError', message))
  }
  // A hook may remember a failure and act on it later, which cannot be told from a cut for another reason.
  if (unexplained.length > 0 && record.errors.length === 0 && !all.some((test) => failsRun(test, info))) {
    strictWarning(
      `A hook kept tests from running (${testNames(unexplained)}), and the only failures are in quarantine (${testNames(excused)}). If those were the reason, make the hook ignore them.`,
    )
  }
}
