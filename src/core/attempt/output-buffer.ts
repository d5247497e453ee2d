/** Holds what an attempt prints on one stream: all of it up to a limit, and past that its head and tail. */

import { detach } from '../../base/values/detach'
import type { Mask } from '../../base/values/mask'

/** Characters kept at each end. */
const MAX_CHARS_PER_END = 32_768

/** Kept past each cut until the text is masked, so that a cut cannot split a secret and leave half of it. */
const MASK_MARGIN = 8192
const BUFFERED_PER_END = MAX_CHARS_PER_END + MASK_MARGIN

export class OutputBuffer {
  private head = ''
  private tail = ''
  private length = 0

  add(text: string): void {
    const room = BUFFERED_PER_END - this.head.length
    this.length += text.length
    this.head += text.slice(0, room)
    this.tail += text.slice(room)
    if (this.tail.length > 4 * BUFFERED_PER_END) this.tail = this.tail.slice(-BUFFERED_PER_END)
  }

  text(mask: Mask): string {
    const held = this.head + this.tail
    if (this.length <= 2 * MAX_CHARS_PER_END) return detach(mask(held))
    const head = mask(this.head).slice(0, -MASK_MARGIN).slice(0, MAX_CHARS_PER_END)
    const tail = mask(held.slice(-BUFFERED_PER_END)).slice(MASK_MARGIN).slice(-MAX_CHARS_PER_END)
    return detach(`${head}\n[${this.length - 2 * MAX_CHARS_PER_END} characters left out]\n${tail}`)
  }
}
