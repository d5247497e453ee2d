/** Emits the planned tests, with what the features know about each. */

import { runError } from '../../base/errors/run-error'
import type { TestInfo } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { describeTest } from '../discover/test-registry'
import type { RunEventBus } from './event-bus'
import type { RemainingWork, RunContext, RunPlan } from './feature'

/** Keeps a journal's lines short. */
const BATCH_SIZE = 1000

/** Starts the run's events. */
export function emitPlan({ queue, shard, whyEmpty }: RunPlan, run: RunContext): RemainingWork {
  const { config, events, control } = run
  events.start({ shard })
  emitPlannedTests(new Set(queue), run)
  if (whyEmpty && !config.passWithNoTests && events.record.errors.length === 0) {
    control.reportError(runError('NoTestsError', `${whyEmpty} To allow that, use --pass-with-no-tests.`))
  }
  return { queue, restored: [] }
}

export function emitPlannedTests(tests: Iterable<PlannedTest>, run: RunContext): void {
  emitInBatches(describeMarked(tests, run), run.events)
}

export function describeMarked(tests: Iterable<PlannedTest>, { parts }: RunContext): TestInfo[] {
  const marking = parts.filter((part) => part.mark)
  return Array.from(tests, (planned) => {
    const info = describeTest(planned)
    for (const part of marking) part.mark?.(planned, info)
    return info
  })
}

export function emitInBatches(tests: readonly TestInfo[], events: RunEventBus): void {
  for (let from = 0; from < tests.length; from += BATCH_SIZE) {
    events.emit({ type: 'testsPlanned', tests: tests.slice(from, from + BATCH_SIZE) })
  }
}
