/** What the live page and its server tell each other. The page holds only a copy of what the server last derived. */
import type { Summary } from '../../base/model/run-record'
import type { FlakyTest } from '../../features/history/flakiness'
import type { PageRun, PageTest } from '../../report/formats/html/page-data'

/** The values of `--env` and `--with`. */
export interface Environment {
  env: string
  with: string[]
}

export interface Status extends Environment {
  /** What the server's one process is doing. */
  activity: 'idle' | 'listing' | 'running' | 'experimenting' | 'stopping'
  environments: string[]
  /** What runs again when a file changes. Missing unless it is watching. */
  watched?: string | undefined
  /** Why the last command did not start. */
  refusal?: string | undefined
}

export interface RunView {
  run: PageRun
  tests: PageTest[]
}

export interface LiveState extends RunView {
  status: Status
  /** The end of what the latest command printed. */
  output: string
}

export interface Update extends Partial<Omit<LiveState, 'tests'>> {
  /** The ids of the tests, if they or their order have changed. */
  ids?: string[]
  changedTests?: PageTest[]
}

/** It names the environment that the page shows, and is refused if that is not the chosen one. */
export interface RunRequest extends Environment {
  /** Without it, all tests run. */
  ids?: string[] | undefined
  project?: string
  repeat?: number
  headed?: boolean
  trace?: boolean
}

export type Experiment = 'diagnose' | 'races'

/** What the page can ask for, by the path that it posts to. */
export interface Actions {
  run(request: RunRequest): void
  experiment(request: RunRequest & { command: Experiment }): void
  watch(request: RunRequest & { isOn: boolean }): void
  stop(request: object): void
  /** Reads the tests again, in another environment if it names one. */
  list(request: Partial<Environment>): void
  earlierRuns(request: object): EarlierRun[]
  earlierRun(request: { id: string }): RunView
  flaky(request: object): FlakyRanking
  acceptSnapshot(request: { id: string; attachment: string }): { baseline: string }
  traceAddress(request: { path: string }): { url: string }
}

export interface EarlierRun extends Pick<PageRun, 'state' | 'env' | 'startedAt' | 'duration'> {
  id: string
  summary: Summary
}

/** The part of `staf flaky --json` that the page shows. */
export interface FlakyRanking {
  tests: FlakyTest[]
  intermittent: FlakyTest[]
  endpoints?: { method: string; url: string; failures: number }[]
}

export const NO_RUN: PageRun = {
  ...{ state: 'none', testCount: 0, env: '', with: [], startedAt: '', duration: 0 },
  ...{ facts: [], notices: [], errors: [], pauses: [] },
}

export const INITIAL_STATE: LiveState = {
  status: { activity: 'listing', env: '', with: [], environments: [] },
  run: NO_RUN,
  tests: [],
  output: '',
}

/** Tests are compared by identity. With no `before`, it is the update for a page that has just connected. */
export function updateBetween(before: LiveState | undefined, after: LiveState): Update {
  const update: Update = {}
  for (const key of ['status', 'run', 'output'] as const) {
    const isSame = before?.[key] === after[key] || JSON.stringify(before?.[key]) === JSON.stringify(after[key])
    if (!isSame) Object.assign(update, { [key]: after[key] })
  }
  if (before?.tests === after.tests) return update
  const sent = new Set(before?.tests)
  const changedTests = after.tests.filter((test) => !sent.has(test))
  if (changedTests.length > 0) update.changedTests = changedTests
  if (before?.tests.length !== after.tests.length || after.tests.some(({ id }, at) => id !== before.tests[at]?.id))
    update.ids = after.tests.map(({ id }) => id)
  return update
}

export function applyUpdate(state: LiveState, { ids, changedTests = [], ...rest }: Update): LiveState {
  if (!ids && changedTests.length === 0) return { ...state, ...rest }
  const byId = new Map([...state.tests, ...changedTests].map((test) => [test.id, test]))
  return { ...state, ...rest, tests: (ids ?? state.tests.map(({ id }) => id)).map((id) => byId.get(id) as PageTest) }
}
