/** `--in-order` and `--together`: puts the queue in the order in which the command line names its tests, and times them. */
import { UsageError } from '../../base/errors/usage-error'
import { realTime } from '../../base/globals/real-time'
import type { TestDefinition } from '../../base/model/definition'
import type { Executor, PlannedTest } from '../../base/model/executor'
import { scenarioCopyOf } from '../../base/model/executor'
import type { TestRegistry } from '../../core/discover/test-registry'
import { type Target, testFinder } from '../../core/plan/select'
import type { RunContext, RunPart } from '../../core/run/feature'
import type { StoredIds } from '../../core/run/stored-ids'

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

/** One word of the command line. */
interface NamedTests {
  id: string | undefined
  definitions: ReadonlySet<TestDefinition>
}

interface ArrangedQueue {
  queue: PlannedTest[]
  /** For each named test, the index of its word. The other tests of the queue are prerequisites and earlier steps. */
  argumentIndexByTest: Map<PlannedTest, number>
}

/** `copies` gives that many new copies of a test. A test that is named again runs again, and its last place keeps its id. */
export function arrangeAsNamed(
  planned: readonly PlannedTest[],
  words: readonly NamedTests[],
  copies: (test: PlannedTest, count: number) => PlannedTest[],
): ArrangedQueue {
  const tests = new Set(planned)
  const byId = new Map(planned.map((test) => [test.id, test]))
  const argumentIndexes = new Map<PlannedTest, number[]>()
  for (const [index, { id, definitions }] of words.entries()) {
    const exact = byId.get(id ?? '')
    for (const test of exact ? [exact] : [...tests].filter(({ definition }) => definitions.has(definition)))
      argumentIndexes.set(test, [...(argumentIndexes.get(test) ?? []), index])
  }
  const places = [...argumentIndexes].flatMap(([test, indexes]) =>
    [...copies(test, indexes.length - 1), test].map((each, at) => [each, indexes[at] as number] as const),
  )
  const argumentIndexByTest = new Map(places.sort((a, b) => a[1] - b[1]))

  const lastSteps = new Map([...argumentIndexByTest.keys()].map((test) => [scenarioCopyOf(test), test]))
  const queue = new Set<PlannedTest>()
  for (const test of argumentIndexByTest.keys()) {
    // A scenario runs whole, in the place of the step that is named last.
    const scenario = scenarioCopyOf(test)
    if (scenario !== undefined && lastSteps.get(scenario) !== test) continue
    const steps = scenario === undefined ? [] : planned.filter((step) => scenarioCopyOf(step) === scenario)
    for (const each of withPrerequisites(
      [...steps, test],
      (other) => tests.has(other) && !argumentIndexByTest.has(other),
    ))
      queue.add(each)
  }
  return { queue: [...queue], argumentIndexByTest }
}

/** Prerequisites come first. One that is named keeps its own place, where the dispatcher waits for it. */
function withPrerequisites(tests: readonly PlannedTest[], mayMove: (test: PlannedTest) => boolean): PlannedTest[] {
  const needed = new Set(tests.toReversed())
  for (const { prerequisites } of needed)
    for (const test of prerequisites.toReversed()) if (mayMove(test)) needed.add(test)
  return [...needed].reverse()
}
