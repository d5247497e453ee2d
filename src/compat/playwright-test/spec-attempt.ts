/** The automatic fixtures of every spec, which do for an attempt what Playwright Test's worker does. */

import { currentAttempt } from '../../base/globals/current-attempt'
import type { RunAnswer, RunQuestion } from '../../base/model/run-values'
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
  const { threadID } = (currentAttempt() as Attempt).request
  const last = workerIndexes.get(threadID)
  let index = last === undefined ? threadID : Math.max(last + 1, testInfo().config.workers)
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
  if (!config.projects.some(({ dependencies, teardown }) => dependencies.length > 0 || teardown)) return yield
  const isSetup = project.teardown || config.projects.some(({ dependencies }) => dependencies.includes(project.name))
  await shareVariables({})
  const before = { ...process.env }
  yield
  const changed = Object.entries(process.env).filter(([name, value]) => before[name] !== value)
  if (isSetup && changed.length > 0) await shareVariables(Object.fromEntries(changed))
}

function testDefaults({ 'staf:testOptions': options, 'staf:browserOptions': base, vars }: FixtureInput): void {
  useAsDefaults(settingsOf(base, options, vars))
}

function ask(question: RunQuestion): Promise<RunAnswer> {
  const attempt = currentAttempt() as Attempt
  return attempt.platform.callParent(attempt, question)
}

let sharedCount = 0

/**
 * What a setup project puts in `process.env` reaches the projects after it, in every process. The run keeps a numbered
 * list of changes. This applies those that are new here, and adds `changes` at its end.
 */
async function shareVariables(changes: object): Promise<void> {
  for (let index = sharedCount; ; index++) {
    const key = `process.env ${index}`
    const answer = await ask({ kind: 'claim', key, again: false })
    if (!('json' in answer)) {
      const value = Object.keys(changes).length > 0 ? { json: JSON.stringify(changes) } : undefined
      return void (await ask({ kind: 'publish', key, value }))
    }
    if (index >= sharedCount) Object.assign(process.env, JSON.parse(answer.json ?? '{}'), changes)
    sharedCount = Math.max(sharedCount, index + 1)
  }
}
