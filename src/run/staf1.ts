/** The functions that staf 1.x offers to programs. */
import { resolve } from 'node:path'
import { configFromObject } from '../../config/load'
import type { Config } from '../../config/types'
import { definitionBehind } from '../attempt/to-test'
import { Roster } from '../discover/roster'
import { RunLoop } from '../dispatch/run-loop'
import { InProcessExecutor } from '../executors/in-process'
import { ProcessGuard } from '../executors/process-guard'
import { openHistory } from '../history/history'
import { newRunId, runFolder } from '../history/runs'
import type { TestDefinition } from '../model/definition'
import type { RunErrorRecord } from '../model/events'
import { reviveError } from '../model/revive'
import type { Result, Run, Test } from '../model/test'
import type { TestProperties } from '../model/test-context'
import { UsageError } from '../model/usage-error'
import { Dependencies } from '../plan/dependencies'
import { TestRun } from './test-run'

export async function runConfig(given: Config): Promise<number> {
  const guard = new ProcessGuard(false)
  try {
    const config = await configFromObject({ ...given }, resolve('.'), {})
    return await (await TestRun.open(config, {}, guard)).execute()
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
  const config = await configFromObject({ ...given, exit() {} }, resolve('.'), {})
  const guard = new ProcessGuard(false)
  try {
    const found = tests.flatMap((test): TestDefinition | [] => definitionBehind(test) ?? [])
    const dependencies = new Dependencies(found)
    const roster = new Roster({
      definitions: new Map(found.map((definition) => [definition.id, definition])),
      fixtures: config.fixtures,
      dependenciesOf: (test, properties) => dependencies.of(test, properties),
    })
    const executor = new InProcessExecutor({
      config,
      guard,
      runFolder: runFolder(config.root, newRunId(new Date().toISOString())),
    })
    const errors: RunErrorRecord[] = []
    const run: Run = {
      env: config.env,
      vars: config.vars,
      retry: (test, { delay } = {}) => loop.retry(test, delay),
      stop: (reason = '') => loop.stop(reason),
      history: (test) => openHistory(config.root, config.env, () => {}).of(test.id),
    }
    const loop = new RunLoop(config, {
      executor,
      run,
      identify: (test) => roster.identify(test),
      emit(event) {
        if (event.type === 'runError') errors.push(event.error)
        if (event.type !== 'attemptEnded') return
        guard.terminal.write(config.mask(event.result.stdout))
        guard.terminal.writeError(config.mask(event.result.stderr))
      },
      flush() {},
    })
    dependencies.closure(found)
    roster.enrol(tests)
    loop.queue(tests)
    await loop.drain()
    await executor.close()
    if (guard.strays.length > 0) throw guard.strays[0]
    if (errors[0]) throw reviveError(errors[0])
    return loop.flights.results
  } finally {
    guard.restore()
  }
}
