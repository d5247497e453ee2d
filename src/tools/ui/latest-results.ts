/** Derives what the page shows from the chosen environment, the present list of tests and the journals. It keeps nothing. */
import type { RunInfo } from '../../base/model/events'
import { agreeOn, couldStart } from '../../base/model/run-identity'
import { memoize } from '../../base/values/functions'
import { plural } from '../../base/values/plain-text'
import type { PageError, PageRun, PageTest } from '../../report/formats/html/page-data'
import { systemName } from '../../report/text/summary'
import type { FollowedJournal } from './journals'
import { type Environment, NO_RUN, type RunView } from './protocol'

export interface Listing {
  tests: PageTest[]
  /** Why the config or some test files did not load. */
  errors: PageError[]
  /** The values of `--var`, masked as a journal has them. */
  vars: string[] | undefined
}

type System = Environment & { vars: string[] }

interface LatestResults extends RunView {
  /** The runs that the results come from. */
  runIds: Set<string>
  /** The latest run has tests that the list lacks. */
  hasUnlisted: boolean
}

/** A row stays the same object, so that it is not sent again. */
const asEarlier = memoize((row: PageTest): PageTest => ({ ...row, earlier: true }), new WeakMap())

/** Each listed test has its newest result in `system`. `journals` are newest first, and of any environment. */
export function latestResults(
  system: System,
  listing: Listing | undefined,
  journals: FollowedJournal[],
): LatestResults {
  const own = journals.filter(({ head }) => ranIn(system, head.info))
  const runIds = new Set<string>()
  const tests = (listing?.tests ?? []).flatMap((test) => {
    for (const journal of test.forbidden ? [] : own) {
      const rows = journal.run.rowsOf(test.id)
      if (!rows) continue
      runIds.add(journal.head.info.id)
      return journal === own[0] ? rows : rows.map(asEarlier)
    }
    return test
  })
  const latest = own[0]?.run
  const shown = new Set(tests.map(({ id }) => id))
  const listed = new Set(listing?.tests.map(({ id }) => id))
  const isUnlisted = ({ id, repeatOf = id }: PageTest): boolean => !shown.has(id) && !listed.has(repeatOf)
  const unlisted = listing && latest?.record.end ? latest.allRows().filter(isUnlisted) : []
  const run = latest?.overview() ?? noRunIn(system, journals)
  const failed = unlisted.filter(({ failsRun }) => failsRun).length
  const gone = `The list no longer has ${plural(failed, 'test')} that failed in this run. Earlier runs has the whole run.`
  // A file that does not load is an error of both the listing and the run.
  const { errors = [] } = listing ?? {}
  const ofRun = run.errors.filter(
    ({ title, text }) => !errors.some((each) => each.title === title && each.text === text),
  )
  const notices = failed > 0 ? [gone, ...run.notices] : run.notices
  const shownRun = { ...run, ...heading(run, tests, errors), errors: [...errors, ...ofRun], notices }
  return { run: shownRun, tests, runIds, hasUnlisted: unlisted.length > 0 }
}

/** A run of some tests can pass while others still fail, and the page must not then look green. */
function heading({ state }: PageRun, tests: PageTest[], errors: PageError[]): Partial<PageRun> {
  if (state === 'running' || state === 'failed') return {}
  const failing = tests.filter(({ earlier, failsRun }) => earlier && failsRun).length
  if (errors.length > 0) return { state: 'failed', title: 'Not all tests could be read' }
  return failing > 0
    ? { state: 'failed', title: `${plural(failing, 'test')} still ${failing > 1 ? 'fail' : 'fails'}` }
    : {}
}

/** Another `--with` or `--var` may name another server. A run that could not start tells only its environment. */
function ranIn(system: System, info: RunInfo): boolean {
  if (!couldStart(info)) return info.env === system.env
  return agreeOn({ with: [], vars: [], ...info }, system, 'env', 'with', 'vars')
}

function noRunIn(system: System, [last]: FollowedJournal[]): PageRun {
  const run = { ...NO_RUN, env: system.env, with: system.with }
  if (!last) return run
  const notice = `The last run was in ${systemName(last.head.info)}. Its results are under Earlier runs.`
  return { ...run, title: `No run in ${systemName(system)}`, notices: [notice] }
}
