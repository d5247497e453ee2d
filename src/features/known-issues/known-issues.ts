/** Marks each error that a known issue explains. The run's record then excuses a test whose errors are all marked. */

import { realTime } from '../../base/globals/real-time'
import type { ErrorRecord, PhaseErrorRecord } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { isFailure, knownIssueOf, type TestRecord } from '../../base/model/run-record'
import { hasExpired, type KnownIssue } from '../../base/values/known-issue'
import { plainText } from '../../base/values/plain-text'
import type { Filter } from '../../core/plan/filter/filter'
import type { RunContext, RunPart } from '../../core/run/feature'

type ConfiguredIssue = KnownIssue & { filter: Filter | undefined }

export function excuseKnownIssues(
  configured: readonly ConfiguredIssue[],
  { config, control, events, ids }: RunContext,
): RunPart {
  const startedAt = realTime().now()
  const warned = new Set<string>()
  /** The excuse that each test had before, such as quarantine. */
  const replacedExcuses = new Map<PlannedTest, string | undefined>()
  const issuesOf = ({ definition, test }: PlannedTest): KnownIssue[] => [
    ...(definition.knownIssues ?? []),
    ...configured.filter(({ filter }) => filter?.matches(test.testProperties) !== false),
  ]

  /** An error that holds several, as that of soft assertions does, is known only if each of them is. */
  function ticketOf(error: ErrorRecord, issues: readonly KnownIssue[]): string | undefined {
    if (error.errors?.length) {
      const tickets = error.errors.map((member) => ticketOf(member, issues))
      return tickets.includes(undefined) ? undefined : tickets[0]
    }
    const message = plainText(config.mask(error.message))
    const matching = issues.filter(({ error: text }) =>
      typeof text === 'string' ? message.includes(config.mask(text)) : message.search(text) >= 0,
    )
    const issue = matching.find((each) => !hasExpired(each, startedAt))
    const [expired] = issue ? [] : matching
    if (expired && !warned.has(expired.ticket)) {
      warned.add(expired.ticket)
      control.warn(`The known issue ${expired.ticket} held until ${expired.until}, so its failures count again.`)
    }
    return issue?.ticket
  }

  /** `--bail`, `stop` and retries come before the verdict, so they are told here. */
  function review(planned: PlannedTest, errors: PhaseErrorRecord[]): void {
    const { knownIssues, attempts } = events.record.tests.get(ids.of(planned.id)) as TestRecord
    if (!knownIssues) return
    const issues = issuesOf(planned)
    for (const error of errors) {
      const ticket = ticketOf(error, issues)
      if (ticket !== undefined) error.knownIssue = ticket
    }
    const ticket = knownIssueOf([...attempts, { status: 'failed', errors }])
    if (!planned.isSettled) replacedExcuses.set(planned, planned.excuse)
    planned.isSettled = ticket !== undefined
    planned.excuse = ticket === undefined ? replacedExcuses.get(planned) : `has the known issue ${ticket}`
  }

  return {
    mark(planned, info) {
      if (configured.length === 0 && !planned.definition.knownIssues) return
      const tickets = new Set(issuesOf(planned).map(({ ticket }) => ticket))
      if (tickets.size > 0) info.knownIssues = [...tickets]
    },
    review: (planned, { record }) => void (isFailure(record.status) && review(planned, record.errors)),
    reviewLateError: (planned, error) => review(planned, [error]),
  }
}
