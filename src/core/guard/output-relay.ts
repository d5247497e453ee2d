/** Passes on the output that belongs to no running test, with secrets masked even if several writes split one. */
import { realTime } from '../../base/globals/real-time'
import { MaskedStream, processMask } from '../../base/values/mask'
import type { RealTerminal, StreamName } from './terminal'

/** The output of a config that hangs must still be seen. */
const MAX_HOLD_MS = 10_000

/** Workflow commands that hide a value or fold the log. A hook may mean them, and they cannot change a result. */
const HARMLESS_COMMAND = /^::(?:add-mask|group|endgroup)::[^\r\n]*\r?\n$/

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
