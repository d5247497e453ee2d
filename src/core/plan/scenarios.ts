/** Keeps each scenario whole and in order, whatever `order`, `--shuffle` and `schedule` did to the queue. */
import { scenarioOf, type TestDefinition } from '../../base/model/definition'
import { type PlannedTest, scenarioCopyOf } from '../../base/model/executor'
import { groupBy } from '../../base/values/collections'

/** Puts a scenario's steps together, where the first of them is queued. `plan` adds an earlier step that is missing. */
export function arrangeScenarios(
  queue: readonly PlannedTest[],
  all: Iterable<TestDefinition>,
  plan: (step: TestDefinition, id: string) => PlannedTest,
): PlannedTest[] {
  const declared = groupBy(all, scenarioOf)
  const copies = new Map<string, Map<TestDefinition, PlannedTest>>()
  for (const test of queue) {
    const key = scenarioCopyOf(test)
    if (key !== undefined) copies.set(key, (copies.get(key) ?? new Map()).set(test.definition, test))
  }
  return queue.flatMap((test) => {
    const key = scenarioCopyOf(test)
    if (key === undefined) return test
    const queued = copies.get(key)
    if (!queued) return []
    copies.delete(key)
    const steps = declared.get(scenarioOf(test.definition) as string) ?? []
    const idOf = ({ id }: TestDefinition): string =>
      test.id.includes(test.definition.id) ? test.id.replace(test.definition.id, () => id) : id
    const end = steps.findLastIndex((step) => queued.has(step)) + 1
    return steps.slice(0, end).map((step) => queued.get(step) ?? plan(step, idOf(step)))
  })
}
