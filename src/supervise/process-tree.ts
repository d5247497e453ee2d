/** Finds and ends a process together with all that it started. */
import { realTime } from '../model/real-time'
import { type Identity, isRunning, readProcesses, signalProcess } from './process-table'

const POLL = 15
/** A process that outlasts SIGKILL for this long is stuck in the kernel, or not ours to end. */
const KILL_PATIENCE = 5000

/**
 * Those of `known` that still run, their descendants, and the members of groups that they lead.
 * Pass `group` only for a leader that has just ended: an old group id may have been reused.
 */
export function findTree(known: readonly Identity[], group?: number): Identity[] {
  const table = readProcesses().filter((row) => row.pid !== process.pid)
  const isKnown = (row: Identity) => known.some(({ pid, started }) => pid === row.pid && started === row.started)
  const members = new Set(table.filter((row) => row.group === group || isKnown(row)))
  for (const { pid } of members) {
    for (const row of table) if (row.parent === pid || row.group === pid) members.add(row)
  }
  return [...members].map(({ pid, started }) => ({ pid, started }))
}

/** Sends SIGTERM to the tree, and SIGKILL to what is left of it after `grace`. */
export async function endTree(known: readonly Identity[], grace: number, group?: number): Promise<void> {
  const { now } = realTime()
  const killAt = now() + grace
  let members = findTree(known, group)
  while (members.length > 0 && now() < killAt + KILL_PATIENCE) {
    const polite = now() < killAt
    for (const member of members) signalProcess(member, polite ? 'SIGTERM' : 'SIGKILL')
    await whenEnded(members, polite ? killAt - now() : KILL_PATIENCE)
    members = findTree(members, group)
  }
}

/** Resolves to whether all had ended within `patience`. */
export async function whenEnded(processes: readonly (Identity | undefined)[], patience: number): Promise<boolean> {
  const { now, sleep } = realTime()
  const deadline = now() + patience
  while (processes.some(isRunning)) {
    if (now() >= deadline) return false
    await sleep(POLL)
  }
  return true
}
