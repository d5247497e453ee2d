/** Ends a run that makes no progress because Redis refuses its commands, as it does when it is full. */
import { formatDuration } from '../../../base/values/duration'
import { adviceOn } from '../transport/connection'
import { HEARTBEAT_MS } from '../transport/heartbeat'

const WARN_AFTER_MS = 4 * HEARTBEAT_MS

/** A Redis that is nearly full takes some commands, so only the end of an attempt shows that the run can go on. */
export class RefusalTimer {
  private latest: string | undefined
  private refusedFor = 0
  private hasWarned = false

  constructor(
    private readonly url: string,
    private readonly timeout: number,
    private readonly warn: (message: string) => void,
  ) {}

  record(refusal: string | undefined): void {
    this.latest = refusal ?? this.latest
  }

  reset(): void {
    this.refusedFor = 0
  }

  /** Call it on each heartbeat. Gives the run's error once those with a refusal add up to the timeout. */
  tick(): string | undefined {
    const { latest, url, timeout } = this
    this.latest = undefined
    if (latest === undefined) return undefined
    this.refusedFor += HEARTBEAT_MS
    const cause = `${latest}. ${adviceOn(latest) ?? 'Look at its log.'}`
    if (this.refusedFor >= Math.max(timeout, WARN_AFTER_MS)) {
      return `Redis at ${url} has refused the run's commands for ${formatDuration(this.refusedFor)}: ${cause}`
    }
    if (this.refusedFor >= WARN_AFTER_MS && !this.hasWarned) {
      this.hasWarned = true
      this.warn(`Redis at ${url} refuses the run's commands, which staf keeps sending: ${cause}`)
    }
    return undefined
  }
}
