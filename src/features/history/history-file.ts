/** Reads and changes the history file of one config and environment, under a lock. Any problem with the file is a warning, never an error. */

import { basename, join } from 'node:path'
import { CONFIG_NAMES } from '../../../config/find'
import { realTime } from '../../base/globals/real-time'
import type { RunInfo } from '../../base/model/events'
import { renameFile, replaceFile, retryWhileBusy } from '../../base/os/busy-files'
import { closeSync, openSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from '../../base/os/real-fs'
import { unlessThrows } from '../../base/values/functions'
import { ensureStateDir } from '../../core/journal/state-dir'
import { formatHistory, HISTORY_VERSION, parseHistory } from './history-format'
import { HistoryTable } from './history-table'
import { addResults } from './history-update'
import type { RunResults } from './run-results'

/** A file or a server. It never throws: a problem becomes a warning. */
export interface HistoryStore {
  /** Names it in messages. */
  label: string
  /** Reads on the first call only. */
  table(): HistoryTable
  /** Starts to read while the test files load. The function that it gives waits for the rest. */
  readAhead?(): Promise<() => Promise<void>>
  /** Adds to what the store holds now, which another run may have changed. False if that failed. */
  add(results: RunResults): boolean
}

export interface HistoryFile extends HistoryStore {
  /** As `add`. Nothing is written if `change` returns false. */
  update(change: (table: HistoryTable) => boolean): boolean
}

/** Which history. `configFile` is relative to the root. */
export type HistoryOwner = Pick<RunInfo, 'root' | 'env' | 'configFile'>

interface LoadedHistory {
  table: HistoryTable
  bytes?: Buffer
  /** The file may hold history that this release cannot read, so it must stay as it is. */
  readOnly?: true
}

/** `own-runs` is for `--last-failed`, where the history itself takes only one branch's runs. */
export function historyFile(
  owner: HistoryOwner,
  warn: (message: string) => void,
  kind: 'history' | 'own-runs' = 'history',
): HistoryFile {
  const { root, env } = owner
  const config = configKey(owner)
  const stem = join(root, '.staf', env === 'default' ? kind : `${kind}.${escapeName(env)}`)
  const file = `${stem}${config && `@${escapeName(config).replaceAll('%2e', '.')}`}.json`
  // Earlier releases had one file for all configs. The usual config takes it over, and leaves a copy for the others.
  const sharedCopy = `${stem}@.json`
  const displayName = `.staf/${basename(file)}`
  const warned = new Set<string>()
  let loaded: LoadedHistory | undefined

  function warnOnce(message: string): void {
    if (!warned.has(message)) warn(message)
    warned.add(message)
  }

  function read(isLocked: boolean): LoadedHistory {
    let bytes: Buffer
    try {
      bytes = readFileSync(file)
    } catch (error) {
      if (['ENOENT', 'ENOTDIR'].includes(errorCode(error)))
        return { table: (config && (earlierTable(sharedCopy) ?? earlierTable(`${stem}.json`))) || new HistoryTable() }
      warnOnce(`${displayName} cannot be read (${errorCode(error)}). This run neither uses nor records history.`)
      return { table: new HistoryTable(), readOnly: true }
    }
    if (loaded?.bytes?.equals(bytes)) return loaded
    const parsed = parseHistory(bytes.toString())
    if (parsed.state === 'read') return { table: parsed.table, bytes }
    if (parsed.state === 'damaged') return renameDamagedFile(isLocked)
    warnOnce(
      `${displayName} has format version ${parsed.version}, and this staf reads version ${HISTORY_VERSION}. It is left as it is, and this run neither uses nor records history. Upgrade staf, or delete the file.`,
    )
    return { table: new HistoryTable(), readOnly: true }
  }

  function renameDamagedFile(isLocked: boolean): LoadedHistory {
    try {
      // Another run may have replaced the damaged file since it was read.
      if (!isLocked) return withLock(file, () => read(true))
      renameFile(file, `${file}.damaged`)
      warnOnce(`${displayName} is damaged. It was renamed to ${displayName}.damaged, and history starts again.`)
      return { table: new HistoryTable() }
    } catch (error) {
      warnOnce(`${displayName} is damaged, and cannot be renamed (${errorCode(error)}). This run has no history.`)
      return { table: new HistoryTable(), readOnly: true }
    }
  }

  function update(change: (table: HistoryTable) => boolean): boolean {
    try {
      ensureStateDir(root)
      return withLock(file, () => {
        const { table, bytes, readOnly } = read(true)
        if (readOnly) return false
        if (bytes && !config && table.recordedRuns.length === 0) writeFileSync(sharedCopy, bytes)
        loaded = { table }
        if (change(table)) replaceFile(file, `${file}.${process.pid}.draft`, formatHistory(table))
        return true
      })
    } catch (error) {
      warnOnce(`This run is not recorded in history: ${displayName} cannot be written (${errorCode(error)}).`)
      return false
    }
  }

  return {
    label: displayName,
    table() {
      loaded ??= read(false)
      return loaded.table
    },
    add: (results) => update((table) => addResults(table, results)),
    update,
  }
}

/** Empty for a config that staf finds by itself, so that it keeps its history when it moves from `.js` to `.ts`. */
export function configKey({ configFile }: Pick<HistoryOwner, 'configFile'>): string {
  return configFile === undefined || CONFIG_NAMES.includes(configFile) ? '' : configFile.replace(/\.\w+$/, '')
}

/** The table in `file`, if an earlier release wrote it. */
function earlierTable(file: string): HistoryTable | undefined {
  const parsed = unlessThrows(() => parseHistory(readFileSync(file, 'utf8')))
  return parsed?.state === 'read' && parsed.table.recordedRuns.length === 0 ? parsed.table : undefined
}

export function environmentsWithHistory(owner: HistoryOwner): string[] {
  const names = unlessThrows(() => readdirSync(join(owner.root, '.staf'))) ?? []
  return names
    .map((name) => /^history(?:\.([^@]*))?(?:@(.+))?\.json$/.exec(name))
    .filter((match) => match && decodeURIComponent(match[2] ?? '') === configKey(owner))
    .map((match) => decodeURIComponent(match?.[1] ?? 'default'))
    .sort()
}

/** Capitals are escaped too, since some file systems do not tell `QA` from `qa`. */
function escapeName(name: string): string {
  return name.replace(/[^a-z0-9_-]+/g, (text) => Buffer.from(text).toString('hex').replace(/../g, '%$&'))
}

function errorCode(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? (error as Error).message
}

/** A holder needs well under a second, so a lock of this age belongs to a process that died. */
const STALE_AFTER_MS = 10_000
const LOCK_TIMEOUT_MS = 30_000
const POLL_INTERVAL_MS = 5

/** Lets one process at a time change a history file. */
function withLock<T>(file: string, change: () => T): T {
  const lock = `${file}.lock`
  const deadline = realTime().now() + LOCK_TIMEOUT_MS
  while (!tryCreate(lock)) {
    if (realTime().now() > deadline) throw new Error(`${lock} is held by another run`)
    if (isStale(lock)) removeStaleLock(lock)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_INTERVAL_MS)
  }
  try {
    return change()
  } finally {
    retryWhileBusy(() => rmSync(lock, { force: true }))
  }
}

function tryCreate(lock: string): boolean {
  try {
    // Windows refuses the name of a file that is still being removed.
    closeSync(retryWhileBusy(() => openSync(lock, 'wx')))
    return true
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false
    throw error
  }
}

/** A lock dated in the future is stale too: it was restored from a CI cache, written by a machine with another clock. */
function isStale(lock: string): boolean {
  const stats = statSync(lock, { throwIfNoEntry: false })
  return stats !== undefined && Math.abs(realTime().now() - stats.mtimeMs) > STALE_AFTER_MS
}

/** Takes a second lock, so that one waiter cannot remove the lock that another has just acquired. */
function removeStaleLock(lock: string): void {
  const guard = `${lock}.break`
  if (tryCreate(guard)) {
    if (isStale(lock)) rmSync(lock, { force: true })
    rmSync(guard, { force: true })
  } else if (isStale(guard)) rmSync(guard, { force: true })
}
