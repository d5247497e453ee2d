/**
 * Windows has no process groups, and its list of processes comes from PowerShell, which is slow and may be blocked. So a
 * process that staf started is known by a marker: a file that is held open for just as long as the process lives.
 */
import type { ChildProcess } from 'node:child_process'
import { constants } from 'node:fs'
import { join } from 'node:path'
import { unlessThrows } from '../values/functions'
import { isLockedAgainst, OPEN_EXCLUSIVE } from './busy-files'
import { outputLines } from './programs'
import { closeSync, openSync, rmSync, writeFileSync } from './real-fs'

/** libuv's flag for a file that Windows deletes when it is closed, also by the death of its process. */
const OPEN_TEMPORARY = 0x40
const MARKER = 'marker:'

export interface WindowsProcess {
  pid: number
  parent: number
  started: string
}

/**
 * Marks this process, or a child until its exit is seen. Until then Node holds the child's handle, so its id is not
 * reused. Returns a value to use as the start time, or undefined if no marker can be written.
 */
export function markProcess(child?: ChildProcess): string | undefined {
  const file = temporaryFile('process')
  try {
    const descriptor = openSync(file, constants.O_CREAT | constants.O_WRONLY | OPEN_EXCLUSIVE | OPEN_TEMPORARY)
    child?.once('exit', () => closeSync(descriptor))
    return MARKER + file
  } catch {
    return undefined
  }
}

export const isMarker = (started: string): boolean => started.startsWith(MARKER)

export const isMarkerHeld = (started: string): boolean =>
  isLockedAgainst(started.slice(MARKER.length), constants.O_RDONLY)

let isPowerShellUsable = true

/** Every process. Once PowerShell has failed to answer, it is not started again, and the list is empty. */
export function listWindowsProcesses(): WindowsProcess[] {
  if (!isPowerShellUsable) return []
  const row = `'{0} {1} {2}' -f $_.ProcessId, $_.ParentProcessId, $_.CreationDate.ToFileTimeUtc()`
  const others = 'Where-Object { $_.CreationDate -and $_.ProcessId -ne $PID }'
  const script = `Get-CimInstance Win32_Process | ${others} | ForEach-Object { ${row} }`
  const flags = ['-NoProfile', '-NonInteractive', '-Command']
  const rows = toProcesses(outputLines(systemProgram('WindowsPowerShell\\v1.0\\powershell.exe'), [...flags, script]))
  isPowerShellUsable = rows.length > 0
  return rows
}

/** Kills a process and all its descendants. The caller checks that the id has not been reused. */
export function killWindowsTree(pid: number): void {
  if (outputLines(systemProgram('taskkill.exe'), ['/pid', String(pid), '/t', '/f'])) return
  const table = listByScriptHost()
  const members = new Set([pid])
  for (const member of members) for (const row of table) if (row.parent === member) members.add(row.pid)
  // A member may have ended with its parent.
  for (const member of members) unlessThrows(() => process.kill(member, 'SIGKILL'))
}

const LIST_SCRIPT = `On Error Resume Next
For Each p In GetObject("winmgmts:\\\\.\\root\\cimv2").ExecQuery("SELECT * FROM Win32_Process")
  started = "0"
  started = Left(p.CreationDate, 21)
  WScript.Echo p.ProcessId & " " & p.ParentProcessId & " " & started
Next
`

/** For where taskkill is blocked or cannot end a tree, as under Wine. */
function listByScriptHost(): WindowsProcess[] {
  const file = temporaryFile('vbs')
  try {
    writeFileSync(file, LIST_SCRIPT.replaceAll('\n', '\r\n'), { flag: 'wx' })
    const lines = outputLines(systemProgram('cscript.exe'), ['//nologo', file])
    rmSync(file)
    return toProcesses(lines)
  } catch {
    return []
  }
}

/** Each line has an id, the parent's id, and a start time that sorts as text. */
export function toProcesses(lines: string[][] = []): WindowsProcess[] {
  const rows = lines.filter(([pid = '', parent = '']) => /^\d+$/.test(pid) && /^\d+$/.test(parent))
  const startOf = new Map(rows.map(([pid, , started = '']) => [pid, started]))
  return rows.map(([pid, parent, started = '']) => {
    const parentStarted = startOf.get(parent)
    // Windows keeps a dead parent's id, which a younger process may have taken since.
    const hasParent = parentStarted !== undefined && parentStarted <= started
    return { pid: Number(pid), parent: hasParent ? Number(parent) : -1, started }
  })
}

/** By its full path, since Windows would look in the working directory first. */
function systemProgram(name: string): string {
  return join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', name)
}

function temporaryFile(extension: string): string {
  const { tmpdir }: typeof import('node:os') = require('node:os')
  return join(tmpdir(), `staf-${process.pid}-${crypto.randomUUID()}.${extension}`)
}
