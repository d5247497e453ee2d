/**
 * Counts requests as their server does. The server gets a request at some time between its start and its answer, so a
 * request keeps its place until `per` after it is known to have arrived. It has no clock of its own.
 */

/** A worker that died tells of no arrival. */
const LATEST_ARRIVAL_MS = 10_000

export class RateWindow {
  /** When the place of each request is free again. */
  private readonly places = new Map<string, number>()

  constructor(private readonly rate: { requests: number; per: number }) {}

  /** Gives the request a place and returns nothing, or returns when one will be free at the latest. */
  take(key: string, now: number): number | undefined {
    const { places, rate } = this
    if (places.size >= rate.requests) {
      let next = Infinity
      for (const [other, freeAt] of places) {
        if (freeAt <= now) places.delete(other)
        next = Math.min(next, freeAt)
      }
      if (next > now) return next
    }
    places.set(key, now + LATEST_ARRIVAL_MS + rate.per)
    return undefined
  }

  arrived(key: string, now: number): void {
    if (this.places.has(key)) this.places.set(key, now + this.rate.per)
  }
}
