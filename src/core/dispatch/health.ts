/** Tells a failure of the environment from a failure of the test, and waits out the outage. */

import { runError, toError } from '../../base/errors/error-record'
import { realTime, waitAtMost } from '../../base/globals/real-time'
import type { Run } from '../../base/model/test'
import { formatDuration } from '../../base/values/duration'
import type { RunControl } from './run-control'

export interface HealthRules {
  check(run: Run): unknown
  interval: number
  timeout: number
}

/** A check with no answer after this long no longer holds up the next. */
const MAX_ANSWER_WAIT_MS = 10_000

export class Health {
  /** An outage was found, and has not ended. */
  isDown = false
  /** The ids of the tests whose failure waits for the check. */
  readonly waitingTests = new Set<string>()
  private checking: Promise<boolean> | undefined
  private recoveredAt = -Infinity
  private cancelled = false
  private endWait: (() => void) | undefined

  constructor(
    private readonly rules: HealthRules,
    private readonly control: RunControl,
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
    /** The number of the first check that said yes, however late. */
    let goodCheck: number | undefined
    const settled = new Promise<void>((resolve) => {
      this.endWait = resolve
    })
    const { endWait } = this
    const isOver = (): boolean => this.cancelled || goodCheck !== undefined
    let problem = ''
    for (let number = 1; !isOver(); number++) {
      const answer = this.check().then((found) => {
        if (found !== undefined) return found
        goodCheck ??= number
        endWait?.()
      })
      const patience = Math.min(MAX_ANSWER_WAIT_MS, timeout / 3)
      problem = (await waitAtMost(patience, Promise.race([answer, settled]))) ?? 'the health check gave no answer'
      if (isOver()) break
      this.isDown = true
      if (number === 1) this.control.pause('', 'outage', problem, [...this.waitingTests])
      if (left() === 0) break
      await waitAtMost(Math.min(interval, left()), settled)
    }
    if (goodCheck === undefined) {
      const message = `The environment was down for ${formatDuration(timeout)}: ${problem}.`
      if (!this.cancelled) this.control.fail(runError('OutageError', message))
      this.cancelled = true
      return false
    }
    // If the first check was only slow, nothing shows that the environment was ever down.
    if (goodCheck > 1) this.recoveredAt = realTime().now()
    if (this.isDown) this.control.resume('', 'outage')
    this.isDown = false
    return goodCheck > 1
  }

  /** What is wrong, or nothing. */
  private async check(): Promise<string | undefined> {
    try {
      return (await this.rules.check(this.control.run)) === false ? 'the health check returned false' : undefined
    } catch (thrown) {
      return `the health check threw: ${toError(thrown).message}`
    }
  }
}
