/** Where text for people goes. It batches lines, and keeps a status block below them that other output cannot tear. */
import { realTime } from '../model/real-time'
import { defuse } from './workflow-commands'

interface ScreenTarget {
  write(text: string): void
  writeError(text: string): void
  /** Whether the cursor can be moved. */
  live: boolean
  colour: boolean
  /** Whether GitHub Actions reads this text. */
  obeysCommands: boolean
  columns(): number
  rows?(): number | undefined
}

// Saved before a test can fake them.
const { setInterval, clearInterval } = globalThis

const LARGEST_BATCH = 64 * 1024
const FRAME_TIME = 100
const ERASE_BELOW = '\x1b[J'

export class Screen {
  private pending = ''
  /** Who left the last line unfinished. */
  private openLine: 'own' | 'foreign' | undefined
  private status: (() => string[]) | undefined
  private drawn = ''
  private drawnAt = 0
  private timer: ReturnType<typeof setInterval> | undefined
  private cancelFrame: (() => void) | undefined

  constructor(readonly target: ScreenTarget) {}

  /** Adds whole lines. */
  line(text: string): void {
    this.verbatim(`${this.target.obeysCommands ? defuse(text) : text}\n`)
  }

  /** Adds whole lines that end in a line feed, workflow commands included. */
  verbatim(text: string): void {
    this.pending += this.openLine ? `\n${text}` : text
    this.openLine = undefined
    if (this.pending.length > LARGEST_BATCH) this.flush()
  }

  /** Adds to the current line. */
  append(text: string): void {
    this.pending += this.openLine === 'foreign' ? `\n${text}` : text
    this.openLine = 'own'
  }

  /** Writes text that is not the reporter's own, in order with it. */
  interject(stream: 'stdout' | 'stderr', text: string): void {
    if (text === '') return
    if (this.openLine === 'own') this.verbatim('')
    this.paint('')
    if (stream === 'stdout') this.target.write(text)
    else this.target.writeError(text)
    this.openLine = text.endsWith('\n') ? undefined : 'foreign'
  }

  /** Writes a line of staf's own to stderr. */
  warn(text: string): void {
    if (this.openLine) this.verbatim('')
    this.interject('stderr', `${this.target.obeysCommands ? defuse(text) : text}\n`)
  }

  /** Shows the lines that `status` gives below all else, until `hideStatus`. */
  showStatus(status: () => string[]): void {
    this.status = status
    this.timer ??= setInterval(() => this.flush(), FRAME_TIME).unref()
  }

  hideStatus(): void {
    clearInterval(this.timer)
    this.status = this.timer = undefined
  }

  /** Leaves the text to the next frame unless one is due, so that quick tests do not cost a write each. */
  flushSoon(): void {
    if (realTime().now() - this.drawnAt >= FRAME_TIME) this.flush()
    else if (!this.status && this.pending !== '') {
      this.cancelFrame ??= realTime().after(FRAME_TIME, () => this.flush(), 'in the background')
    }
  }

  flush(): void {
    this.cancelFrame?.()
    this.cancelFrame = undefined
    if (this.status || this.pending !== '') this.drawnAt = realTime().now()
    // The cursor must stay below the top row: erasing from there makes some terminals scroll the block away instead.
    const room = (): number => Math.max(1, (this.target.rows?.() || Infinity) - 2)
    this.paint(this.status && !this.openLine ? block(this.status().slice(0, room())) : '')
  }

  private paint(status: string): void {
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
function block(lines: string[]): string {
  return `\x1b[?7l\n${lines.join('\n')}\x1b[?7h\x1b[${lines.length}A\r`
}
