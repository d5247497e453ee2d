/** What history takes from a run. It is plain data, since a server keeps it as JSON until it is added to the table. */
import { fingerprintOf, storedErrorText } from '../../base/errors/cause'
import type { AttemptRecord, ErrorRecord } from '../../base/model/events'
import {
  flakeErrors,
  isFailure,
  mainError,
  type RunRecord,
  referenceTo,
  type TestRecord,
} from '../../base/model/run-record'
import { groupBy, sum } from '../../base/values/collections'
import { runDuration } from '../../report/text/summary'
import type { Letter, RecordedRun } from './history-table'

export interface RunResults {
  run: RecordedRun
  /** It comes from `staf report --record`, so some of its journals may have recorded themselves. */
  isFromJournals?: true
  tests: Iterable<TestResult>
}

export interface TestResult {
  id: string
  /** Under `--repeat`, the id of this copy. */
  copy?: string | undefined
  /** Missing if it was skipped or did not run. */
  ran?: {
    letter: Letter
    /** Under `--repeat`, the worst of the copies. */
    last: Letter
    /** The fingerprint that goes with `last`, if that is a failure. */
    lastCause?: string | undefined
    /** These two are of its final attempt. */
    startedAt: string
    duration: number
    failed?: FailedAttempts | undefined
    passedRequests?: AttemptRecord['requests']
  }
  /** From `staf report --record`: the ids of the journals' runs in which it ran. */
  parts?: string[] | undefined
}

export interface FailedAttempts {
  /** Milliseconds lost to retries. */
  lost: number
  error: string | undefined
  /** The fingerprints of their errors. */
  causes: string
  attempts: Pick<AttemptRecord, 'startedAt' | 'requests'>[]
}

const LETTERS: Partial<Record<TestRecord['outcome'], Letter>> = { passed: 'p', flaky: 'k', failed: 'f', broken: 'b' }
const MAX_CAUSES = 10

export function resultsOf(run: RunRecord): RunResults {
  const { info, summary, end } = run
  const passed = summary.passed + summary.flaky
  const recorded: RecordedRun = {
    ...referenceTo(info),
    passed,
    ran: passed + summary.failed + summary.broken,
    duration: Math.round(runDuration(run)),
    parts: { [info.id]: Date.parse(info.startedAt) },
    unfinished: end?.unfinished,
  }
  return { run: recorded, tests: testResults(run) }
}

/** One at a time, so that a large run allocates little. */
function* testResults({ tests, info: { root } }: RunRecord): Generator<TestResult> {
  const worstCopies = new Map<string, { worst: TestRecord; anyPassed: boolean }>()
  const rank = ({ outcome }: TestRecord): number => 'pkbf'.indexOf(LETTERS[outcome] ?? ' ')
  for (const [id, repeated] of groupBy(tests.values(), ({ repeatOf }) => repeatOf)) {
    const copies = repeated.concat(tests.get(id) ?? [])
    const worst = copies.reduce((a, b) => (rank(b) > rank(a) ? b : a))
    worstCopies.set(id, { worst, anyPassed: copies.some(({ outcome }) => outcome === 'passed' || outcome === 'flaky') })
  }
  for (const test of tests.values()) {
    const id = test.repeatOf ?? test.id
    const letter = LETTERS[test.outcome]
    const final = test.attempts.findLast(({ status }) => status !== 'skipped')
    const { worst = test, anyPassed = false } = worstCopies.get(id) ?? {}
    const ran = letter &&
      final && {
        letter: anyPassed && isFailure(test.outcome) ? (letter.toUpperCase() as Letter) : letter,
        last: LETTERS[worst.outcome] as Letter,
        lastCause: isFailure(worst.outcome) ? fingerprintOf(mainError(worst) as ErrorRecord, worst, root) : undefined,
        startedAt: final.startedAt,
        duration: Math.round(final.duration),
        failed: letter === 'p' ? undefined : failedAttempts(test, final, root),
        passedRequests: test.attempts.findLast(({ status }) => status === 'passed')?.requests,
      }
    yield { id, copy: test.repeatOf && test.id, ran }
  }
}

function failedAttempts(test: TestRecord, final: AttemptRecord, root: string): FailedAttempts {
  const failed = test.attempts.filter(({ status }) => isFailure(status))
  const error = failed[0]?.errors[0]
  const causes = failed.flatMap(flakeErrors).map((each) => fingerprintOf(each, test, root))
  return {
    lost: Math.round(sum(failed.map((attempt) => (attempt === final ? 0 : attempt.duration)))),
    error: error && storedErrorText(error),
    causes: [...new Set(causes)].slice(0, MAX_CAUSES).join(' '),
    attempts: failed.map(({ startedAt, requests }) => ({ startedAt, requests })),
  }
}
