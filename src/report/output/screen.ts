/** Writes human-readable output. It buffers lines, and keeps a status block below all other output. */
import { realTime } from '../../base/globals/real-time'
import { escapeWorkflowCommands } from '../../base/values/workflow-commands'

interface ScreenTarget {
  write(text: string): void
  writeError(text: string): void
  /** Whether the cursor can be moved. */
  live: boolean
  color: boolean
  /** Whether GitHub Actions reads this text. */
  runsWorkflowCommands: boolean
  columns(): number
  rows?(): number | undefined
}

// Saved before a test can fake them.
const { setInterval, clearInterval } = globalThis

const MAX_BATCH_LENGTH = 64 * 1024
const FRAME_INTERVAL_MS = 100
const ERASE_BELOW = '\x1b[J'

export class Screen {
  private pending = ''
  /** Whether the last line has no line feed yet, and whether a reporter or other code wrote it. */
  private openLine: 'own' | 'foreign' | undefined
  private status: (() => string[]) | undefined
  private drawn = ''
  private drawnAt = 0
  private timer: ReturnType<typeof setInterval> | undefined
  private cancelFrame: (() => void) | undefined

  constructor(readonly target: ScreenTarget) {}

  /** Adds whole lines. */
  line(text: string): void {
    this.verbatim(`${this.target.runsWorkflowCommands ? escapeWorkflowCommands(text) : text}\n`)
  }

  /** Adds whole lines that end in a line feed, workflow commands included. */
  verbatim(text: string): void {
    this.pending += this.openLine ? `\n${text}` : text
    this.openLine = undefined
    if (this.pending.length > MAX_BATCH_LENGTH) this.flush()
  }

  /** Adds to the current line. */
  append(text: string): void {
    this.pending += this.openLine === 'foreign' ? `\n${text}` : text
    this.openLine = 'own'
  }

  /** Writes text that is not the reporter's own, in order with it. */
  passThrough(stream: 'stdout' | 'stderr', text: string): void {
    if (text === '') return
    if (this.openLine === 'own') this.verbatim('')
    this.draw('')
    if (stream === 'stdout') this.target.write(text)
    else this.target.writeError(text)
    this.openLine = text.endsWith('\n') ? undefined : 'foreign'
  }

  /** Writes a line of staf's own to stderr. */
  warn(text: string): void {
    if (this.openLine) this.verbatim('')
    this.passThrough('stderr', `${this.target.runsWorkflowCommands ? escapeWorkflowCommands(text) : text}\n`)
  }

  /** Shows the lines that `status` gives below all else, until `hideStatus`. */
  showStatus(status: () => string[]): void {
    this.status = status
    this.timer ??= setInterval(() => this.flush(), FRAME_INTERVAL_MS).unref()
  }

  hideStatus(): void {
    clearInterval(this.timer)
    this.status = this.timer = undefined
  }

  /** Flushes at most once a frame, so that quick tests do not cost a write each. */
  flushSoon(): void {
    if (realTime().now() - this.drawnAt >= FRAME_INTERVAL_MS) this.flush()
    else if (!this.status && this.pending !== '') {
      this.cancelFrame ??= realTime().after(FRAME_INTERVAL_MS, () => this.flush(), 'unref')
    }
  }

  flush(): void {
    this.cancelFrame?.()
    this.cancelFrame = undefined
    if (this.status || this.pending !== '') this.drawnAt = realTime().now()
    // The cursor must stay below the top row: erasing from there makes some terminals scroll the block away instead.
    const maxRows = (): number => Math.max(1, (this.target.rows?.() || Infinity) - 2)
    this.draw(this.status && !this.openLine ? statusBlock(this.status().slice(0, maxRows())) : '')
  }

  private draw(status: string): void {
    if (this.pending === '' && status === this.drawn) return
    const text = (this.drawn && ERASE_BELOW) + this.pending + status
    this.pending = ''
    this.drawn = status
    this.target.write(text)
  }
}

/**
 * Wrapping is off while the block is drawn, so its height is known. The cursor then waits above it,
 * where what a child process writes straight to the terminal is not erased with the block.
 */
function statusBlock(lines: string[]): string {
  return `\x1b[?7l\n${lines.join('\n')}\x1b[?7h\x1b[${lines.length}A\r`
}
