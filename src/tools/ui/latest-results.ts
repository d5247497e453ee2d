/** Derives what the page shows from the chosen environment, the present list of tests and the journals. It keeps nothing. */
import { plural } from '../../base/values/plain-text'
import type { PageError, PageRun, PageTest } from '../../report/formats/html/page-data'
import type { FollowedJournal } from './journals'
import { NO_RUN, type RunView } from './protocol'

export interface Listing {
  tests: PageTest[]
  /** Why the config or some test files did not load. */
  errors: PageError[]
}

interface LatestResults extends RunView {
  /** The runs that the results come from. */
  runIds: Set<string>
  /** The tests of the latest run that the list lacks. */
  unlisted: PageTest[]
}

const earlierRows = new WeakMap<PageTest, PageTest>()

/** Each listed test has its newest result in `env`. `journals` are newest first, and of any environment. */
export function latestResults(env: string, listing: Listing | undefined, journals: FollowedJournal[]): LatestResults {
  const own = journals.filter(({ head }) => head.info.env === env)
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
  const run = latest?.overview() ?? noRunIn(env, journals)
  const failed = unlisted.filter(({ failsRun }) => failsRun).length
  const gone = `The list no longer has ${plural(failed, 'test')} that failed in this run. Earlier runs has the whole run.`
  // A file that does not load is an error of both the listing and the run.
  const { errors = [] } = listing ?? {}
  const ofRun = run.errors.filter(
    ({ title, text }) => !errors.some((each) => each.title === title && each.text === text),
  )
  const notices = failed > 0 ? [gone, ...run.notices] : run.notices
  return {
    run: { ...run, ...heading(run, tests, errors), errors: [...errors, ...ofRun], notices },
    tests,
    runIds,
    unlisted,
  }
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

function noRunIn(env: string, [last]: FollowedJournal[]): PageRun {
  if (!last) return { ...NO_RUN, env }
  const notice = `The last run was in ${last.head.info.env}. Choose that environment to see its results.`
  return { ...NO_RUN, env, title: `No run in ${env}`, notices: [notice] }
}

function asEarlier(row: PageTest): PageTest {
  if (!earlierRows.has(row)) earlierRows.set(row, { ...row, earlier: true })
  return earlierRows.get(row) as PageTest
}
