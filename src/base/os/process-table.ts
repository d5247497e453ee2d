/** Reads the system's list of processes, and tells a process from a later one with the same id. */
import type { ChildProcess } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { uptime } from 'node:os'
import { unlessThrows } from '../values/functions'
import { isLockedAgainst, OPEN_EXCLUSIVE } from './busy-files'
import { outputLines } from './programs'
import { IS_WINDOWS } from './system'
import { isMarker, isMarkerHeld, listWindowsProcesses, markProcess } from './windows-processes'

/** A pid may be reused, but together with the start time it is unique. */
export interface ProcessIdentity {
  pid: number
  started: string
}

interface ProcessRow extends ProcessIdentity {
  parent: number
  group: number
  /** It has begun to exit, and its sockets may be closed already. Known only on Linux. */
  exiting?: boolean
}

/** Linux counts a process's start time in hundredths of a second since boot. */
const MS_PER_TICK = 10
const CLOCK_TOLERANCE_MS = 2000

let ownIdentity: ProcessIdentity | undefined

export function identifySelf(): ProcessIdentity | undefined {
  ownIdentity ??= identify(process.pid)
  return ownIdentity
}

/**
 * Call it before the child's exit has been seen. On Windows, the answer holds only while this process lives.
 * @internal Its declaration would make users install @types/node.
 */
export function identifyChild(child: ChildProcess): ProcessIdentity | undefined {
  return child.pid === undefined ? undefined : identify(child.pid, child)
}

function identify(pid: number, child?: ChildProcess): ProcessIdentity | undefined {
  const started = (IS_WINDOWS ? markProcess(child) : undefined) ?? readProcesses(pid)[0]?.started
  return started === undefined ? undefined : { pid, started }
}

/** Whether any process has this id. */
export function isPidInUse(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM'
  }
}

export function isRunning(identity: ProcessIdentity | undefined): boolean {
  if (identity === undefined) return false
  const { pid, started } = identity
  if (IS_WINDOWS && !isPidInUse(pid)) return false
  return isMarker(started) ? isMarkerHeld(started) : readProcesses(pid)[0]?.started === started
}

/** It runs after each failed attempt, so on Windows it checks only the id and starts no program. */
export function isDeadOrDying({ pid, started }: ProcessIdentity): boolean {
  if (IS_WINDOWS) return !isPidInUse(pid)
  const [row] = readProcesses(pid)
  return row?.started !== started || row.exiting === true
}

/** Whether the process that opened `file` at `openedAt` is alive. Containers and Windows reuse ids at once. */
export function isStillWriting(pid: number, file: string, openedAt: number): boolean {
  if (!isPidInUse(pid)) return false
  if (IS_WINDOWS) return isLockedAgainst(file, OPEN_EXCLUSIVE)
  const startedAt =
    process.platform === 'linux' ? linuxStartTime(pid) : Date.parse(`${readProcesses(pid)[0]?.started} UTC`)
  return Number.isNaN(startedAt) || startedAt <= openedAt + CLOCK_TOLERANCE_MS
}

/** Infinity for a zombie, and NaN if it cannot be read. */
function linuxStartTime(pid: number): number {
  const fields = statFields(pid)
  return fields[0] === 'Z' ? Infinity : Date.now() - uptime() * 1000 + Number(fields[19]) * MS_PER_TICK
}

/** Signals the process only if its id still belongs to it. Windows has only SIGKILL, so there the others do nothing. */
export function signalProcess(identity: ProcessIdentity | undefined, signal: 'SIGTERM' | 'SIGKILL' | 'SIGCONT'): void {
  if (!identity || (IS_WINDOWS && signal !== 'SIGKILL') || !isRunning(identity)) return
  // It may have ended just now, or run as another user.
  unlessThrows(() => process.kill(identity.pid, signal))
}

/** Every live process, or just `pid`. A zombie does not count. */
export function readProcesses(pid?: number): ProcessRow[] {
  if (pid !== undefined && !(Number.isInteger(pid) && pid > 0)) return []
  if (process.platform === 'linux') return readProc(pid)
  if (!IS_WINDOWS) return readPs(pid)
  return listWindowsProcesses().flatMap((row) => (pid === undefined || row.pid === pid ? { ...row, group: -1 } : []))
}

const PF_EXITING = 4
/** A process that was killed has only this pending signal until it next runs. */
const SIGKILL_BIT = 1 << 8

let bootId: string | undefined

function readProc(only?: number): ProcessRow[] {
  bootId ??= readOrEmpty('/proc/sys/kernel/random/boot_id').trim()
  const pids = only === undefined ? readdirSync('/proc').map(Number).filter(Number.isInteger) : [only]
  return pids.flatMap((pid) => {
    const fields = statFields(pid)
    // A process whose main thread is a zombie holds its ports until its other threads are gone too.
    const ended = fields[0] === 'X' || (fields[0] === 'Z' && Number(fields[17]) <= 1)
    if (fields[0] === '' || ended) return []
    const exiting = ((Number(fields[6]) & PF_EXITING) | (Number(fields[28]) & SIGKILL_BIT)) !== 0
    return [{ pid, parent: Number(fields[1]), group: Number(fields[2]), started: `${bootId}:${fields[19]}`, exiting }]
  })
}

/** The fields of proc(5) that follow the name, which may itself hold spaces and brackets. */
function statFields(pid: number): string[] {
  const stat = readOrEmpty(`/proc/${pid}/stat`)
  return stat.slice(stat.lastIndexOf(')') + 2).split(' ')
}

function readPs(only?: number): ProcessRow[] {
  const columns = ['pid', 'ppid', 'pgid', 'stat', 'lstart'].flatMap((column) => ['-o', `${column}=`])
  return (outputLines('ps', [...(only === undefined ? ['-A'] : ['-p', String(only)]), ...columns]) ?? [])
    .filter(([, , , state]) => !state?.startsWith('Z'))
    .map(([pid, parent, group, , ...time]) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      started: time.join(' '),
    }))
}

function readOrEmpty(file: string): string {
  return unlessThrows(() => readFileSync(file, 'utf8')) ?? ''
}
