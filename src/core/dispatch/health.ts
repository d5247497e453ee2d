/** Tells a failure of the environment from a failure of the test, and waits out the outage. */

import { toError } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import { formatDuration } from '../../base/values/duration'

export interface HealthRules {
  check(): unknown
  interval: number
  timeout: number
}

export interface HealthListener {
  down(reason: string): void
  up(): void
  gaveUp(message: string): void
}

export class Health {
  /** An outage was found, and has not ended. */
  isDown = false
  private checking: Promise<boolean> | undefined
  private recoveredAt = -Infinity
  private cancelled = false
  private endWait: (() => void) | undefined

  constructor(
    private readonly rules: HealthRules,
    private readonly listener: HealthListener,
  ) {}

  /** Call it after a failed attempt. Resolves to true, once the environment is back, if the attempt met an outage. */
  async wasOutage(startedAt: number): Promise<boolean> {
    // A check that began before this failure may have missed the outage behind it.
    if (this.checking && (await this.checking)) return true
    this.checking ??= this.waitOutOutage().finally(() => {
      this.checking = undefined
    })
    return (await this.checking) || (!this.cancelled && startedAt < this.recoveredAt)
  }

  get hasRecovered(): boolean {
    return this.recoveredAt > -Infinity
  }

  cancel(): void {
    this.cancelled = true
    this.endWait?.()
  }

  private async waitOutOutage(): Promise<boolean> {
    const { interval, timeout } = this.rules
    const deadline = realTime().now() + timeout
    const left = (): number => Math.max(0, deadline - realTime().now())
    let problem = await this.probe(timeout)
    if (problem === undefined || this.cancelled) return false
    this.isDown = true
    this.listener.down(problem)
    while (left() > 0 && !this.cancelled) {
      await this.within(Math.min(interval, left()))
      problem = this.cancelled ? problem : await this.probe(Math.max(left(), interval))
      if (problem !== undefined) continue
      this.isDown = false
      this.recoveredAt = realTime().now()
      this.listener.up()
      return true
    }
    if (!this.cancelled) this.listener.gaveUp(`The environment was down for ${formatDuration(timeout)}: ${problem}.`)
    this.cancelled = true
    return false
  }

  /** What is wrong, or nothing. */
  private async probe(timeout: number): Promise<string | undefined> {
    const answer = (async () => this.rules.check())().then(
      (healthy) => ({ problem: healthy === false ? 'the health check returned false' : undefined }),
      (thrown) => ({ problem: `the health check threw: ${toError(thrown).message}` }),
    )
    return ((await this.within(timeout, answer)) ?? { problem: 'the health check gave no answer' }).problem
  }

  private within<T>(time: number, pending?: Promise<T>): Promise<T | undefined> {
    if (this.cancelled) return Promise.resolve(undefined)
    return new Promise((resolve) => {
      const end = (value?: T): void => {
        cancelTimer()
        resolve(value)
      }
      const cancelTimer = realTime().after(time, end)
      this.endWait = end
      pending?.then(end)
    })
  }
}
