/** Whether a run may go on. It exists before the loop does, since a signal or `schedule` can stop a run early. */

import { hookError } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import { listenForStrictWarnings } from '../../base/globals/strict-warnings'
import type { PauseCause, RunErrorRecord, RunEvent } from '../../base/model/events'
import type { Run, Test } from '../../base/model/test'
import { type Duration, formatDuration, toMilliseconds } from '../../base/values/duration'
import { isThenable } from '../../base/values/type-checks'

/** How long an interrupted run waits for a hook. */
const HOOK_GRACE_MS = 2000

interface ControlSettings extends Pick<Run, 'env' | 'vars' | 'history'> {
  /** Rejects a hook's promise that can never settle. */
  guard?<T>(pending: Promise<T>, what: string): Promise<T>
  strict: boolean
  emit(event: RunEvent): void
  /** Writes out buffered events. Called before an attempt starts, and before the loop waits. */
  flush?(): void
}

export interface ControlListener {
  /** The run was stopped or resumed. */
  changed(): void
  aborted(reason: string): void
  retry(test: Test, delay: Duration | undefined): void
}

export class RunControl {
  /** What the config's hooks get as `run`. */
  readonly run: Run
  readonly emit: (event: RunEvent) => void
  readonly flush: () => void
  /** Why no more attempts start. */
  stopReason: string | undefined
  /** Running attempts were interrupted, so their results are not final. */
  aborted = false
  /** The most attempts that may run at once, however many threads are free. */
  maxRunning = Infinity
  /** Stops listening for strict warnings. Call it when the run ends, if the process goes on. */
  readonly close: () => void
  isStrict: boolean
  private readonly strictMessages = new Set<string>()
  private readonly guard: ControlSettings['guard']
  /** For each hook that is being awaited, a function that starts its grace period. */
  private readonly awaited = new Set<() => void>()
  private readonly pauses = new Set<string>()
  /** When each pause that has a length is over. */
  private readonly pauseEnds = new Map<PauseCause, number>()
  private listener: ControlListener | undefined

  constructor({ env, vars, history, strict, emit, flush = () => {}, guard }: ControlSettings) {
    this.emit = emit
    this.flush = flush
    this.isStrict = strict
    this.close = listenForStrictWarnings((warning) => this.reportError(warning))
    this.guard = guard
    const retry: Run['retry'] = (test, { delay } = {}) => {
      if (!this.listener) throw new Error('run.retry() can only be called once the tests have started.')
      this.listener.retry(test, delay)
    }
    const pause: Run['pause'] = (duration, reason = 'run.pause() was called') => {
      const length = toMilliseconds(duration, 'run.pause')
      if (length === Infinity)
        throw new TypeError('run.pause: the duration must be finite. To end the run, use run.stop().')
      this.pauseFor(length, 'requested', String(reason))
    }
    const stop: Run['stop'] = (reason = 'run.stop() was called') => this.stop(String(reason))
    this.run = { env, vars, history, retry, pause, stop }
  }

  get isStopped(): boolean {
    return this.stopReason !== undefined
  }

  get isPaused(): boolean {
    return this.pauses.size > 0
  }

  listen(listener: ControlListener): void {
    this.listener = listener
  }

  warn(message: string): void {
    this.emit({ type: 'warning', message })
  }

  /** The run goes on, and fails. A strict warning, from this process or a worker, fails it only under `strict`. */
  reportError(error: RunErrorRecord): void {
    if (!error.strict) return void this.emit({ type: 'runError', error })
    if (this.strictMessages.has(error.message)) return
    this.strictMessages.add(error.message)
    if (!this.isStrict || error.name === 'Warning') return void this.warn(error.message)
    this.emit({
      type: 'runError',
      error: { ...error, message: `${error.message}\nWithout strict, this is a warning.` },
    })
  }

  /** Starts no more attempts. Those that are running finish. */
  stop(reason: string): void {
    this.stopReason ??= reason
    this.listener?.changed()
  }

  /** The run stops, and fails. */
  fail(error: RunErrorRecord): void {
    this.reportError(error)
    this.stop(error.message)
  }

  /** Stops the run and interrupts its running attempts. Their teardowns still run. */
  abort(reason: string): void {
    const wasAborted = this.aborted
    this.aborted = true
    this.stop(reason)
    if (!wasAborted) for (const startGrace of this.awaited) startGrace()
    this.listener?.aborted(reason)
  }

  /** Nothing starts until every `key` that paused the run has resumed it. */
  pause(key: string, cause: PauseCause, reason: string, failed?: string[]): void {
    this.pauses.add(`${cause}:${key}`)
    this.emit({ type: 'paused', cause, reason, at: Math.round(realTime().now()), ...(failed && { failed }) })
    this.flush()
  }

  /** A pause of this cause that is under way lasts longer instead. The run loop ends it through `resumeIfDue`. */
  pauseFor(length: number, cause: PauseCause, reason: string): void {
    this.resumeIfDue()
    const earlier = this.pauseEnds.get(cause)
    this.pauseEnds.set(cause, Math.max(earlier ?? 0, realTime().now() + length))
    if (earlier === undefined) this.pause('', cause, reason)
    this.listener?.changed()
  }

  /** Returns when the next pause is over. */
  resumeIfDue(): number | undefined {
    for (const [cause, end] of this.pauseEnds) {
      if (end <= realTime().now() && this.pauseEnds.delete(cause)) this.resume('', cause, end)
    }
    return this.pauseEnds.size > 0 ? Math.min(...this.pauseEnds.values()) : undefined
  }

  resume(key: string, cause: PauseCause, at = realTime().now()): void {
    this.pauses.delete(`${cause}:${key}`)
    if (![...this.pauses].some((other) => other.startsWith(`${cause}:`))) {
      this.emit({ type: 'resumed', cause, at: Math.round(at) })
    }
    this.listener?.changed()
  }

  /** Returns what the hook returned. If it throws, the run ends with its name and error, and still gets its reports. */
  async callHook<T>(name: string, hook: () => T, grace = HOOK_GRACE_MS): Promise<Awaited<T> | undefined> {
    try {
      const returned = hook()
      if (!isThenable(returned)) return await returned
      const pending = Promise.resolve(returned)
      return await this.withGrace(`the ${name} hook`, this.guard?.(pending, `The ${name} hook`) ?? pending, grace)
    } catch (thrown) {
      this.fail(hookError(name, thrown))
      return undefined
    }
  }

  /** Waits for `pending`. Once the run is aborted, it waits only `grace` ms more, and then warns. */
  withGrace<T>(what: string, pending: Promise<T>, grace: number): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      let cancel: (() => void) | undefined
      const startGrace = (): void => {
        cancel = realTime().after(grace, () => {
          this.warn(`The run was interrupted, and waited only ${formatDuration(grace)} for ${what}.`)
          resolve(undefined)
        })
      }
      if (this.aborted) startGrace()
      else this.awaited.add(startGrace)
      void pending.then(resolve, reject).then(() => {
        this.awaited.delete(startGrace)
        cancel?.()
      })
    })
  }
}
