/** What a reporter is, and how a config asks for one. */
import type { RunEvent } from './events'
import type { RunRecord } from './run-record'

export interface Reporter {
  /** Gets every event, with the run as it stands after that event. staf waits for returned promises before it exits. */
  onEvent(event: RunEvent, run: RunRecord): unknown
}

/** All the reporters of a run. */
export interface Reporters {
  /** Never throws. On `runEnded`, every built-in report is complete before it returns. */
  onEvent(event: RunEvent, run: RunRecord): void
  /** Takes output that belongs to no test. */
  passThrough(stream: 'stdout' | 'stderr', text: string): void
  /** Writes the buffered lines. */
  flush(): void
  /** Resolves once the promises of custom reporters have settled. */
  settled(): Promise<void>
  /** Writes report files from `events`: those that are still `missing`, or those that were `written` already. */
  writeFiles?(which: 'missing' | 'written', events: readonly RunEvent[]): Promise<void>
  /** One message for each reporter that failed, and each report that could not be written. */
  readonly problems: readonly string[]
}

export const REPORTER_NAMES = [
  'console',
  'dot',
  'junit',
  'json',
  'ndjson',
  'tap',
  'markdown',
  'github',
  'html',
  'allure',
  'journal',
] as const

export type ReporterName = (typeof REPORTER_NAMES)[number]

/** A reporter as the config and flags resolve it. `file` is absolute. Only the config's `junit` has `strict`. */
export type ReporterChoice =
  { name: ReporterName; file?: string; strict?: boolean } | { name: 'custom'; reporter: Reporter }
