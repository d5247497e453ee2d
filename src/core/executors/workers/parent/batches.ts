/**
 * Sends quick tests to a worker in batches, since a round trip takes longer than such a test. To see what comes next, it
 * announces a host that does not exist. What the dispatcher gives to any host waits here, in order, for a free worker.
 */
import { innermostScope, serialGroupOf } from '../../../../base/model/definition'
import type { AttemptEnding, AttemptRequest, Executor, PlannedTest } from '../../../../base/model/executor'
import type { RunContext } from '../../../run/feature'
import { NOT_STARTED } from '../messages'
import { hostName } from './pool'

const MAX_BATCH = 50
const QUICK_MS = 2
/** That of the latest result in the moving average, which starts so high that about 80 tests must prove quick first. */
const WEIGHT = 0.02

interface Waiting {
  test: PlannedTest
  request: AttemptRequest
  announce: ((threadID: number) => void) | undefined
  resolve(ending: AttemptEnding): void
}

/** A batch goes to any worker and runs on by itself, so no test may need a certain worker, and no hook react to a result. */
export function allowsBatches({ config, parts }: RunContext, queue: readonly PlannedTest[]): boolean {
  const { schedule, analyze, stop, report, setup } = config.hooks
  const isTied = ({ definition, test }: PlannedTest): unknown =>
    definition.project ||
    definition.scenarioSuite ||
    definition.restartsWorker ||
    definition.style === 'factory' ||
    serialGroupOf(definition, test.testProperties, config.serial)
  const reacts = schedule || analyze || stop || report || setup || config.health || config.bail < Infinity
  const hasFeature = parts.some((part) => part.attemptStarted || part.adjustRules || part.wrapExecutor)
  return config.workers > 1 && config.threadCount === 1 && !reacts && !hasFeature && !queue.some(isTied)
}

export function withBatches(inner: Executor, { config, control }: RunContext): Executor {
  const waiting: Waiting[] = []
  /** By thread id, which is also the worker's index. */
  const isIdle: boolean[] = Array(config.workers).fill(true)
  const onHandled = new Map<string, () => void>()
  let averageMs = 5 * QUICK_MS
  let lookAhead: (() => void) | undefined

  function sendAll(): void {
    if (control.isStopped) for (const { resolve } of waiting.splice(0)) resolve(NOT_STARTED)
    while (waiting[0] && isIdle.includes(true)) {
      const limit = averageMs < QUICK_MS ? MAX_BATCH : 1
      // One suite at a time, so that its `afterAll` comes before the tests of the next.
      const suite = innermostScope(waiting[0].test.definition)
      const end = waiting.findIndex(({ test }, at) => at === limit || innermostScope(test.definition) !== suite)
      void runBatch(waiting.splice(0, end < 0 ? limit : end), isIdle.indexOf(true))
    }
  }

  async function runBatch(batch: Waiting[], threadID: number): Promise<void> {
    isIdle[threadID] = false
    batch[0]?.announce?.(threadID)
    const givenBack = new Set<Waiting>()
    const endings = batch.map(async (each, at) => {
      const request = { ...each.request, host: hostName(threadID), threadID, follows: at > 0 }
      const ending = await inner.run(each.test, request)
      if (ending.kind === 'ended' || ending.reason !== NOT_STARTED.reason) return ending
      waiting.splice(givenBack.size, 0, each)
      if (givenBack.add(each).size === 1) queueMicrotask(sendAll)
    })
    // Each result is handled before the next start is announced, so the events are those of a run with no batches.
    for (const [at, each] of batch.entries()) {
      if (at > 0 && !givenBack.has(each)) each.announce?.(threadID)
      const ending = await endings[at]
      if (!ending) continue
      // One pause for garbage collection must not make a quick suite look slow.
      if (ending.kind === 'ended') averageMs += WEIGHT * (Math.min(ending.record.duration, 25 * QUICK_MS) - averageMs)
      each.resolve(ending)
      await new Promise<void>((resolve) => onHandled.set(each.test.id, resolve))
      onHandled.delete(each.test.id)
    }
    if (averageMs < QUICK_MS) lookAhead?.()
    isIdle[threadID] = true
    sendAll()
  }

  return {
    start(listener) {
      lookAhead = () => {
        lookAhead = undefined
        listener.hostJoined('batches', MAX_BATCH * (config.workers + 1))
      }
      return inner.start(listener)
    },
    run: (test, request, announce) =>
      new Promise((resolve) => {
        waiting[request.again ? 'unshift' : 'push']({ test, request, announce, resolve })
        sendAll()
      }),
    handled: (id) => onHandled.get(id)?.(),
    release: (scopes) => inner.release(scopes),
    abort: (reason) => inner.abort(reason),
    close: () => inner.close(),
  }
}
