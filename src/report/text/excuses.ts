/** The wording for a failure that does not fail the run. Formats ask here, and name no kind of excuse themselves. */
import { qualifiedName } from '../../base/model/definition'
import { isFailure, type TestRecord } from '../../base/model/run-record'
import { groupBy } from '../../base/values/collections'
import { oneLine } from '../../base/values/plain-text'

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
export function excuseOf(test: Pick<TestRecord, 'quarantine' | 'knownIssue'>): Excuse | undefined {
  const reason = test.knownIssue ?? test.quarantine
  if (reason === undefined) return undefined
  const [label, heading] =
    test.knownIssue === undefined ? ['quarantined', 'Quarantined failures'] : ['known issue', 'Known issues']
  return { label, heading, reason, note: reason ? `${label}: ${reason}` : label }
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

/** One line for each known issue whose every test that ran has passed. */
export function mayBeFixed(tests: Iterable<TestRecord>): string[] {
  const ran = [...tests].filter(
    ({ knownIssues, outcome }) => knownIssues && outcome !== 'skipped' && outcome !== 'notRun',
  )
  return [...new Set(ran.flatMap(({ knownIssues = [] }) => knownIssues))].flatMap((ticket) => {
    const own = ran.filter(({ knownIssues }) => knownIssues?.includes(ticket))
    if (own.some(({ outcome }) => isFailure(outcome))) return []
    const passed = own.length === 1 ? qualifiedName(own[0] as TestRecord) : `all ${own.length} of its tests`
    return oneLine(`The known issue ${ticket} may be fixed: ${passed} passed.`)
  })
}
