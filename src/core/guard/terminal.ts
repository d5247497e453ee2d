/** The real stdout and stderr, which stay usable after tests have patched them or blocked the event loop. */
import { AsyncLocalStorage } from 'node:async_hooks'
import { realTime } from '../../base/globals/real-time'
import { writeSync } from '../../base/os/real-fs'
import { MaskedStream, processMask } from '../../base/values/mask'
import { WorkflowCommandEscaper } from '../../base/values/workflow-commands'

export type StreamName = 'stdout' | 'stderr'

/** Holds 1 during a write of staf's own. The watchdog thread reads it: time spent on a slow reader counts against no test. */
export const writing = new Int32Array(new SharedArrayBuffer(4))

/** Blocks until all is written, so that nothing is lost when the process then exits. */
export function writeFully(descriptor: number, text: string): void {
  const bytes = Buffer.from(text)
  for (let done = 0; done < bytes.length; ) {
    try {
      writing[0] = 1
      done += writeSync(descriptor, bytes, done)
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2)
    } finally {
      writing[0] = 0
    }
  }
}

function workflowEscapers() {
  const allowed = new AsyncLocalStorage<true>()
  return { stdout: new WorkflowCommandEscaper(), stderr: new WorkflowCommandEscaper(), allowed }
}

export class RealTerminal {
  readonly isTTY = process.stdout.isTTY === true
  private readonly broken = new Set<StreamName>()
  /** Only under GitHub Actions, whose runner takes some lines of either stream as commands. */
  private readonly workflow = process.env.GITHUB_ACTIONS === 'true' ? workflowEscapers() : undefined
  private isReserved = false
  private readonly writers: Record<StreamName, (text: string) => void>

  /** A program that calls staf keeps its own streams, which it may have redirected. */
  constructor(private readonly ownsProcess: boolean) {
    const writer = (name: StreamName, descriptor: number): ((text: string) => void) => {
      const stream = process[name]
      return ownsProcess && !stream.isTTY ? (text) => writeFully(descriptor, text) : stream.write.bind(stream)
    }
    this.writers = { stdout: writer('stdout', 1), stderr: writer('stderr', 2) }
    // A terminal that has hung up reports that through an event.
    if (!ownsProcess) return
    for (const name of ['stdout', 'stderr'] as const) process[name].on('error', (error) => this.markBroken(name, error))
  }

  /** Whether some of stdout could not be written. */
  get lost(): boolean {
    return this.broken.has('stdout')
  }

  write(text: string): void {
    this.writeTo('stdout', text)
  }

  writeError(text: string): void {
    this.writeTo('stderr', text)
  }

  writeTo(name: StreamName, text: string): void {
    try {
      writing[0] = 1
      if (!this.broken.has(name)) this.writers[name](this.escape(name, text))
    } catch (error) {
      this.markBroken(name, error as Error)
    } finally {
      writing[0] = 0
    }
  }

  /** What `work` writes, now or later, may hold workflow commands. In all other text they are escaped. */
  allowWorkflowCommands<T>(work: () => T): T {
    return this.workflow ? this.workflow.allowed.run(true, work) : work()
  }

  /** For a report on stdout: what would reach stdout without passing through `process.stdout` goes to stderr. */
  async reserveStdout(): Promise<void> {
    if (this.isReserved || !this.ownsProcess) return
    this.isReserved = true
    ;(await import('./redirect-stdout')).redirectStdout()
  }

  columns(): number {
    return process.stdout.columns || 80
  }

  private escape(name: StreamName, text: string): string {
    const { workflow } = this
    if (workflow && !workflow.allowed.getStore()) return workflow[name].escape(text)
    workflow?.[name].skip(text)
    return text
  }

  private markBroken(name: StreamName, { code, message }: NodeJS.ErrnoException): void {
    if (this.broken.has(name)) return
    this.broken.add(name)
    const why = { EPIPE: 'its pipe was closed', ENOSPC: 'the disk is full' }[code ?? ''] ?? message
    this.writeError(`staf: could not write to ${name}: ${why}. The other reports are still written.\n`)
  }
}

/** The output of a config that hangs must still be seen. */
const MAX_HOLD_MS = 10_000

/** Workflow commands that hide a value or fold the log. A hook may mean them, and they cannot change a result. */
const HARMLESS_COMMAND = /^::(?:add-mask|group|endgroup)::[^\r\n]*\r?\n$/

/** Passes on the output that belongs to no running test, with secrets masked even if several writes split one. */
export class OutputRelay {
  private readonly streams: Record<StreamName, MaskedStream>
  private held: { texts: string[]; cancelTimer(): void } | undefined
  private isDiverted = false

  constructor(terminal: RealTerminal, deliver: (stream: StreamName, text: string) => void) {
    const open = (name: StreamName): MaskedStream =>
      new MaskedStream(processMask(), (text) => {
        if (HARMLESS_COMMAND.test(text)) terminal.allowWorkflowCommands(() => deliver(name, text))
        else deliver(name, text)
      })
    this.streams = { stdout: open('stdout'), stderr: open('stderr') }
  }

  write(stream: StreamName, text: string): void {
    if (stream === 'stdout' && this.held) this.held.texts.push(text)
    else this.streams[this.isDiverted ? 'stderr' : stream].write(text)
  }

  /** Buffers stdout while the config loads, since only the config tells whether a report goes there. */
  holdStdout(): void {
    const divert = (): void => {
      this.releaseStdout('stderr')
      this.isDiverted = true
    }
    this.held ??= { texts: [], cancelTimer: realTime().after(MAX_HOLD_MS, divert, 'unref') }
  }

  releaseStdout(to: StreamName): void {
    const { held } = this
    this.held = undefined
    this.isDiverted = false
    held?.cancelTimer()
    for (const text of held?.texts ?? []) this.streams[to].write(text)
  }

  /** Passes on all that is buffered. */
  flush(): void {
    this.releaseStdout('stderr')
    this.streams.stdout.flush()
    this.streams.stderr.flush()
  }
}
