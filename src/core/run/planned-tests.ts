/** Emits the planned tests, with what history knows about each. */

import { runError } from '../../base/errors/run-error'
import type { TestInfo } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { describeTest } from '../discover/test-registry'
import type { RestoredTest } from '../dispatch/run-loop'
import type { RunEventBus } from './event-bus'
import type { RunOptions } from './options'
import type { RunPlan } from './planning'
import type { RunSession } from './session'

/** Keeps a journal's lines short. */
const BATCH_SIZE = 1000

export interface RemainingWork {
  queue: PlannedTest[]
  restored: RestoredTest[]
}

/** Starts the events of a run that is not resumed. */
export function emitPlan({ queue, shard, whyEmpty }: RunPlan, options: RunOptions, session: RunSession): RemainingWork {
  const { config, events, control } = session
  events.start({ shard })
  if (options.resume) events.warn('There is no unfinished run to resume, so every test runs.')
  emitPlannedTests(new Set(queue), session)
  if (whyEmpty && !config.passWithNoTests && events.record.errors.length === 0) {
    control.reportError(runError('NoTestsError', `${whyEmpty} To allow that, use --pass-with-no-tests.`))
  }
  return { queue, restored: [] }
}

export function emitPlannedTests(tests: Iterable<PlannedTest>, { config, history, events }: RunSession): void {
  const { quarantine } = config
  const describe = (planned: PlannedTest): TestInfo => {
    const id = events.ids.of(planned.repeatOf ?? planned.id)
    // `quarantine: false` on a test keeps it out of automatic quarantine.
    const mayEnter = quarantine && planned.test.testProperties.quarantine !== false
    if (mayEnter) planned.quarantine ??= history.quarantineReason(id, quarantine)
    const info = describeTest(planned)
    const recent = history.recent(id)
    if (recent.length > 0) info.recent = recent
    return info
  }
  emitInBatches(Array.from(tests, describe), events)
}

export function emitInBatches(tests: readonly TestInfo[], events: RunEventBus): void {
  for (let from = 0; from < tests.length; from += BATCH_SIZE) {
    events.emit({ type: 'testsPlanned', tests: tests.slice(from, from + BATCH_SIZE) })
  }
}
