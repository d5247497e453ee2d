/** What a reporter is, and how a config asks for one. */
import type { RunEvent } from './events'
import type { RunRecord } from './run-record'

export interface Reporter {
  /** Gets every event, with the run as it stands after that event. staf waits for returned promises before it exits. */
  onEvent(event: RunEvent, run: RunRecord): unknown
}

export const REPORTER_NAMES = [
  'console',
  'dot',
  'junit',
  'json',
  'ndjson',
  'tap',
  'github',
  'html',
  'allure',
  'journal',
] as const

export type ReporterName = (typeof REPORTER_NAMES)[number]

/** A reporter as the config and flags resolve it. `file` is absolute. Only the config's `junit` has `strict`. */
export type ReporterChoice =
  { name: ReporterName; file?: string; strict?: boolean } | { name: 'custom'; reporter: Reporter }
