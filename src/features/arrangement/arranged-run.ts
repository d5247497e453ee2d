import { UsageError } from '../../base/errors/usage-error'
import { realTime } from '../../base/globals/real-time'
import type { Executor, PlannedTest } from '../../base/model/executor'
import type { TestRegistry } from '../../core/discover/test-registry'
import { type Target, testFinder } from '../../core/plan/select'
import type { RunContext, RunPart } from '../../core/run/feature'
import type { StoredIds } from '../../core/run/stored-ids'
import { type ArrangedQueue, arrangeAsNamed } from './arrange'

/** How long no prerequisite must have been running before the named tests start. The next of a chain starts sooner. */
const QUIET_MS = 5

/** `kind` is the flag's name. */
export function arrangeRun(kind: string, { flags, choice: { targets = [] }, ids }: RunContext): RunPart {
  if (targets.length === 0) throw new UsageError(`--${kind} needs the tests to run: staf --${kind} ID ID.`)
  const delays = (flags.together?.at(-1) ?? '').split(',').filter(Boolean).map(Number)
  if (delays.length > 0 && delays.length !== targets.length)
    throw new UsageError(
      `--together needs one delay for each test named, but got ${delays.length} for ${targets.length}.`,
    )
  let arranged: ArrangedQueue
  return {
    arrange(queue, registry, named) {
      arranged = arrangeQueue(queue, named, registry, ids)
      return arranged.queue
    },
    // Nothing may add an attempt, drop one or hide its failure.
    mark(test, info) {
      test.excuse = undefined
      delete info.knownIssues
      delete info.quarantine
      delete info.autoQuarantine
    },
    // Below zero, no retry is granted and none is reported as refused.
    adjustRules: (rules) => ({
      ...rules,
      hooks: { ...rules.hooks, analyze: undefined, stop: undefined },
      retryBudget: -Infinity,
      bail: Infinity,
    }),
    wrapExecutor: (executor) =>
      kind === 'together' ? withDelays(executor, arranged.argumentIndexByTest, delays) : executor,
  }
}

function arrangeQueue(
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
  return arrangeAsNamed(queue, words, (test, count) => registry.repeat([test], count))
}

/** Holds each named test until the prerequisites have run and its delay has passed. The dispatcher's rules come first. */
function withDelays(
  executor: Executor,
  argumentIndexByTest: ArrangedQueue['argumentIndexByTest'],
  delays: readonly number[],
): Executor {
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
      const word = argumentIndexByTest.get(test)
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
