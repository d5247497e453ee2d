/** The child process behind a worker: its pipes, its pulse and its process group. */
import { type ChildProcess, spawn } from 'node:child_process'
import type { Socket } from 'node:net'
import { join } from 'node:path'
import type { Readable, Writable } from 'node:stream'
import { withoutScript } from '../model/node-flags'
import { realTime } from '../model/real-time'
import { isDebugging } from './debugging'
import type { StreamName } from './terminal'
import { PULSES } from './watchdog-state'
import { DESCRIPTORS, encode, type News, type Order, readMessages } from './worker-messages'

export interface Exit {
  code: number | null
  signal: string | null
  /** Why its parent killed it, or could not start it. */
  cause: string | undefined
  /** The end of what it wrote straight to its stderr, where Node explains a crash. */
  lastWords: string
}

interface ProcessListener {
  news(news: News): void
  output(stream: StreamName, text: string): void
  /** Its watchdog has not been heard for this long, so the whole process is frozen. */
  silent(milliseconds: number): void
  /** Comes last, once all that it sent has been read. */
  exited(exit: Exit): void
}

const LAST_WORDS = 8000
const LONGEST_LINE = 65_536
const CHECK = 1000
/** How long a process that left the group may hold the worker's stdout open. */
const DRAIN = 250

export class WorkerProcess {
  private readonly child: ChildProcess
  private cause: string | undefined
  private lastWords = ''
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
      detached: process.platform !== 'win32',
      windowsHide: true,
      stdio: ['ignore', 'pipe', 'pipe', 'overlapped', 'pipe', 'pipe'],
    })
    this.child.on('error', (error) => {
      if (this.child.pid === undefined)
        listener.exited({ code: null, signal: null, cause: error.message, lastWords: '' })
    })
    if (this.child.pid !== undefined) this.listen()
  }

  send(order: Order): void {
    if (this.child.pid !== undefined) (this.child.stdio[DESCRIPTORS.orders] as Writable).write(encode(order))
  }

  /** An idle worker does not keep the run alive, so a hook that can never settle is still found out. */
  holdRun(holds: boolean): void {
    if (holds) this.child.ref()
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
    const [news, pulse] = [pipes[DESCRIPTORS.news - 1], pipes[DESCRIPTORS.pulse - 1]] as [Socket, Socket]
    // A broken pipe means that the worker has died, which `exit` tells.
    for (const pipe of pipes) pipe.on('error', () => {}).unref()
    readMessages(news, listener.news, () => this.kill(`something else wrote to its descriptor ${DESCRIPTORS.news}`))
    pulse.setEncoding('utf8').on('data', (text: string) => {
      this.silence = 0
      if (text.includes(PULSES.blocked)) this.kill('a call that cannot be interrupted blocked it past the deadline')
    })
    const printed = Promise.all([this.passOn('stdout'), this.passOn('stderr')])
    const allRead = whenClosed(news)
    this.checkPulse()
    child.on('exit', async (code, signal) => {
      this.hasExited = true
      this.cancelCheck?.()
      this.killGroup()
      news.ref()
      await allRead
      await new Promise<void>((resolve) => {
        const cancel = realTime().after(DRAIN, resolve)
        void printed.then(cancel).then(resolve)
      })
      for (const pipe of pipes) pipe.destroy()
      await printed
      listener.exited({ code, signal, cause: this.cause, lastWords: this.lastWords })
    })
  }

  /** Whole lines only, so that no secret is split before it is masked. */
  private async passOn(name: StreamName): Promise<void> {
    const stream = this.child[name] as Readable
    let rest = ''
    stream.setEncoding('utf8').on('data', (text: string) => {
      rest += text
      const end = rest.length > LONGEST_LINE ? rest.length : rest.lastIndexOf('\n') + 1
      if (name === 'stderr') this.lastWords = (this.lastWords + text).slice(-LAST_WORDS)
      if (end > 0) this.listener.output(name, rest.slice(0, end))
      rest = rest.slice(end)
    })
    await whenClosed(stream)
    if (rest) this.listener.output(name, `${rest}\n`)
  }

  /** It counts checks, not time, so a machine that slept does not make a worker look frozen. */
  private checkPulse(): void {
    this.cancelCheck = realTime().after(
      CHECK,
      () => {
        this.silence += CHECK
        this.listener.silent(this.silence)
        this.checkPulse()
      },
      'in the background',
    )
  }

  private killGroup(): void {
    const { pid } = this.child
    try {
      if (process.platform === 'win32') this.child.kill('SIGKILL')
      else if (pid !== undefined) process.kill(-pid, 'SIGKILL')
    } catch {
      // Nothing is left of the group.
    }
  }
}

function whenClosed(stream: Readable): Promise<void> {
  return new Promise((resolve) => stream.once('close', resolve))
}

/** The run's own flags. Under a debugger, each worker listens on a free port. */
function nodeFlags(): string[] {
  const flags = withoutScript(process.execArgv).filter((flag) => !flag.startsWith('--inspect'))
  return isDebugging() ? [...flags, '--inspect=0'] : flags
}
