/** The wording for a failure that does not fail the run. Formats ask here, and name no kind of excuse themselves. */
import { isFailure, type TestRecord } from '../../base/model/run-record'
import { groupBy } from '../../base/values/collections'

export interface Excuse {
  /** `quarantined` */
  label: string
  /** Heads a list of such failures. */
  heading: string
  /** May be empty. */
  reason: string
  /** The label with the reason. */
  note: string
}

/** What would excuse a failure of this test, whatever its outcome. */
export function excuseOf({ quarantine: reason }: Pick<TestRecord, 'quarantine'>): Excuse | undefined {
  if (reason === undefined) return undefined
  return {
    label: 'quarantined',
    heading: 'Quarantined failures',
    reason,
    note: `quarantined${reason && ': '}${reason}`,
  }
}

/** Undefined unless the test failed and is excused. */
export function failureExcuse(test: TestRecord): Excuse | undefined {
  return isFailure(test.outcome) ? excuseOf(test) : undefined
}

/** By heading. */
export function excusedFailures(tests: Iterable<TestRecord>): Map<string, TestRecord[]> {
  return groupBy(tests, (test) => failureExcuse(test)?.heading)
}

/** Says why an excuse that the test has does not cover this failure. Empty if it has none. */
export function lapsedExcuse({ autoQuarantine, quarantine }: TestRecord): string[] {
  const isLapsed = autoQuarantine && quarantine === undefined
  return isLapsed
    ? [`Quarantine does not cover this: the test was ${autoQuarantine.reason}, but never with this error.`]
    : []
}
