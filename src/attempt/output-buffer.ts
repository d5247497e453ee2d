/** Holds what an attempt prints on one stream: all of it up to a limit, and past that its head and tail. */
import type { Mask } from '../model/mask'

/** Characters kept at each end. */
const KEPT_AT_EACH_END = 32_768

/** Kept past each cut until the text is masked, so that a cut cannot split a secret and leave half of it. */
const MARGIN = 8192
const HELD = KEPT_AT_EACH_END + MARGIN

export class OutputBuffer {
  private head = ''
  private tail = ''
  private length = 0

  add(text: string): void {
    const room = HELD - this.head.length
    this.length += text.length
    this.head += text.slice(0, room)
    this.tail += text.slice(room)
    if (this.tail.length > 4 * HELD) this.tail = this.tail.slice(-HELD)
  }

  text(mask: Mask): string {
    const held = this.head + this.tail
    if (this.length <= 2 * KEPT_AT_EACH_END) return mask(held)
    const head = mask(this.head).slice(0, KEPT_AT_EACH_END)
    const tail = mask(held.slice(-HELD)).slice(-KEPT_AT_EACH_END)
    return `${head}\n[${this.length - 2 * KEPT_AT_EACH_END} characters left out]\n${tail}`
  }
}
