/** What follows an attempt that counts: `stop`, `analyze`, and then the retry policy. */
import { titleOf } from '../model/definition'
import { type RetryPolicy, readRetryPolicy } from '../model/retry-policy'
import { isFailure } from '../model/run-record'
import type { LoopHooks, Result, Run, Test } from '../model/test'
import type { Dispatcher } from './dispatcher'
import { hasRetryLeft, retryDelay } from './retry'
import type { Entry } from './test-state'

export interface RetryRules {
  hooks: LoopHooks
  retries: RetryPolicy
  retryBudget: number
}

export interface Steering {
  run: Run
  isStopping(): boolean
  isAborted(): boolean
  /** Gives what the hook returned. If it throws, the run ends. */
  callHook<T>(name: string, call: () => T): Promise<Awaited<T> | undefined>
  retry(test: Test, delay: number, last: boolean): void
  warn(message: string): void
}

export class Aftermath {
  private turn: Promise<unknown> = Promise.resolve()
  private retries = 0

  constructor(
    private readonly rules: RetryRules,
    private readonly dispatcher: Dispatcher,
    private readonly steering: Steering,
  ) {}

  /** Returns nothing if there is nothing to decide. */
  follow(entry: Entry, result: Result): Promise<unknown> | undefined {
    const { stop, analyze } = this.rules.hooks
    if (!stop && !analyze && !isFailure(result.status)) return undefined
    // One result at a time, so that calls of `analyze` never overlap.
    this.turn = this.turn.then(() => this.decide(entry, result))
    return this.turn
  }

  private async decide(entry: Entry, result: Result): Promise<void> {
    const { stop, analyze } = this.rules.hooks
    const { steering, dispatcher } = this
    const { test, state } = entry
    if (steering.isAborted()) return
    if (stop && (await steering.callHook('stop', () => stop(result)))) {
      const title = titleOf(state.planned.definition)
      // A run that a quarantined failure ended would pass with its other tests unrun.
      if (state.planned.quarantine !== undefined && isFailure(result.status)) {
        steering.warn(`The run goes on although stop returned true, since ${title} is in quarantine.`)
      } else steering.run.stop(`the stop hook ended the run after ${title}`)
    }
    if (analyze) {
      await steering.callHook('analyze', async () => {
        await analyze(test, result, dispatcher.live.tests, steering.run)
        dispatcher.live.commit()
      })
    }
    if (state.pending === 0 && isFailure(result.status) && !steering.isStopping()) {
      await steering.callHook('retries.when', () => this.applyPolicy(entry, result))
    }
  }

  private async applyPolicy({ test, state }: Entry, result: Result): Promise<void> {
    const { retries, retryBudget } = this.rules
    const owner = `${titleOf(state.planned.definition)}: retries`
    const policy = readRetryPolicy(test.testProperties.retries, retries, owner)
    if (!hasRetryLeft(policy, result) || (policy.when && !(await policy.when(result)))) return
    if (this.retries < retryBudget) {
      this.steering.retry(test, retryDelay(policy, result.attempt, Math.random()), policy.last)
    } else if (this.retries === retryBudget) {
      this.steering.warn(`The run has used its retries.budget of ${retryBudget}, so no more tests are retried.`)
    }
    this.retries++
  }
}
