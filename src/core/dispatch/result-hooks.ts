/** What follows an attempt that counts: `stop`, `analyze`, and then the retry policy. */
import { editError } from '../../base/errors/error-record'
import { qualifiedName, settingsFor } from '../../base/model/definition'
import { isFailure } from '../../base/model/run-record'
import type { Result, Test } from '../../base/model/test'
import { toMilliseconds } from '../../base/values/duration'
import { type RetryPolicy, readRetryPolicy } from '../../base/values/retry-policy'
import type { Dispatcher } from './dispatcher'
import { retryDelay } from './retry'
import type { LoopRules } from './rules'
import type { RunControl } from './run-control'
import { failuresOf } from './scenario'
import type { Entry, TestState } from './test-state'

export class ResultHooks {
  /** By the id of each test that the hooks cut in answer to an excused failure: the id of the test that failed. */
  readonly droppedByExcusedFailure = new Map<string, string>()
  private refusedStopFor: TestState | undefined
  private previous: Promise<unknown> = Promise.resolve()
  private retries = 0

  constructor(
    private readonly rules: LoopRules,
    private readonly dispatcher: Dispatcher,
    private readonly control: RunControl,
    private readonly retry: (test: Test, delay: number, last: boolean) => void,
  ) {}

  /** Returns nothing if there is nothing to decide. */
  handle(entry: Entry, result: Result): Promise<unknown> | undefined {
    const { stop, analyze } = this.rules.hooks
    if (!stop && !analyze && !isFailure(result.status)) return undefined
    // One result at a time, so that calls of `analyze` never overlap.
    this.previous = this.previous.then(() => this.decide(entry, result))
    return this.previous
  }

  private async decide(entry: Entry, result: Result): Promise<void> {
    const { stop, analyze } = this.rules.hooks
    const { control, dispatcher } = this
    const { test, state } = entry
    if (control.aborted) return
    const isExcusedFailure = state.planned.excuse !== undefined && isFailure(result.status)
    if (stop && (await control.callHook('stop', () => stop(result)))) {
      const title = qualifiedName(state.planned.definition)
      // If an excused failure could stop the run, the run would pass without running its other tests.
      if (isExcusedFailure) {
        this.refusedStopFor = state
        control.warn(`The run goes on although stop returned true, since ${title} ${state.planned.excuse}.`)
      } else {
        // A hook that counts failures says stop again at the next result.
        if (this.refusedStopFor && !control.isStopped && !isFailure(result.status))
          this.noteCut(dispatcher.waitingToRun(), this.refusedStopFor)
        control.stop(`the stop hook ended the run after ${title}`)
      }
    }
    if (analyze) {
      const before = isExcusedFailure && !control.isStopped ? dispatcher.waitingToRun() : undefined
      await control.callHook('analyze', async () => {
        await analyze(test, result, dispatcher.live.tests, control.run)
        dispatcher.live.commit()
      })
      if (before) {
        if (!control.isStopped) for (const each of dispatcher.waitingToRun()) before.delete(each)
        const unstarted = [...before].filter(({ starts }) => starts === 0)
        this.noteCut(unstarted, state)
      }
    }
    if (state.pending === 0 && !state.planned.isSettled && isFailure(result.status) && !control.isStopped) {
      await this.applyPolicy(entry, result).catch((thrown) => control.fail(editError(this.rules.hooks, thrown)))
    }
  }

  private noteCut(tests: Iterable<TestState>, cause: TestState): void {
    for (const { planned } of tests) this.droppedByExcusedFailure.set(planned.id, cause.planned.id)
  }

  private async applyPolicy({ test, state }: Entry, result: Result): Promise<void> {
    const { retryBudget } = this.rules
    const { retries } = settingsFor(this.rules, state.planned.definition)
    const owner = `${qualifiedName(state.planned.definition)}: retries`
    const policy = readRetryPolicy(test.testProperties.retries, retries, owner)
    const attempt = state.scenario ? failuresOf(state.scenario) : result.attempt
    if (attempt > policy.count) return
    if (policy.when && !(await this.control.callHook('retries.when', () => policy.when?.(result)))) return
    if (this.retries < retryBudget) {
      const delay = await this.control.callHook('retries.delay', () => firstDelay(policy, result))
      if (delay !== undefined) this.retry(test, retryDelay({ ...policy, delay }, attempt, Math.random()), policy.last)
    } else if (this.retries === retryBudget) {
      this.control.warn(`The run has used its retries.budget of ${retryBudget}, so no more tests are retried.`)
    }
    this.retries++
  }
}

async function firstDelay({ delay, maxDelay }: RetryPolicy, result: Result): Promise<number> {
  if (typeof delay === 'number') return delay
  const milliseconds = toMilliseconds((await delay(result)) ?? 0, 'what it returned')
  if (Math.min(milliseconds, maxDelay) === Infinity) throw new TypeError('what it returned must be finite.')
  return milliseconds
}
