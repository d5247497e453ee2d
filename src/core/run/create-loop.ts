/** The one place that builds a run loop: for the command, for staf 1.x's `runner.execute` and for `runTests`. */

import type { PlannedTest } from '../../base/model/executor'
import type { Test } from '../../base/model/test'
import type { TestRegistry } from '../discover/test-registry'
import { type LoopParts, type LoopRules, type RestoredTest, RunLoop } from '../dispatch/run-loop'

export { RunControl } from '../dispatch/run-control'

interface LoopSettings extends Omit<LoopParts, 'identify'> {
  registry: Pick<TestRegistry, 'identify'>
  queue: readonly PlannedTest[]
  restored?: readonly RestoredTest[]
  /** Called once for each test that `analyze` queues from outside the plan. */
  onUnplanned?(test: PlannedTest): void
}

export function createRunLoop(rules: LoopRules, settings: LoopSettings): RunLoop {
  const { registry, queue, restored = [], onUnplanned, ...parts } = settings
  const known = new Set([...queue, ...restored.map(({ planned }) => planned)])
  const identify = (test: Test): PlannedTest => {
    const planned = registry.identify(test)
    if (!known.has(planned)) onUnplanned?.(planned)
    known.add(planned)
    return planned
  }
  const loop = new RunLoop(rules, { ...parts, identify })
  for (const test of restored) loop.restore(test)
  for (const { test } of queue) loop.enqueue(test)
  return loop
}
