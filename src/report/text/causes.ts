/** Groups failed tests by cause, so that many tests that hit one problem read as one problem. */

import { type Cause, causeOf } from '../../base/errors/cause'
import type { PhaseErrorRecord, RunReference } from '../../base/model/events'
import {
  isFailure,
  isNewFailure,
  mainError,
  type RunRecord,
  referenceTo,
  type TestRecord,
} from '../../base/model/run-record'
import { failsRun } from '../../base/model/verdict'
import { groupBy } from '../../base/values/collections'
import { oneLine, plural } from '../../base/values/plain-text'
import { failureExcuse } from './excuses'
import { type Link, linksOf } from './links'
import { limitedLines } from './summary'

export { causeOf, withoutUuids } from '../../base/errors/cause'
export { failedAttempt, mainError } from '../../base/model/run-record'

export interface CauseGroup extends Cause {
  /** The error of the first test. */
  error: PhaseErrorRecord
  /** Those whose failure is new come first. */
  tests: TestRecord[]
  /** How many of them are `new` or `different`. */
  newCount: number
}

/** A cause, with all that a team needs to decide who looks at it. */
export interface Problem extends CauseGroup {
  /** Such as `quarantined`, if these failures do not fail the run. */
  excuse: string | undefined
  projects: string[]
  owners: string[]
  tickets: string[]
  /** Of all its tests, with no address twice. */
  links: Link[]
  /** The first of the runs in a row in which one of its tests had it. Missing if there is nothing to compare with. */
  since: RunReference | undefined
}

/** Causes with a new failure first, then the largest, then in the order of the plan. Tests with no failed attempt are left out. */
export function groupByCause(tests: Iterable<TestRecord>, root: string): CauseGroup[] {
  const newFirst = [...tests].sort((a, b) => Number(isNewFailure(b)) - Number(isNewFailure(a)))
  const groups = new Map<string, CauseGroup>()
  for (const test of newFirst) {
    const error = mainError(test)
    if (!error) continue
    const cause = causeOf(error, root)
    const group = groups.get(cause.key) ?? { ...cause, error, tests: [], newCount: 0 }
    groups.set(cause.key, group)
    group.tests.push(test)
    if (isNewFailure(test)) group.newCount++
  }
  return [...groups.values()].sort(
    (a, b) => Math.sign(b.newCount) - Math.sign(a.newCount) || b.tests.length - a.tests.length,
  )
}

/** The causes that fail the run, as `groupByCause` orders them, and then those that are excused. */
export function problemsOf(run: RunRecord): Problem[] {
  const { info } = run
  const failed = [...run.tests.values()].filter((test) => isFailure(test.outcome) || failsRun(test, info))
  const byExcuse = [...groupBy(failed, (test) => failureExcuse(test)?.label ?? '')].sort(([a], [b]) =>
    a.localeCompare(b),
  )
  return byExcuse.flatMap(([excuse, tests]) =>
    groupByCause(tests, info.root).map((group) => {
      const values = (of: (test: TestRecord) => unknown): string[] => distinctTexts(group.tests.flatMap(of))
      const links = group.tests.flatMap((test) => linksOf(test, info))
      return {
        ...group,
        excuse: excuse || undefined,
        projects: values(({ project }) => project).sort(),
        owners: values(({ properties }) => properties.owner),
        tickets: values(({ knownIssue, properties }) => [knownIssue, properties.ticket, properties.issue].flat()),
        links: [...new Map(links.map((link) => [link.url, link])).values()],
        since: run.comparison && firstRunWith(group, run),
      }
    }),
  )
}

function distinctTexts(values: unknown[]): string[] {
  const texts = values.flatMap((value) => (['string', 'number'].includes(typeof value) ? oneLine(`${value}`) : []))
  return [...new Set(texts)].filter(Boolean)
}

function firstRunWith({ tests }: CauseGroup, run: RunRecord): RunReference | undefined {
  const starts = tests.flatMap(({ id, repeatOf, change }) => {
    if (change === 'same') return run.comparison?.failures.get(repeatOf ?? id)?.causeSince ?? []
    return change === 'new' || change === 'different' ? referenceTo(run.info) : []
  })
  return starts.sort((a, b) => a.startedAt.localeCompare(b.startedAt))[0]
}

/** `4 causes, 2 new` */
export function problemsTitle(problems: readonly Problem[], { comparison }: RunRecord): string {
  const newCauses = problems.filter(({ newCount }) => newCount > 0).length
  return plural(problems.length, 'cause') + (comparison ? `, ${newCauses} new` : '')
}

/** `since 1a2b3c4 (2027-03-01)` */
export function sinceText({ commit, startedAt }: RunReference): string {
  const day = startedAt.slice(0, 10)
  return oneLine(commit ? `since ${commit.slice(0, 7)} (${day})` : `since ${day}`)
}

/** `new failure`, `fixed`, or `failing since 1a2b3c4 (2027-03-01)` */
export function changeNote({ change, failingSince }: TestRecord): string | undefined {
  if (!change || !failingSince) return change
  if (change === 'new') return 'new failure'
  return `${change === 'different' ? 'different error, ' : ''}failing ${sinceText(failingSince)}`
}

/** `3 tests, 1 new` */
export function problemSize({ tests, newCount }: Problem): string {
  return plural(tests.length, 'test') + (newCount > 0 && newCount < tests.length ? `, ${newCount} new` : '')
}

/** Its projects, owners, tickets and first bad commit, as far as they are known. */
export function problemFacts({ projects, owners, tickets, since }: Problem): string[] {
  const named = (label: string, values: string[]): string[] =>
    values.length > 0 ? [`${label} ${limitedLines(values, 5, String).join(', ')}`] : []
  return [
    ...named('in', projects),
    ...named('owner', owners),
    ...named('ticket', tickets),
    ...(since ? [sinceText(since)] : []),
  ]
}
