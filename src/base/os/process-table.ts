/** Reads the system's list of processes, and tells a process from a later one with the same id. */
import type { ChildProcess } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { outputLines } from './program-output'
import { IS_WINDOWS } from './system'
import { isMarker, isMarkerHeld, listWindowsProcesses, markProcess } from './windows-processes'

/** An id alone may be reused. With the time of the start, it is unique. */
export interface Identity {
  pid: number
  started: string
}

interface ProcessRow extends Identity {
  parent: number
  group: number
  /** It has begun to exit, and its sockets may be closed already. Known only on Linux. */
  exiting?: boolean
}

let ownIdentity: Identity | undefined

export function identifySelf(): Identity | undefined {
  ownIdentity ??= identify(process.pid)
  return ownIdentity
}

/**
 * Call it before the child's exit has been seen. On Windows, the answer holds only while this process lives.
 * @internal Its declaration would make users install @types/node.
 */
export function identifyChild(child: ChildProcess): Identity | undefined {
  return child.pid === undefined ? undefined : identify(child.pid, child)
}

function identify(pid: number, child?: ChildProcess): Identity | undefined {
  const started = (IS_WINDOWS ? markProcess(child) : undefined) ?? readProcesses(pid)[0]?.started
  return started === undefined ? undefined : { pid, started }
}

/** Whether any process has this id. */
export function isInUse(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM'
  }
}

export function isRunning(identity: Identity | undefined): boolean {
  if (identity === undefined) return false
  const { pid, started } = identity
  if (IS_WINDOWS && !isInUse(pid)) return false
  return isMarker(started) ? isMarkerHeld(started) : readProcesses(pid)[0]?.started === started
}

/** It is asked after each failed attempt, so on Windows it goes by the id alone and starts no program. */
export function isDeadOrDying({ pid, started }: Identity): boolean {
  if (IS_WINDOWS) return !isInUse(pid)
  const [row] = readProcesses(pid)
  return row?.started !== started || row.exiting === true
}

/** Signals the process only if its id still belongs to it. Windows has only SIGKILL, so there the others do nothing. */
export function signalProcess(identity: Identity | undefined, signal: 'SIGTERM' | 'SIGKILL' | 'SIGCONT'): void {
  if (!identity || (IS_WINDOWS && signal !== 'SIGKILL') || !isRunning(identity)) return
  try {
    process.kill(identity.pid, signal)
  } catch {
    // It ended just now, or runs as another user.
  }
}

/** Every live process, or just `pid`. A zombie does not count. */
export function readProcesses(pid?: number): ProcessRow[] {
  if (pid !== undefined && !(Number.isInteger(pid) && pid > 0)) return []
  if (process.platform === 'linux') return readProc(pid)
  if (!IS_WINDOWS) return readPs(pid)
  return listWindowsProcesses().flatMap((row) => (pid === undefined || row.pid === pid ? { ...row, group: -1 } : []))
}

const PF_EXITING = 4

let bootId: string | undefined

function readProc(only?: number): ProcessRow[] {
  bootId ??= readOrEmpty('/proc/sys/kernel/random/boot_id').trim()
  const pids = only === undefined ? readdirSync('/proc').map(Number).filter(Number.isInteger) : [only]
  return pids.flatMap((pid) => {
    const stat = readOrEmpty(`/proc/${pid}/stat`)
    // The name, in brackets, may hold spaces and brackets itself. See proc(5) for the fields after it.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    // A process whose main thread is a zombie holds its ports until its other threads are gone too.
    const ended = fields[0] === 'X' || (fields[0] === 'Z' && Number(fields[17]) <= 1)
    if (stat === '' || ended) return []
    const exiting = (Number(fields[6]) & PF_EXITING) !== 0
    return [{ pid, parent: Number(fields[1]), group: Number(fields[2]), started: `${bootId}:${fields[19]}`, exiting }]
  })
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
  try {
    return readFileSync(file, 'utf8')
  } catch {
    return ''
  }
}
