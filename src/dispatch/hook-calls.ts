/** Calls the config's hooks, so that none that throws or hangs can keep the run from its reports. */
import { formatDuration } from '../model/duration'
import type { RunErrorRecord } from '../model/events'
import { hookError } from '../model/hook-error'
import { realTime } from '../model/real-time'

export interface HookListener {
  /** Rejects a hook's promise that can never settle. */
  guard: (<T>(pending: Promise<T>, what: string) => Promise<T>) | undefined
  fail(error: RunErrorRecord): void
  warn(message: string): void
}

/** How long an interrupted run waits for a hook. */
const GRACE = 2000

export class HookCalls {
  /** Each starts the grace of a hook that is awaited. */
  private readonly awaited = new Set<() => void>()
  private isInterrupted = false

  constructor(private readonly listener: HookListener) {}

  /** Gives what the hook returned. If it throws, the run ends with its name and error. */
  async call<T>(name: string, hook: () => T): Promise<Awaited<T> | undefined> {
    try {
      const returned = hook()
      if (!(returned instanceof Promise)) return await returned
      const pending = this.listener.guard?.(returned, `The ${name} hook`) ?? returned
      // Teardowns run to their end, interrupted or not.
      return await (name === 'teardown' ? pending : this.withGrace(name, pending))
    } catch (thrown) {
      this.listener.fail(hookError(name, thrown))
      return undefined
    }
  }

  interrupt(): void {
    if (this.isInterrupted) return
    this.isInterrupted = true
    for (const startGrace of this.awaited) startGrace()
  }

  private withGrace<T>(name: string, pending: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      let cancel: (() => void) | undefined
      const startGrace = (): void => {
        cancel = realTime().after(GRACE, () => {
          this.listener.warn(`The run was interrupted, and waited only ${formatDuration(GRACE)} for the ${name} hook.`)
          resolve(undefined)
        })
      }
      if (this.isInterrupted) startGrace()
      else this.awaited.add(startGrace)
      void pending.then(resolve, reject).then(() => {
        this.awaited.delete(startGrace)
        cancel?.()
      })
    })
  }
}
