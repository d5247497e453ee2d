/** Finds and ends a process together with its descendants. */
import type { ChildProcess } from 'node:child_process'
import { realTime } from '../globals/real-time'
import {
  identifyChild,
  isPidInUse,
  isRunning,
  type ProcessIdentity,
  readProcesses,
  signalProcess,
} from './process-table'
import { IS_WINDOWS } from './system'
import { isMarker, killWindowsTree } from './windows-processes'

const POLL_INTERVAL_MS = 15
/** A process that outlasts SIGKILL for this long is stuck in the kernel, or belongs to another user. */
const KILL_TIMEOUT_MS = 5000
/** How long the descendants that Windows ended with their parent get to exit. */
const DESCENDANT_EXIT_TIMEOUT_MS = 1000

/**
 * Those of `known` that still run, their descendants, and the members of groups that they lead.
 * Pass `group` only for a leader that has just ended: an old group id may have been reused.
 */
export function findTree(known: readonly ProcessIdentity[], group?: number): ProcessIdentity[] {
  const table = readProcesses().filter((row) => row.pid !== process.pid)
  const marked = known.filter((each) => isMarker(each.started) && isRunning(each))
  const isMarked = (row: ProcessIdentity) => marked.some(({ pid }) => pid === row.pid)
  const isKnown = (row: ProcessIdentity) =>
    isMarked(row) || known.some(({ pid, started }) => pid === row.pid && started === row.started)
  const members = new Set(table.filter((row) => row.group === group || isKnown(row)))
  for (const { pid } of members) {
    for (const row of table) if (row.parent === pid || row.group === pid) members.add(row)
  }
  return [...marked, ...[...members].filter((row) => !isMarked(row)).map(({ pid, started }) => ({ pid, started }))]
}

/** Ends children whose exit has not been seen, and their descendants, at once. */
export function killChildren(children: readonly ChildProcess[]): void {
  if (IS_WINDOWS) for (const { pid } of children) killWindowsTree(pid as number)
  else if (children.length > 0) {
    const roots = children.flatMap((child) => identifyChild(child) ?? [])
    for (const member of findTree(roots)) signalProcess(member, 'SIGKILL')
  }
}

/** Sends SIGTERM to the tree, and SIGKILL to what is left of it after `grace`. Windows ends it at once. */
export async function endTree(known: readonly ProcessIdentity[], grace: number, group?: number): Promise<void> {
  if (IS_WINDOWS) return endWindowsTree(known)
  const { now } = realTime()
  const killAt = now() + grace
  let members = findTree(known, group)
  while (members.length > 0 && now() < killAt + KILL_TIMEOUT_MS) {
    const isGraceful = now() < killAt
    for (const member of members) signalProcess(member, isGraceful ? 'SIGTERM' : 'SIGKILL')
    await whenEnded(members, isGraceful ? killAt - now() : KILL_TIMEOUT_MS)
    members = findTree(members, group)
  }
}

/** The first process usually takes the others with it, and then no list of processes is needed. */
async function endWindowsTree(known: readonly ProcessIdentity[]): Promise<void> {
  for (const member of known) {
    if (!isRunning(member)) continue
    killWindowsTree(member.pid)
    await waitWhile(() => isPidInUse(member.pid), KILL_TIMEOUT_MS)
    await waitWhile(() => known.some(({ pid }) => isPidInUse(pid)), DESCENDANT_EXIT_TIMEOUT_MS)
  }
}

/** Resolves to whether all had ended within `timeout`. */
export function whenEnded(processes: readonly (ProcessIdentity | undefined)[], timeout: number): Promise<boolean> {
  return waitWhile(() => processes.some(isRunning), timeout)
}

async function waitWhile(condition: () => boolean, timeout: number): Promise<boolean> {
  const { now, sleep } = realTime()
  const deadline = now() + timeout
  while (condition()) {
    if (now() >= deadline) return false
    await sleep(POLL_INTERVAL_MS)
  }
  return true
}
