/** Starts the `staf` command with two more pipes: one carries its events out, and one carries signals in. */
import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process'
import { join } from 'node:path'
import type { Writable } from 'node:stream'

export const DRIVEN_VARIABLE = 'STAF_DRIVEN'
export const EVENTS_DESCRIPTOR = 3
export const SIGNALS_DESCRIPTOR = 4

/** The value of `DRIVEN_VARIABLE`. */
export interface DrivenSettings {
  sendsEvents: boolean
  /** The arguments come as JSON on stdin. */
  readsArguments: boolean
  /** The command removes it as it ends, since the client that made it may have been killed. */
  temporaryFolder?: string | undefined
}

interface CommandSettings
  extends Pick<SpawnOptions, 'cwd' | 'env' | 'detached'>,
    Pick<DrivenSettings, 'temporaryFolder'> {
  execPath?: string
  execArgv?: readonly string[]
  output: 'pipe' | 'inherit'
  /** `inherit` hands on the events pipe of this process. */
  events: 'pipe' | 'inherit' | 'ignore'
  ipc?: true
}

export interface CommandProcess {
  child: ChildProcess
  /** Unlike `child.kill`, this lets the command end in good order on Windows too. */
  signal(name: NodeJS.Signals): void
}

/** Windows limits a command line to 32,767 characters, which a few hundred ids exceed. */
const MAX_COMMAND_LINE = 8000

export function spawnCommand(args: readonly string[], settings: CommandSettings): CommandProcess {
  const { execPath = process.execPath, execArgv = [], env = process.env } = settings
  const { output, events, ipc, temporaryFolder } = settings
  const readsArguments = args.join(' ').length > MAX_COMMAND_LINE
  const driven: DrivenSettings = { sendsEvents: events !== 'ignore', readsArguments, temporaryFolder }
  const pipes = [readsArguments ? 'pipe' : 'ignore', output, output, events, 'overlapped'] as const
  const child = spawn(execPath, [...execArgv, join(__dirname, 'cli.js'), ...(readsArguments ? [] : args)], {
    cwd: settings.cwd,
    detached: settings.detached,
    env: { ...env, [DRIVEN_VARIABLE]: JSON.stringify(driven) },
    windowsHide: output === 'pipe',
    stdio: ipc ? [...pipes, 'ipc'] : [...pipes],
  })
  const signals = child.stdio[SIGNALS_DESCRIPTOR] as Writable | null | undefined
  // A write fails only if the command has ended, which its exit reports.
  for (const pipe of [child.stdin, signals]) pipe?.on('error', () => {})
  child.stdin?.end(JSON.stringify(args))
  child.on('exit', () => signals?.destroy())
  return { child, signal: (name) => void signals?.write(`${name}\n`) }
}
