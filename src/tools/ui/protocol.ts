/** What the live page and its server tell each other. Both keep the same state, by applying the same updates. */
import type { Outcome } from '../../base/model/events'
import type { Summary } from '../../base/model/run-record'
import type { PageError, PageRun, PageTest } from '../../report/formats/html/page-data'

export interface Status {
  /** What the server's one process is doing. `watching` is between the runs of watch mode. */
  activity: 'idle' | 'listing' | 'running' | 'watching' | 'diagnosing' | 'stopping'
  env: string
  environments: string[]
  /** Why the config or some test files did not load. */
  errors: PageError[]
}

export interface LiveState {
  status: Status
  run: PageRun
  /** The tests that the project has, with no result. */
  listed: PageTest[]
  /** The latest result of each test, by id. */
  results: Map<string, PageTest>
  /** The end of what the latest command printed. */
  output: string
}

export interface Update extends Partial<Pick<LiveState, 'status' | 'run' | 'listed'>> {
  /** Applied first: `age` marks the results as those of an earlier run, and `clear` drops them. */
  reset?: 'age' | 'clear'
  results?: PageTest[]
  clearOutput?: true
  output?: string
}

export interface RunRequest {
  /** Without it, all tests run. */
  ids?: string[]
  project?: string
  repeat?: number
  watch?: boolean
  headed?: boolean
  trace?: boolean
}

/** What the page can ask for, by the path that it posts to. */
export interface Actions {
  run(request: RunRequest): void
  stop(request: object): void
  list(request: { env?: string }): void
  diagnose(request: { id: string }): void
  earlierRuns(request: object): EarlierRun[]
  showRun(request: { id: string }): void
  flaky(request: object): FlakyRanking
  acceptSnapshot(request: { id: string; attachment: string }): { baseline: string }
  traceAddress(request: { path: string }): { url: string }
}

export interface EarlierRun {
  id: string
  env: string
  startedAt: string
  duration: number
  /** Missing if the run was killed. */
  exitCode?: number
  summary: Summary
}

/** The part of `staf flaky --json` that the page shows. */
export interface FlakyRanking {
  tests: RankedTest[]
  intermittent: RankedTest[]
  endpoints?: { method: string; url: string; failures: number }[]
}

export interface RankedTest {
  id: string
  runs: number
  flakes: number
  failures: number
  timeLost: number
  usualError: string
  recent: Outcome[]
}

const MAX_OUTPUT_LENGTH = 200_000

export const NO_RUN: PageRun = {
  ...{ state: 'none', testCount: 0, env: '', startedAt: '', duration: 0 },
  ...{ facts: [], notices: [], errors: [], pauses: [] },
}

export function initialState(): LiveState {
  const status: Status = { activity: 'listing', env: '', environments: [], errors: [] }
  return { status, run: NO_RUN, listed: [], results: new Map(), output: '' }
}

export function applyUpdate(state: LiveState, update: Update): void {
  const { status = state.status, run = state.run, listed = state.listed, reset, results = [], output = '' } = update
  Object.assign(state, { status, run, listed })
  if (reset) {
    // The copies of a repeated test, and tests that are gone, are not listed.
    const kept = reset === 'age' ? listed.flatMap(({ id }) => state.results.get(id) ?? []) : []
    state.results = new Map(kept.map((test) => [test.id, test.earlier ? test : { ...test, earlier: true }]))
  }
  for (const test of results) state.results.set(test.id, test)
  state.output = ((update.clearOutput ? '' : state.output) + output).slice(-MAX_OUTPUT_LENGTH)
}

/** The one update that brings a page which has just connected up to date. */
export function snapshotOf({ results, ...rest }: LiveState): Update {
  return { ...rest, reset: 'clear', clearOutput: true, results: [...results.values()] }
}

/** Each listed test with its latest result. The copies of a repeated test stand in its place, and unlisted results last. */
export function testsOf({ listed, results }: LiveState): PageTest[] {
  const byOriginal = new Map<string, PageTest[]>(listed.map((test) => [test.id, [results.get(test.id) ?? test]]))
  for (const test of results.values()) {
    const others = byOriginal.get(test.repeatOf ?? test.id)
    if (!others || (test.repeatOf && !others[0]?.repeatOf)) byOriginal.set(test.repeatOf ?? test.id, [test])
    else if (test.repeatOf) others.push(test)
  }
  return [...byOriginal.values()].flat()
}
