/** The child process behind a worker: its pipes, its heartbeat and its process group. */
import { type ChildProcess, spawn } from 'node:child_process'
import type { Socket } from 'node:net'
import { join } from 'node:path'
import type { Readable, Writable } from 'node:stream'
import { realTime, waitAtMost } from '../../../../base/globals/real-time'
import { isDebugging, withoutEvalFlags } from '../../../../base/os/environment'
import { HAS_PROCESS_GROUPS } from '../../../../base/os/system'
import { unlessThrows } from '../../../../base/values/functions'
import { jsonLineReader } from '../../../../base/values/to-json'
import { debugLog } from '../../../guard/debug-log'
import type { StreamName } from '../../../guard/terminal'
import { TIMINGS } from '../../../guard/timings'
import { HEARTBEATS } from '../../../guard/watchdog-state'
import { DESCRIPTORS, encode, type ParentMessage, type WorkerMessage } from '../messages'

export interface Exit {
  code: number | null
  signal: string | null
  /** Completes "the worker ...". */
  description: string
  isFromOutside: boolean
}

interface ProcessListener {
  message(message: WorkerMessage): void
  output(stream: StreamName, text: string): void
  /** Its watchdog has sent no heartbeat for this long, so the whole process is frozen. */
  silent(milliseconds: number): void
  /** Comes last, once all that it sent has been read. */
  exited(exit: Exit): void
}

/** What an operator, a container or the kernel sends. A crash raises another signal, or leaves an exit code. */
const OUTSIDE_SIGNALS = ['SIGKILL', 'SIGTERM', 'SIGINT', 'SIGHUP', 'SIGQUIT']
const STDERR_TAIL_LENGTH = 8000
const MAX_LINE_LENGTH = 65_536
const CHECK_INTERVAL_MS = 4 * TIMINGS.watchdogTick
/** How long a process that left the group may hold the worker's stdout open. */
const DRAIN_TIMEOUT_MS = 250

export class WorkerProcess {
  private readonly child: ChildProcess
  /** Why its parent killed it. */
  private cause: string | undefined
  /** Where Node explains a crash. */
  private stderrTail = ''
  private silence = 0
  private hasExited = false
  private cancelCheck: (() => void) | undefined

  constructor(
    number: number,
    private readonly listener: ProcessListener,
  ) {
    this.child = spawn(process.execPath, [...nodeFlags(), join(__dirname, 'worker.js')], {
      env: { ...process.env, STAF_WORKER: String(number) },
      // A group of its own: Ctrl-C reaches only the run, and one signal ends all that the worker has started.
      detached: HAS_PROCESS_GROUPS,
      windowsHide: true,
      stdio: ['ignore', 'pipe', 'pipe', 'overlapped', 'pipe', 'pipe'],
    })
    this.child.on('error', (error) => {
      if (this.child.pid === undefined) listener.exited(this.exitOf(null, null, error.message))
    })
    debugLog?.(`worker ${number} started, pid ${this.child.pid}`)
    if (debugLog) this.child.on('exit', (code, signal) => debugLog?.(`worker ${number} ended with ${code ?? signal}`))
    if (this.child.pid !== undefined) this.listen()
  }

  send(message: ParentMessage): void {
    if (this.child.pid === undefined) return
    const pipe = this.child.stdio[DESCRIPTORS.toWorker] as Writable
    // The jobs of a batch share one write.
    if (!pipe.writableCorked && message.type === 'run') {
      pipe.cork()
      queueMicrotask(() => pipe.uncork())
    }
    pipe.write(encode(message))
  }

  /** An idle worker does not keep the run alive, so a hook that can never settle is still detected. */
  keepRunAlive(isBusy: boolean): void {
    if (isBusy) this.child.ref()
    else this.child.unref()
  }

  /** `cause` completes "the worker was killed because ...". */
  kill(cause?: string): void {
    if (this.hasExited) return
    this.cause ??= cause
    this.killGroup()
  }

  private listen(): void {
    const { child, listener } = this
    const pipes = child.stdio.slice(1) as Socket[]
    const messages = pipes[DESCRIPTORS.toParent - 1] as Socket
    const heartbeat = pipes[DESCRIPTORS.heartbeat - 1] as Socket
    // A broken pipe means that the worker has died, which `exit` reports.
    for (const pipe of pipes) pipe.on('error', () => {}).unref()
    const onInvalid = (): void => this.kill(`something else wrote to its descriptor ${DESCRIPTORS.toParent}`)
    messages.setEncoding('utf8').on('data', jsonLineReader(listener.message, onInvalid))
    heartbeat.setEncoding('utf8').on('data', (text: string) => {
      this.silence = 0
      if (text.includes(HEARTBEATS.blocked)) this.kill('a call that cannot be interrupted blocked it past the deadline')
    })
    const printed = Promise.all([this.forward('stdout'), this.forward('stderr')])
    const allRead = whenClosed(messages)
    this.checkHeartbeat()
    child.on('exit', async (code, signal) => {
      this.hasExited = true
      this.cancelCheck?.()
      this.killGroup()
      messages.ref()
      await allRead
      await waitAtMost(DRAIN_TIMEOUT_MS, printed)
      for (const pipe of pipes) pipe.destroy()
      await printed
      listener.exited(this.exitOf(code, signal, this.cause))
    })
  }

  private exitOf(code: number | null, signal: string | null, cause: string | undefined): Exit {
    let description = signal ? `was ended by ${signal}` : `exited with code ${code}`
    if (cause !== undefined) description = signal ? `was killed because ${cause}` : `failed: ${cause}`
    else if (signal === 'SIGABRT' && /heap out of memory/.test(this.stderrTail)) description = 'ran out of memory'
    return { code, signal, description, isFromOutside: cause === undefined && OUTSIDE_SIGNALS.includes(signal ?? '') }
  }

  /** Whole lines only, so that another worker's output cannot split a secret before it is masked. */
  private async forward(name: StreamName): Promise<void> {
    const stream = this.child[name] as Readable
    let rest = ''
    stream.setEncoding('utf8').on('data', (text: string) => {
      rest += text
      const end = rest.length > MAX_LINE_LENGTH ? rest.length : rest.lastIndexOf('\n') + 1
      if (name === 'stderr') this.stderrTail = (this.stderrTail + text).slice(-STDERR_TAIL_LENGTH)
      if (end > 0) this.listener.output(name, rest.slice(0, end))
      rest = rest.slice(end)
    })
    await whenClosed(stream)
    if (rest) this.listener.output(name, `${rest}\n`)
  }

  /** It counts checks, not time, so a machine that slept does not make a worker look frozen. */
  private checkHeartbeat(): void {
    const check = (): void => {
      this.silence += CHECK_INTERVAL_MS
      this.listener.silent(this.silence)
      this.checkHeartbeat()
    }
    this.cancelCheck = realTime().after(CHECK_INTERVAL_MS, check, 'unref')
  }

  private killGroup(): void {
    const { pid } = this.child
    // Nothing may be left of the group.
    if (!HAS_PROCESS_GROUPS) unlessThrows(() => this.child.kill('SIGKILL'))
    else if (pid !== undefined) unlessThrows(() => process.kill(-pid, 'SIGKILL'))
  }
}

function whenClosed(stream: Readable): Promise<void> {
  return new Promise((resolve) => stream.once('close', resolve))
}

/** The run's own flags. Under a debugger, each worker listens on a free port. */
function nodeFlags(): string[] {
  const flags = withoutEvalFlags(process.execArgv).filter((flag) => !flag.startsWith('--inspect'))
  return isDebugging() ? [...flags, '--inspect=0'] : flags
}
