/** The results of past runs for each test, of one config in one environment. */

import { dirname } from 'node:path'
import type { ResolvedConfig } from '../../../config/resolve'
import { UsageError } from '../../base/errors/usage-error'
import type { Outcome, RunEvent, RunInfo } from '../../base/model/events'
import { isFailure, type RunRecord } from '../../base/model/run-record'
import { emptyHistory, type TestHistory } from '../../base/model/test'
import { memoize } from '../../base/values/functions'
import { fromRoot } from '../../core/discover/test-files'
import { findUp, readManifest } from '../../core/load/packages'
import type { RunContext } from '../../core/run/feature'
import { type PendingRerun, pendingUnder, type Replacement, updatePendingReruns } from '../reruns/pending-reruns'
import { configKey, type HistoryOwner, type HistoryStore, historyFile } from './history-file'
import { countFlakes, DAY_MS, type HistoryTable, outcomesOf } from './history-table'
import { addResults } from './history-update'
import { resultsOf } from './run-results'

export interface HistoryOptions {
  /** Missing for the file. */
  server?: HistoryStore | undefined
  /** Only one branch's runs are recorded, and this says whether the run is one of them. */
  isOnBranch?: boolean | undefined
}

export interface History {
  of(id: string): TestHistory
  /** The test's last outcomes, oldest first. */
  recent(id: string): Outcome[]
  /** The ids of the tests that failed or broke the last time they ran on this machine. */
  lastFailed(): Set<string>
  /** By test id or by file: what else `--last-failed` must run in this run. */
  pendingReruns(run: RunInfo): ReadonlyMap<string, PendingRerun>
  /** Saved with the run. */
  replacePendingRerun(...replacement: Replacement): void
  hasRun(id: string): boolean
  table(): HistoryTable
  /** Saves the run. Never throws: a problem with a store becomes a warning. */
  record(run: RunRecord): void
}

/** How many outcomes reports show. Each goes into every journal, so they are fewer than the file holds. */
export const RECENT_RUNS = 20

const opened = new WeakMap<RunContext, History>()

/** The features of one run share it. With no options, it is the file. */
export function historyOf(run: RunContext, options?: HistoryOptions): History {
  const history = opened.get(run) ?? openHistory(ownerOf(run.config), (message) => run.events.warn(message), options)
  opened.set(run, history)
  return history
}

export function ownerOf({ root, env, file }: Pick<ResolvedConfig, 'root' | 'env' | 'file'>): HistoryOwner {
  return { root, env, configFile: file && fromRoot(root, file) }
}

export function openHistory(
  owner: HistoryOwner,
  warn: (message: string) => void,
  options: HistoryOptions = {},
): History {
  const { server, isOnBranch } = options
  const file = historyFile(owner, warn)
  const shared = server ?? file
  const own = isOnBranch === undefined ? file : historyFile(owner, warn, 'own-runs')
  const replacements: Replacement[] = []
  // Most tests have the same recent outcomes, and share one list.
  const outcomesFor = memoize(outcomesOf)
  return {
    table: () => shared.table(),
    of: (id) => testHistoryOf(shared.table(), id),
    recent: (id) => outcomesFor(shared.table().letters(id).slice(-RECENT_RUNS)),
    lastFailed() {
      const table = own.table()
      const failed = [...table.offsets].filter(([, offset]) => isFailure(table.last(offset) ?? 'notRun'))
      return new Set(failed.map(([id]) => id).filter((id) => !table.failures.get(id)?.isForeign))
    },
    hasRun: (id) => own.table().offsets.has(id) || shared.table().offsets.has(id),
    pendingReruns: memoize((info: RunInfo) => pendingUnder(own.table().pendingReruns, info)),
    replacePendingRerun: (...replacement) => void replacements.push(replacement),
    record(run) {
      const { notRun, skipped } = run.summary
      if (shared !== own && isOnBranch !== false && run.tests.size > notRun + skipped) shared.add(resultsOf(run))
      const hasNews = run.tests.size > 0 || replacements.length > 0 || run.errors.some((error) => error.file)
      if (hasNews) own.update((table) => addRun(table, run, replacements))
    },
  }
}

/** Adds a run of this machine, with what it leaves for `--last-failed`. */
export function addRun(table: HistoryTable, run: RunRecord, replacements: Replacement[] = []): boolean {
  updatePendingReruns(table.pendingReruns, run, replacements, Math.floor(Date.parse(run.info.startedAt) / DAY_MS))
  return addResults(table, resultsOf(run))
}

/** `STAF_HISTORY_URL` goes before the config's `history.url`. */
export function serverUrl(configured: unknown): string | undefined {
  return process.env.STAF_HISTORY_URL || (typeof configured === 'string' && configured) || undefined
}

/** Undefined unless a server is configured. It connects when it is first used. */
export async function openServer(
  configured: string | undefined,
  owner: HistoryOwner,
  { mayWrite, name, warn }: { mayWrite: boolean; name?: string | undefined; warn(message: string): void },
): Promise<HistoryStore | undefined> {
  const url = serverUrl(configured)
  if (url === undefined) return undefined
  // The message leaves out the value, which may hold a password.
  if (!/^postgres(?:ql)?:\/\//.test(url) || !URL.canParse(url.replace('@/', '@localhost/'))) {
    const source = process.env.STAF_HISTORY_URL ? 'STAF_HISTORY_URL' : 'history.url'
    throw new UsageError(
      `${source}: expected postgres://USER:PASSWORD@HOST:PORT/DATABASE, with a URL-encoded password.`,
    )
  }
  const { postgresStore } = await import('./postgres/store')
  return postgresStore({ url, name: name ?? nameOnServer(owner), mayWrite, warn, file: historyFile(owner, warn) })
}

/** `shop/e2e@phone.config staging`: the package, the root within it, the config and the environment. */
export function nameOnServer(owner: HistoryOwner): string {
  const manifest = findUp(owner.root, 'package.json')
  const place = manifest ? [readManifest(manifest)?.name, fromRoot(dirname(manifest), owner.root)] : []
  const config = configKey(owner)
  return `${place.filter(Boolean).join('/')}${config && `@${config}`} ${owner.env}`
}

export type ComparisonEvent = Extract<RunEvent, { type: 'comparisonLoaded' }>

/** Undefined if history is empty. */
export function comparisonWith(table: HistoryTable): ComparisonEvent | undefined {
  if (table.offsets.size === 0) return undefined
  const earlier = table.recordedRuns.filter(({ ran }) => ran > 0).slice(-RECENT_RUNS)
  return {
    type: 'comparisonLoaded',
    failures: [...table.failures.keys()].flatMap((id) => table.lastFailure(id) ?? []),
    recentRuns: earlier.map(({ parts, unfinished, ...run }) => run),
  }
}

export function testHistoryOf(table: HistoryTable, id: string): TestHistory {
  const offset = table.offsets.get(id)
  if (offset === undefined) return emptyHistory()
  const letters = table.letters(id)
  const flakes = countFlakes(letters)
  return {
    runs: letters.length,
    failures: letters.replace(/[pk]/g, '').length,
    flakes,
    flakeRate: flakes / letters.length,
    lastOutcome: table.last(offset),
    medianDuration: median(table.durations(offset)),
  }
}

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return ((sorted[Math.floor(middle)] ?? 0) + (sorted[Math.ceil(middle)] ?? 0)) / 2
}
