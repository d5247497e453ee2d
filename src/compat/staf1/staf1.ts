/** The functions that staf 1.x offers to programs. */

import { resolve } from 'node:path'
import { configFromObject } from '../../../config/load'
import type { Config } from '../../../config/types'
import { deserializeError } from '../../base/errors/deserialize'
import { UsageError } from '../../base/errors/usage-error'
import type { TestDefinition } from '../../base/model/definition'
import type { RunErrorRecord } from '../../base/model/events'
import type { Result, Test, TestProperties } from '../../base/model/test'
import { definitionBehind } from '../../core/attempt/to-test'
import { TestRegistry } from '../../core/discover/test-registry'
import { RunControl } from '../../core/dispatch/run-control'
import { RunLoop } from '../../core/dispatch/run-loop'
import { createInProcessExecutor } from '../../core/executors/in-process'
import { ProcessGuard } from '../../core/guard/process-guard'
import { newRunId, runFolder } from '../../core/journal/runs'
import { DependsOnGraph } from '../../core/plan/dependencies'
import type { RunContext } from '../../core/run/feature'
import { runSuite } from '../../core/run/run-suite'
import { FEATURES } from '../../features'
import { openHistory, ownerOf } from '../../features/history/history'
import { markQuarantined, ownQuarantineReason } from '../../features/quarantine/quarantine'
import { attachReports } from '../../report/attach-reports'
import { chooseReporters } from '../../report/reporter-choices'
import { withFreshModules } from './fresh-modules'

export async function runConfig(given: Config): Promise<number> {
  const guard = new ProcessGuard(false)
  try {
    const config = await configFromObject({ ...given }, resolve('.'), { features: FEATURES })
    const { root, mask } = config
    const openReports = ({ events }: RunContext): Promise<void> =>
      attachReports(events, chooseReporters(config.reporters, [], root), { terminal: guard.terminal, mask }, root)
    return await withFreshModules(config, () =>
      runSuite({ config, options: {}, guard, features: FEATURES, openReports }),
    )
  } catch (error) {
    if (!(error instanceof UsageError)) throw error
    guard.terminal.writeError(`${error.message}\n`)
    return 2
  } finally {
    guard.restore()
  }
}

/** Runs just these tests, with no `schedule`, `exit` or reports. An error that belongs to no test rejects. */
export async function executeTests(tests: Test[], given: Config): Promise<Map<TestProperties, Result>> {
  // Results are kept only for an `exit` hook.
  const config = await configFromObject({ ...given, exit() {} }, resolve('.'), { features: FEATURES })
  const guard = new ProcessGuard(false)
  let control: RunControl | undefined
  try {
    const found = tests.flatMap((test): TestDefinition | [] => definitionBehind(test) ?? [])
    const dependencies = new DependsOnGraph(found)
    const registry = new TestRegistry({
      definitions: new Map(found.map((definition) => [definition.id, definition])),
      fixtures: config.fixtures,
      dependenciesOf: (test, properties) => dependencies.of(test, properties),
    })
    const executor = await createInProcessExecutor({
      features: FEATURES,
      config,
      guard,
      runFolder: runFolder(config.root, newRunId(new Date().toISOString())),
    })
    const errors: RunErrorRecord[] = []
    const uncaught: unknown[] = []
    guard.subscribe({ error: (thrown) => uncaught.push(thrown) })
    control = new RunControl({
      env: config.env,
      vars: config.vars,
      strict: config.strict,
      history: (test) => openHistory(ownerOf(config), () => {}).of(test.id),
      emit(event) {
        if (event.type === 'runError') errors.push(event.error)
        if (event.type === 'warning') guard.terminal.writeError(`Warning: ${config.mask(event.message)}\n`)
        if (event.type !== 'attemptEnded') return
        guard.terminal.write(config.mask(event.result.stdout))
        guard.terminal.writeError(config.mask(event.result.stderr))
      },
    })
    dependencies.closure(found)
    const queue = registry.registerAll(tests)
    for (const test of queue) markQuarantined(test, ownQuarantineReason(test))
    const loop = new RunLoop(config, { control, executor, registry, queue })
    await loop.drain()
    await executor.close()
    if (uncaught.length > 0) throw uncaught[0]
    if (errors[0]) throw deserializeError(errors[0])
    return loop.attempts.results
  } finally {
    control?.close()
    guard.restore()
  }
}
