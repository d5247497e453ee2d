/** Puts the queue in the order in which the command line names its tests, for `--in-order` and `--together`. */
import type { TestDefinition } from '../../base/model/definition'
import { type PlannedTest, scenarioCopyOf } from '../../base/model/executor'

/** One word of the command line. */
export interface NamedTests {
  id: string | undefined
  definitions: ReadonlySet<TestDefinition>
}

export interface ArrangedQueue {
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
