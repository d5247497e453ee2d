/** The settings of `rateLimit`, as a config gives them and as the run uses them. */
import type { Duration } from '../../base/values/duration'

export interface RateLimitOptions {
  /** The most requests that the whole run sends in any time of `per`. */
  requests?: number
  per?: Duration
  /** The servers that have the limit. By default, all have. */
  origins?: readonly string[]
  /** The longest pause that a server can ask for. 2 minutes by default. */
  maxPause?: Duration
}
