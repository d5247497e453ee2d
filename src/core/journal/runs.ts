/** The runs kept in `.staf/runs`: each has a journal `ID.ndjson`, and a folder `ID` for its attachments. */
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { join, relative } from 'node:path'
import { UsageError } from '../../base/errors/usage-error'
import type { RunInfo } from '../../base/model/events'
import { isStillWriting } from '../../base/os/process-table'
import { entriesOf } from '../../base/os/walk'
import { unlessThrows } from '../../base/values/functions'
import { type JournalHead, NewerJournalError, readJournalEnd, readJournalHead, readJournalHeader } from './reader'
import { stateDir } from './state-dir'

export const KEPT_RUNS = 20

/** Run ids sort by start time. */
export function newRunId(startedAt: string): string {
  return `${startedAt.replace(/[-:.]/g, '')}-${process.pid}-${Math.random().toString(36).slice(2, 6)}`
}

export function runFolder(root: string, id: string): string {
  return join(stateDir(root), 'runs', id)
}

export function journalFile(root: string, id: string): string {
  return `${runFolder(root, id)}.ndjson`
}

/** The runs that are no longer being written, newest first. */
export function* finishedRuns(root: string): Generator<{ info: RunInfo; file: string }> {
  for (const id of runIds(root)) {
    const file = journalFile(root, id)
    const head = headOf(file)
    if (head && !isRunning(head, file)) yield { info: head.info, file }
  }
}

/** The journal of the newest of those runs that `matches`. */
export function findRun(root: string, matches: (info: RunInfo, file: string) => boolean): string | undefined {
  for (const { info, file } of finishedRuns(root)) if (matches(info, file)) return file
  return undefined
}

/** As `findRun`, but throws a `UsageError` where a newer journal is too short to tell, since that run may have failed. */
export function findLastRun(root: string, matches: (info: RunInfo) => boolean): string | undefined {
  const found = findRun(root, matches)
  for (const file of runIds(root).map((id) => journalFile(root, id))) {
    if (file === found) break
    if (!existsSync(file) || headOf(file)) continue
    const header = readJournalHeader(file)
    if (header && isRunning({ header }, file)) continue
    const problem = `The journal of the last run, ${relative('.', file)}, is empty or cut short`
    throw new UsageError(
      `${problem}: the run was killed as it started, or the disk was full. Run the tests again, or name a journal.`,
    )
  }
  return found
}

export function isUnfinished(file: string): boolean {
  const end = readJournalEnd(file)
  return end === undefined || end.unfinished === true
}

/** Removes all but the newest runs, and never one that is still running or that `keepRuns` has named. */
export function pruneRuns(root: string): void {
  const old = runIds(root).slice(KEPT_RUNS)
  const kept = old.length > 0 ? Object.values(readKept(root)).flat() : []
  for (const id of old.filter((each) => !kept.includes(each))) {
    const file = journalFile(root, id)
    try {
      const head = headOf(file)
      if (head && isRunning(head, file)) continue
      rmSync(runFolder(root, id), { recursive: true, force: true })
      rmSync(file, { force: true })
    } catch {
      // It belongs to a newer staf or to another user, or another run is pruning it too.
    }
  }
}

/** The live page names the runs that hold some test's latest result, which many small runs would otherwise push out. */
export function keepRuns(root: string, system: string, ids: Iterable<string>): void {
  const [kept, sorted] = [readKept(root), [...ids].sort()]
  if (`${kept[system] ?? []}` === `${sorted}`) return
  // Where it cannot be written, no run can be pruned either.
  unlessThrows(() => writeFileSync(keptFile(root), JSON.stringify({ ...kept, [system]: sorted })))
}

function keptFile(root: string): string {
  return join(stateDir(root), 'kept-runs.json')
}

function readKept(root: string): Record<string, string[]> {
  return Object(unlessThrows(() => JSON.parse(readFileSync(keptFile(root), 'utf8'))))
}

/** Newest first. */
export function runIds(root: string): string[] {
  const names = entriesOf(runFolder(root, '')).flatMap(({ name }) => (/^\d{8}T/.test(name) ? name : []))
  return [...new Set(names.map((name) => name.replace(/\.ndjson$/, '')))].sort().reverse()
}

function headOf(file: string): JournalHead | undefined {
  try {
    return readJournalHead(file)
  } catch (error) {
    if (error instanceof NewerJournalError) throw error
    return undefined
  }
}

export function isRunning({ header, info }: Pick<JournalHead, 'header'> & Partial<JournalHead>, file: string): boolean {
  if (header.host !== hostname() || header.pid === process.pid || readJournalEnd(file)) return false
  return isStillWriting(header.pid, file, header.openedAt ?? Date.parse(info?.startedAt ?? ''))
}
