/** The stored form of a history table. Every later release must read version 1. */
import { crc32 } from 'node:zlib'
import type { PendingRerun } from '../reruns/pending-reruns'
import { type FailureDetails, HistoryTable, type RecordedRun, ROW_SIZE } from './history-table'

export const HISTORY_VERSION = 1

interface StoredHistory {
  version: number
  ids: string[]
  /** One table row for each id, in base64. */
  slots: string
  /** The CRC-32 of `slots`, since damaged bytes would still parse. */
  check: number
  setbacks: [string, FailureDetails][]
  errors: string[]
  unfinished: [string, string][]
  /** These are missing in files of earlier releases. */
  owed?: [string, PendingRerun][]
  runs?: number[]
  recordedRuns?: RecordedRun[]
}

type Parsed = { state: 'read'; table: HistoryTable } | { state: 'newer'; version: number } | { state: 'damaged' }

export function parseHistory(text: string): Parsed {
  try {
    const stored: StoredHistory = JSON.parse(text)
    const { version } = stored
    if (Number.isInteger(version) && version > HISTORY_VERSION) return { state: 'newer', version }
    const rows = Buffer.from(stored.slots, 'base64')
    if (version !== HISTORY_VERSION || !isValid(stored, rows)) return { state: 'damaged' }
    const table = new HistoryTable(stored.ids, rows)
    table.failures = new Map(stored.setbacks)
    table.errors = stored.errors
    table.unfinished = new Map(stored.unfinished)
    table.pendingReruns = new Map(stored.owed)
    table.runs = stored.runs ?? []
    table.recordedRuns = stored.recordedRuns ?? []
    return { state: 'read', table }
  } catch {
    return { state: 'damaged' }
  }
}

export function formatHistory(table: HistoryTable): string {
  const rows = table.liveRows()
  const rest: Omit<StoredHistory, 'slots'> = {
    version: HISTORY_VERSION,
    ids: [...table.offsets.keys()],
    setbacks: [...table.failures],
    errors: table.errors,
    unfinished: [...table.unfinished],
    ...(table.pendingReruns.size > 0 && { owed: [...table.pendingReruns] }),
    runs: table.runs,
    recordedRuns: table.recordedRuns,
    check: crc32(rows),
  }
  // Base64 needs no escapes, and looking for them would take longer than all the rest.
  return `${JSON.stringify(rest).slice(0, -1)},"slots":"${rows.toString('base64')}"}\n`
}

const isText = (value: unknown): boolean => typeof value === 'string'

function areValid({ lost, errors, runs = [], answers = [], causes = {}, last }: FailureDetails): boolean {
  return (
    Object.values(causes).every(isText) &&
    (!last || [last.cause, last.since.startedAt, last.causeSince.startedAt].every(isText)) &&
    [lost, runs].every((list) => list.every(Number.isFinite)) &&
    errors.every(Number.isInteger) &&
    answers.every(({ method, url, answer, at }) => [method, url, answer].every(isText) && at.every(Number.isFinite))
  )
}

function isValid(stored: StoredHistory, rows: Buffer): boolean {
  const { ids, check, setbacks, errors, unfinished, owed = [], runs = [], recordedRuns = [] } = stored
  return (
    rows.length === ids.length * ROW_SIZE &&
    crc32(rows) === check &&
    [ids, errors, unfinished.flat()].every((list) => list.every(isText)) &&
    owed.every(([key, { day }]) => isText(key) && Number.isFinite(day)) &&
    runs.every(Number.isFinite) &&
    recordedRuns.every(({ startedAt, parts }) => isText(startedAt) && Object.values(parts).every(Number.isFinite)) &&
    setbacks.every(([, details]) => areValid(details))
  )
}
