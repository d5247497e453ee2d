/** The automatic fixtures of every spec, which do for an attempt what Playwright Test's worker does. */

import { currentAttempt } from '../../base/globals/current-attempt'
import type { Attempt } from '../../core/attempt/attempt'
import { type FixtureInput, fixture, withTraits } from '../../core/attempt/fixtures/fixture'
import { loadExpect } from '../../libraries/playwright/expect'
import { settingsOf } from '../../libraries/playwright/fixtures'
import { loadPlaywright } from '../../libraries/playwright/launch'
import { useAsDefaults } from '../../libraries/playwright/spec-defaults'
import { state } from './state'
import { testInfo, workerIndexes } from './test-info'

const traits = { isBuiltIn: true, minTimeout: 60_000 }

/** `workerDefaults` comes before the suite's automatic worker fixtures, and `testDefaults` after them, since it may need them. */
export const SPEC_FIXTURES = {
  'staf:worker': withTraits(fixture({ scope: 'thread' }, startWorker), traits),
  'staf:workerDefaults': withTraits(fixture(workerDefaults), traits),
  'staf:testDefaults': withTraits(fixture(testDefaults), traits),
}

async function startWorker(): Promise<void> {
  // Loading these takes longer than some tests may.
  loadPlaywright()
  if (!state().isAliased) return
  loadExpect()
  // No two workers of a run have the same index, so suites put it in the names of what their worker fixtures make.
  const attempt = currentAttempt() as Attempt
  const { threadID } = attempt.request
  const ask = attempt.platform.callParent.bind(attempt.platform, attempt)
  let index = threadID
  while ('json' in (await ask({ kind: 'claim', key: `worker ${index}`, again: false }))) index++
  await ask({ kind: 'publish', key: `worker ${index}`, value: { json: 'true' } })
  workerIndexes.set(threadID, index)
  Object.assign(process.env, { TEST_WORKER_INDEX: index, TEST_PARALLEL_INDEX: threadID })
}

async function* workerDefaults({
  'staf:worker': _,
  browserOptions,
  'staf:browserOptions': base,
  vars,
}: FixtureInput): AsyncGenerator<void> {
  useAsDefaults(settingsOf(base, browserOptions, vars))
  const { project, config } = testInfo()
  const isSetup = project.teardown || config.projects.some(({ dependencies }) => dependencies.includes(project.name))
  if (!isSetup) return yield
  // What a setup project puts in `process.env` reaches the projects after it.
  const before = { ...process.env }
  yield
  const values = Object.fromEntries(Object.entries(process.env).filter(([name, value]) => before[name] !== value))
  await (currentAttempt() as Attempt).askFeatures({ kind: 'setVariables', values })
}

function testDefaults({ 'staf:testOptions': options, 'staf:browserOptions': base, vars }: FixtureInput): void {
  useAsDefaults(settingsOf(base, options, vars))
}
