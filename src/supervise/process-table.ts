/** Reads the system's list of processes, and tells a process from a later one with the same id. */
import { readdirSync, readFileSync } from 'node:fs'

/** An id alone may be reused. With the time of the start, it names one process for good. */
export interface Identity {
  pid: number
  started: string
}

interface ProcessRow extends Identity {
  parent: number
  group: number
  /** It has begun to exit, and its sockets may be closed already. Only Linux tells. */
  exiting?: boolean
}

export function identify(pid: number): Identity | undefined {
  const [row] = readProcesses(pid)
  return row && { pid, started: row.started }
}

export function isRunning(identity: Identity | undefined): boolean {
  return identity !== undefined && identify(identity.pid)?.started === identity.started
}

export function isDeadOrDying({ pid, started }: Identity): boolean {
  const [row] = readProcesses(pid)
  return row?.started !== started || row.exiting === true
}

/** Signals the process only if its id still belongs to it. */
export function signalProcess(identity: Identity | undefined, signal: 'SIGTERM' | 'SIGKILL' | 'SIGCONT'): void {
  if (!identity || !isRunning(identity)) return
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
  return process.platform === 'win32' ? readCim(pid) : readPs(pid)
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
  return outputLines('ps', [...(only === undefined ? ['-A'] : ['-p', String(only)]), ...columns])
    .filter(([, , , state]) => !state?.startsWith('Z'))
    .map(([pid, parent, group, , ...time]) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      started: time.join(' '),
    }))
}

function readCim(only?: number): ProcessRow[] {
  const filter = only === undefined ? '' : `-Filter 'ProcessId=${only}'`
  const row = `'{0} {1} {2}' -f $_.ProcessId, $_.ParentProcessId, $_.CreationDate.ToFileTimeUtc()`
  const script = `Get-CimInstance Win32_Process ${filter} | Where-Object CreationDate | ForEach-Object { ${row} }`
  const rows = outputLines('powershell.exe', ['-NoProfile', '-NonInteractive', '-Command', script])
  const startOf = new Map(rows.map(([pid, , started]) => [pid, Number(started)]))
  // Windows keeps a dead parent's id, which a younger process may have taken since.
  return rows.map(([pid, parent, started = '']) => ({
    pid: Number(pid),
    parent: (startOf.get(parent) ?? Infinity) <= Number(started) ? Number(parent) : -1,
    group: -1,
    started,
  }))
}

function outputLines(program: string, args: string[]): string[][] {
  try {
    const env = { ...process.env, LC_ALL: 'C', TZ: 'UTC' }
    // Linux never gets here, and so starts without this module.
    const { execFileSync }: typeof import('node:child_process') = require('node:child_process')
    return execFileSync(program, args, {
      encoding: 'utf8',
      env,
      stdio: ['ignore', 'pipe', 'ignore'],
      windowsHide: true,
    })
      .split('\n')
      .filter((line) => line.trim() !== '')
      .map((line) => line.trim().split(/\s+/))
  } catch {
    return []
  }
}

function readOrEmpty(file: string): string {
  try {
    return readFileSync(file, 'utf8')
  } catch {
    return ''
  }
}
