/** One timer that can be moved, for the next retry that is due. */
import { realTime } from '../model/real-time'

export class Alarm {
  private at: number | undefined
  private cancel: (() => void) | undefined

  constructor(private readonly ring: () => void) {}

  /** Undefined turns it off. */
  set(at: number | undefined): void {
    if (this.at === at) return
    this.cancel?.()
    this.at = at
    if (at === undefined) return
    this.cancel = realTime().after(Math.ceil(at - realTime().now()), () => {
      this.at = undefined
      this.ring()
    })
  }
}
