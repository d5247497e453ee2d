/** Tells whether a process id still means the process that wrote a journal. */
import { readFileSync } from 'node:fs'
import { uptime } from 'node:os'

/** Linux counts a process's start in hundredths of a second since boot. */
const MILLISECONDS_A_TICK = 10
const CLOCK_SLACK = 2000

/** Whether the process lives and, where the system tells, had started by `time`. A container reuses its ids at once. */
export function startedBy(pid: number, time: number): boolean {
  try {
    process.kill(pid, 0)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') return false
  }
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8')
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    const startedAt = Date.now() - uptime() * 1000 + Number(fields[19]) * MILLISECONDS_A_TICK
    return fields[0] !== 'Z' && startedAt <= time + CLOCK_SLACK
  } catch {
    return true
  }
}
