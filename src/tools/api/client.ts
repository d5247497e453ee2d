/** Runs the `staf` command for a program, and reads its events. */

import type { ChildProcess } from 'node:child_process'
import { constants } from 'node:os'
import { Readable } from 'node:stream'
import type { RunEvent } from '../../base/model/events'
import type { TestList } from '../../base/model/test-list'
import { mergeVariables } from '../../base/os/environment'
import { HAS_PROCESS_GROUPS } from '../../base/os/system'
import { isFolder } from '../../base/os/walk'
import { jsonLineReader } from '../../base/values/to-json'
import { EVENTS_DESCRIPTOR, spawnCommand } from './command-process'

export interface CommandOptions {
  /** Where the command starts, and looks for its config. The default is the working directory. */
  cwd?: string
  /** Flags, paths and ids, as on the command line. */
  args?: readonly string[]
  /** Environment variables, added to those of this process. `undefined` removes one. */
  env?: Record<string, string | undefined>
  /** The Node to run it with. The default is the one of this process. */
  execPath?: string
  /** Flags for Node, such as `--inspect-brk`. */
  execArgv?: readonly string[]
  /** Gets what the command prints, which is otherwise dropped. */
  onOutput?(text: string, stream: 'stdout' | 'stderr'): void
}

export interface ListOptions extends CommandOptions {
  /** Ends the listing, which then rejects with the signal's reason. */
  signal?: AbortSignal
  /** @internal Gets what is needed to watch the project's files. */
  onProject?(project: unknown): void
}

export interface RunHandle {
  /** The events that reporters get, as they happen. They are kept until they are read, and can be read once. */
  events: AsyncIterable<RunEvent>
  /** Acts as Ctrl-C: teardowns run and reports are written. A second call, a second or more later, ends the run at once. */
  cancel(): void
  /** Never rejects. It is 128 and the signal's number if a signal ended the process. */
  exitCode: Promise<number>
}

const STDERR_TAIL_LENGTH = 4000
/** How long a process that the command has left behind may hold its stdout open. */
const DRAIN_TIMEOUT_MS = 250
/** A command whose event loop is blocked cannot obey a second cancel. */
const KILL_TIMEOUT_MS = 5000
/** The command takes two signals within this time for one. */
const REPEAT_MS = 1000

export function startRun(options: CommandOptions = {}): RunHandle {
  return startCommand('run', options)
}

/** A mistake in the config or in `args` is among the `errors`, as a file that does not load is. */
export async function listTests(listOptions: ListOptions = {}): Promise<TestList> {
  const { signal, onProject, ...options } = listOptions
  signal?.throwIfAborted()
  const { events, cancel } = startCommand('list', options)
  signal?.addEventListener('abort', cancel)
  let list: TestList = { tests: [], errors: [], warnings: [] }
  for await (const message of events as AsyncIterable<
    RunEvent | TestList | { type: 'projectDescribed'; project: unknown }
  >) {
    if (!('type' in message)) list = message
    else if (message.type === 'runError') list.errors.push(message.error)
    else if (message.type === 'projectDescribed') onProject?.(message.project)
  }
  signal?.removeEventListener('abort', cancel)
  signal?.throwIfAborted()
  return list
}

/**
 * A command that fails without saying why, as in a crash, gets a `runError` from here.
 * @internal Its declaration would make users install @types/node.
 */
export function startCommand(
  command: string,
  options: CommandOptions,
  { onSpawn, temporaryFolder }: { onSpawn?(child: ChildProcess): void; temporaryFolder?: string } = {},
): RunHandle {
  const { cwd, args = [], execPath, execArgv, onOutput } = options
  if (!Array.isArray(args) || args.some((arg) => typeof arg !== 'string'))
    throw new TypeError("staf/node: args must be an array of strings, such as ['--env', 'staging'].")
  if (!isFolder(cwd ?? '.')) throw new Error(`staf/node: cwd ${cwd} is not a folder.`)
  const { child, signal } = spawnCommand([command, ...args], {
    ...{ cwd, execPath, execArgv, env: mergeVariables(process.env, options.env) },
    ...{ output: 'pipe', events: 'pipe', temporaryFolder },
    // In a group of its own, the run gets one signal when Ctrl-C ends the client.
    detached: HAS_PROCESS_GROUPS,
  })
  onSpawn?.(child)
  // It holds events until they are read, so that a slow reader never holds up the run.
  const queue = new Readable({ objectMode: true, read() {} })
  let stderrTail = ''
  let state: 'starting' | 'running' | 'explained' = 'starting'
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream]?.setEncoding('utf8').on('data', (text: string) => {
      if (stream === 'stderr') stderrTail = (stderrTail + text).slice(-STDERR_TAIL_LENGTH)
      onOutput?.(text, stream)
    })
  }
  const onMessage = (message: RunEvent): void => {
    if (message.type === 'runStarted') state = 'running'
    else if (message.type === 'runEnded' || state === 'starting') state = 'explained'
    queue.push(message)
  }
  const read = jsonLineReader(onMessage, () => {})
  ;(child.stdio[EVENTS_DESCRIPTOR] as Readable | undefined)?.setEncoding('utf8').on('data', read)
  const exitCode = new Promise<number>((resolve) => {
    const end = (code: number, problem: string | undefined): void => {
      if (problem) queue.push({ type: 'runError', error: { name: 'Error', message: problem, stack: '', file: '' } })
      queue.push(null)
      resolve(code)
    }
    child.on('error', (error) => child.pid === undefined && end(1, `staf could not be started: ${error.message}`))
    child.on('exit', () =>
      setTimeout(() => [child.stdout, child.stderr].map((each) => each?.destroy()), DRAIN_TIMEOUT_MS).unref(),
    )
    child.on('close', (code, name) => {
      if (child.pid === undefined) return
      const how = name ? `was ended by ${name}` : `ended with exit code ${code}`
      const isExplained = state === 'explained' || code === 0 || cancelledAt !== undefined
      end(
        name ? 128 + constants.signals[name] : (code as number),
        isExplained ? undefined : stderrTail.trim() ? `staf ${how}:\n${stderrTail.trim()}` : `staf ${how}.`,
      )
    })
  })
  let cancelledAt: number | undefined
  const cancel = (): void => {
    cancelledAt ??= performance.now()
    signal('SIGINT')
    if (performance.now() - cancelledAt > REPEAT_MS) setTimeout(() => child.kill('SIGKILL'), KILL_TIMEOUT_MS).unref()
  }
  return { events: queue[Symbol.asyncIterator](), cancel, exitCode }
}
