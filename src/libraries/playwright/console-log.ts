/** Holds what pages log: all of it up to a limit, and past that the first and last messages. */

const KEPT_AT_EACH_END = 200
const MAX_MESSAGE_LENGTH = 20_000

/** A message is kept or dropped whole, since half of a secret would not be masked. */
export class ConsoleLog {
  private readonly lines: string[] = []
  private dropped = 0

  add(kind: string, text: string): void {
    this.lines.push(`[${kind}] ${text.length > MAX_MESSAGE_LENGTH ? `(${text.length} characters left out)` : text}\n`)
    if (this.lines.length > 2 * KEPT_AT_EACH_END) this.dropped += this.lines.splice(KEPT_AT_EACH_END, 1).length
  }

  text(): string {
    const gap = this.dropped > 0 ? [`[staf] ${this.dropped} messages left out\n`] : []
    return this.lines.toSpliced(KEPT_AT_EACH_END, 0, ...gap).join('')
  }
}
