/** Tells whether a process id still means the process that wrote a journal. */
import { readFileSync } from 'node:fs'
import { uptime } from 'node:os'
import { clashesWithOpen, OPEN_EXCLUSIVE } from './busy-files'
import { isInUse, readProcesses } from './process-table'
import { IS_WINDOWS } from './system'

/** Linux counts a process's start in hundredths of a second since boot. */
const MS_PER_TICK = 10
const CLOCK_TOLERANCE_MS = 2000

/** Whether the process that opened `file` at `openedAt` lives. Containers and Windows reuse ids at once. */
export function isStillWriting(pid: number, file: string, openedAt: number): boolean {
  if (!isInUse(pid)) return false
  if (IS_WINDOWS) return clashesWithOpen(file, OPEN_EXCLUSIVE)
  const startedAt =
    process.platform === 'linux' ? startInProc(pid) : Date.parse(`${readProcesses(pid)[0]?.started} UTC`)
  return Number.isNaN(startedAt) || startedAt <= openedAt + CLOCK_TOLERANCE_MS
}

/** Infinity for a zombie, and NaN if it cannot be read. */
function startInProc(pid: number): number {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8')
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    return fields[0] === 'Z' ? Infinity : Date.now() - uptime() * 1000 + Number(fields[19]) * MS_PER_TICK
  } catch {
    return Number.NaN
  }
}
