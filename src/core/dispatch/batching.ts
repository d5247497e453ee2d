/**
 * Decides when a worker gets several attempts in one message. A round trip to a worker takes longer than a trivial test,
 * so while tests are that quick, a thread is also given those that follow in the queue, as far as they are of one suite.
 */
import type { Result } from '../../base/model/test'
import type { Reservation } from './concurrency-gate'
import type { Dispatcher } from './dispatcher'
import type { Entry } from './test-state'

const MAX_FOLLOWERS = 50
const QUICK_MS = 2
/** One pause for garbage collection must not make a quick suite look slow. */
const MAX_COUNTED_MS = 50
const WEIGHT = 0.02

export class Batching {
  /** A moving average. It starts high, so about 80 tests must prove quick first. */
  private duration = 5 * QUICK_MS

  constructor(private readonly dispatcher: Dispatcher) {}

  note({ duration }: Result): void {
    this.duration += WEIGHT * (Math.min(duration, MAX_COUNTED_MS) - this.duration)
  }

  /** They are out of the queue until the caller starts each with `passOn`, or returns them with `putBack`. */
  followersOf(leader: Reservation): Entry[] {
    return this.duration < QUICK_MS ? this.dispatcher.takeFollowers(leader, MAX_FOLLOWERS) : []
  }
}
