/** Known issues: failures that a ticket explains, which do not fail the run. */
import * as v from 'valibot'
import { object, optional } from '../../../config/checks'
import { type KnownIssue, knownIssueProblem } from '../../base/values/known-issue'
import type { Feature } from '../../core/run/feature'
import { excuseKnownIssues } from './known-issues'

declare module '../../../config/types' {
  interface Settings {
    /** Each holds for the tests that its `filter` matches, or for all. An environment adds to the base's. */
    knownIssues?: readonly (KnownIssue & { filter?: string })[]
  }
}

const unchecked = v.optional(v.unknown())
const filter = optional((value) => typeof value === 'string', 'a filter as text')
const problemOf = (issue: unknown): string => knownIssueProblem(Object(issue)) ?? ''
const issue = v.pipe(
  object('knownIssues', { ticket: unchecked, error: unchecked, until: unchecked, filter }),
  v.check(
    (given) => !problemOf(given),
    ({ input }) => problemOf(input),
  ),
)

/** @internal */
export const knownIssues: Feature = {
  keys: { knownIssues: v.optional(v.array(issue, 'expected an array of { ticket, error }')) },
  merge: { knownIssues: (base = [], added = []) => (Array.isArray(added) ? [base, added].flat() : added) },
  async join(run) {
    const declared = (run.config.settings.knownIssues ?? []).map(async ({ filter, ...issue }, index) => {
      const where = `${run.config.name}: knownIssues[${index}]`
      return {
        ...issue,
        filter: filter ? (await import('../../core/plan/filter/filter')).parseFilter(filter, where) : undefined,
      }
    })
    return excuseKnownIssues(await Promise.all(declared), run)
  },
}
