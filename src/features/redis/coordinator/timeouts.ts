/** When the coordinator gives up: no worker comes, or Redis refuses its commands, as it does when it is full. */
import { formatDuration } from '../../../base/values/duration'
import type { RemoteListener } from '../../../core/executors/remote/protocol'
import { adviceOn, HEARTBEAT_MS } from '../transport/connection'
import type { WorkerRefusal } from '../transport/run-registry'

/** A worker that is already up has joined by then. */
const NOTICE_AFTER_MS = 3000
const WARN_AFTER_MS = 4 * HEARTBEAT_MS
const MAX_NAMED = 5

export class WorkerWait {
  private readonly refusals = new Map<string, string>()
  private waited = 0
  private lastNotice: string | undefined

  constructor(
    private readonly listener: RemoteListener,
    private readonly url: string,
    private readonly timeout: number,
  ) {}

  /** A worker that is busy with another run will come, so the wait starts anew. */
  recordRefusal({ worker, reason }: WorkerRefusal, hasWorker: boolean): void {
    if (reason === undefined) {
      this.waited = 0
      if (!hasWorker) this.say('Waiting for a worker that is busy with another run.')
      return
    }
    const text = `The worker ${worker} refuses this run: ${reason}.`
    if (this.refusals.get(worker) !== text) this.listener.warning(text)
    this.refusals.set(worker, text)
  }

  /** Gives the run's error once no worker has been there for too long. */
  tick(hasWorker: boolean): string | undefined {
    const { url, timeout, refusals } = this
    this.waited = hasWorker ? 0 : this.waited + HEARTBEAT_MS
    if (hasWorker) this.lastNotice = undefined
    if (this.waited >= NOTICE_AFTER_MS && this.waited - HEARTBEAT_MS < NOTICE_AFTER_MS)
      this.say(`Waiting for a worker on ${url}.`)
    if (this.waited <= timeout) return undefined
    const fix = `Start "staf worker --redis URL" in a checkout of this suite, or wait longer with --redis-wait.`
    const reasons = [...refusals.values()].slice(0, MAX_NAMED)
    return [`No worker on ${url} took this run within ${formatDuration(timeout)}. ${fix}`, ...reasons].join('\n')
  }

  private say(text: string): void {
    if (text !== this.lastNotice) this.listener.output('stderr', `${text}\n`)
    this.lastNotice = text
  }
}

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
