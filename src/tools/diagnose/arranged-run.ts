/** What `--in-order` and `--together` change in a run: each named test gets one attempt, at its place or time. */
import type { Overrides, ResolvedConfig } from '../../../config/resolve'
import { UsageError } from '../../base/errors/usage-error'
import { realTime } from '../../base/globals/real-time'
import type { Executor, PlannedTest } from '../../base/model/executor'
import type { TestRegistry } from '../../core/discover/test-registry'
import { type ArrangedQueue, arrangeAsNamed } from '../../core/plan/arrangement'
import { type Target, testFinder } from '../../core/plan/select'
import type { RunOptions } from '../../core/run/options'
import type { StoredIds } from '../../core/run/stored-ids'

/** How long no prerequisite must have been running before the named tests start. The next of a chain starts sooner. */
const QUIET_MS = 5

/** One process unless `--workers` asks for more, with a thread for each test that is to run beside the others. */
export function arrangedOverrides({ arrangement, overrides }: RunOptions, named: number): Overrides {
  const { workers = 0, threadCount } = overrides ?? {}
  const needed = Math.ceil(named / (Number(workers) || 1)) || 1
  return { ...overrides, workers, threadCount: arrangement?.kind === 'together' ? (threadCount ?? needed) : 1 }
}

/** Leaves out all that would add an attempt, drop one or hide its failure. */
export function arrangedConfig(
  config: ResolvedConfig,
  { arrangement, targets = [], experiment }: RunOptions,
): ResolvedConfig {
  const flag = arrangement?.kind === 'together' ? '--together' : '--in-order'
  if (targets.length === 0) throw new UsageError(`${flag} needs the tests to run: staf ${flag} ID ID.`)
  const delays = arrangement?.kind === 'together' ? arrangement.delays : []
  if (delays.length > 0 && delays.length !== targets.length)
    throw new UsageError(
      `--together needs one delay for each test named, but got ${delays.length} for ${targets.length}.`,
    )
  const reporting = experiment && { report: undefined, exit: undefined }
  const hooks = { ...config.hooks, analyze: undefined, stop: undefined, ...reporting }
  // Below zero, no retry is granted and none is reported as refused.
  return Object.freeze({ ...config, hooks, retryBudget: -Infinity, bail: Infinity, quarantine: undefined })
}

export function arrangeQueue(
  queue: readonly PlannedTest[],
  targets: readonly Target[],
  registry: TestRegistry,
  ids: StoredIds,
): ArrangedQueue {
  const testsAt = testFinder([...registry.declared])
  const queued = new Set(queue.map(({ id }) => id))
  const words = targets.map((target) => {
    const id = target.id && ids.original(target.id)
    return { id, definitions: new Set(id && queued.has(id) ? [] : testsAt({ ...target, id })) }
  })
  const arranged = arrangeAsNamed(queue, words, (test, count) => registry.repeat([test], count))
  for (const test of arranged.queue) test.quarantine = undefined
  return arranged
}

/** Holds each named test until the prerequisites have run and its delay has passed. The dispatcher's rules come first. */
export function withDelays(executor: Executor, wordOf: ArrangedQueue['wordOf'], delays: readonly number[]): Executor {
  const { now, after } = realTime()
  const sleepers = new Set<() => void>()
  let runningPrerequisites = 0
  let changes = 0
  let start: Promise<number> | undefined
  let abortReason: string | undefined

  const sleep = (time: number): Promise<void> =>
    new Promise((resolve) => {
      const wake = (): void => {
        cancel()
        sleepers.delete(wake)
        resolve()
      }
      const cancel = after(time, wake)
      sleepers.add(wake)
    })
  const whenQuiet = async (): Promise<number> => {
    for (let seen = -1; abortReason === undefined && (seen !== changes || runningPrerequisites > 0); ) {
      seen = changes
      await sleep(QUIET_MS)
    }
    return now()
  }
  const count = (change: number): void => {
    runningPrerequisites += change
    changes++
  }
  return {
    start: (listener) => executor.start(listener),
    release: (scopes) => executor.release(scopes),
    close: () => executor.close(),
    abort(reason) {
      abortReason = reason
      for (const wake of sleepers) wake()
      executor.abort(reason)
    },
    async run(test, request) {
      const word = wordOf.get(test)
      if (word === undefined) {
        count(1)
        return executor.run(test, request).finally(() => count(-1))
      }
      start ??= whenQuiet()
      const startedAt = await start
      const delay = delays[word] ?? 0
      if (delay > 0 && abortReason === undefined) await sleep(Math.max(0, startedAt + delay - now()))
      return abortReason === undefined
        ? executor.run(test, request)
        : { kind: 'lost', reason: abortReason, suspect: false }
    },
  }
}
