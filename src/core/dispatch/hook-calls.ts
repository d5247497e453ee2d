/** Calls the config's hooks, so that none that throws or hangs can keep the run from its reports. */

import { hookError } from '../../base/errors/run-error'
import { realTime } from '../../base/globals/real-time'
import type { RunErrorRecord } from '../../base/model/events'
import { formatDuration } from '../../base/values/duration'
import { isThenable } from '../../base/values/type-checks'

export interface HookListener {
  /** Rejects a hook's promise that can never settle. */
  guard?: (<T>(pending: Promise<T>, what: string) => Promise<T>) | undefined
  fail(error: RunErrorRecord): void
  warn(message: string): void
}

/** How long an interrupted run waits for a hook. */
const HOOK_GRACE_MS = 2000

export class HookCalls {
  /** For each hook that is being awaited, a function that starts its grace period. */
  private readonly awaited = new Set<() => void>()
  private isInterrupted = false

  constructor(private readonly listener: HookListener) {}

  /** Returns what the hook returned. If it throws, the run ends with its name and error. */
  async call<T>(name: string, hook: () => T, grace = HOOK_GRACE_MS): Promise<Awaited<T> | undefined> {
    try {
      const returned = hook()
      if (!isThenable(returned)) return await returned
      const pending = Promise.resolve(returned)
      return await this.withGrace(
        `the ${name} hook`,
        this.listener.guard?.(pending, `The ${name} hook`) ?? pending,
        grace,
      )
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

  /** Waits for `pending`. Once the run is interrupted, it waits only `grace` ms more, and then warns. */
  withGrace<T>(what: string, pending: Promise<T>, grace: number): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      let cancel: (() => void) | undefined
      const startGrace = (): void => {
        cancel = realTime().after(grace, () => {
          this.listener.warn(`The run was interrupted, and waited only ${formatDuration(grace)} for ${what}.`)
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
