/** Makes the `Test` object that hooks see, and finds the definition behind one again. */
import { attemptStorageSlot, currentAttempt } from '../../base/globals/current-attempt'
import { TEST_DEFINITION } from '../../base/globals/shared-state'
import type { TestDefinition } from '../../base/model/definition'
import type { HookResults, Test, TestProperties } from '../../base/model/test'
import { Attempt, type Platform } from './attempt'
import { FixtureResolver } from './fixtures/resolver'
import { Scopes } from './fixtures/scopes'
import { wrappedAttempts } from './lifecycle'
import { runFinalizers } from './suite-hooks'
import { runTestBody } from './test-body'

type OwnBody = Test['testBody'] & { [TEST_DEFINITION]?: TestDefinition }

export function toTest(definition: TestDefinition, id = definition.id, testProperties = definition.properties): Test {
  const testBody: OwnBody = (provided) => callTestBody(definition, testProperties, provided)
  testBody[TEST_DEFINITION] = definition
  return { id, testProperties, testBody }
}

/** Undefined if a config has replaced the test's `testBody`. */
export function definitionBehind(test: Test): TestDefinition | undefined {
  return (test.testBody as OwnBody)[TEST_DEFINITION]
}

function callTestBody(definition: TestDefinition, properties: TestProperties, provided: unknown): Promise<HookResults> {
  const prepared = wrappedAttempts.get(currentAttempt() ?? {})
  if (prepared?.attempt.definition !== definition) return runOutsideRun(definition, properties, provided)
  // The wrapper may call it again after a failure.
  if (!prepared.attempt.abortedBy) prepared.attempt.errors.length = 0
  return runTestBody(prepared, provided)
}

/** A program may call `testBody` itself, as staf 1.x allows. It gets no fixtures and no deadline. */
async function runOutsideRun(
  definition: TestDefinition,
  properties: TestProperties,
  provided: unknown,
): Promise<HookResults> {
  const platform: Platform = {
    storage: attemptStorageSlot().storage ?? {
      run: (_asyncContext, callback) => callback(),
      getStore: () => undefined,
    },
    deadlinesDisabled: () => true,
    saveAttachment() {
      throw new Error('t.attach needs a run to keep the attachment. Call the test through run() or runner.execute().')
    },
    callParent: async () => ({ isClaimed: true }),
    lateError(_attempt, error) {
      throw error
    },
  }
  const request = { id: definition.id, attempt: 1, again: false, host: '', threadID: 0, timeout: Infinity }
  const attempt = new Attempt(definition, properties, request, platform)
  const shared = { fixtures: new Map(), scopes: new Scopes(), unbuilt: {}, timeout: Infinity }
  const resolver = new FixtureResolver(attempt, { ...shared, always: { env: 'default', vars: {} } })
  const bound = definition.bind((name) => Object(provided)[name])
  return platform.storage.run({ attempt }, async () => {
    const results = await runTestBody({ attempt, bound, resolver }, provided ?? {})
    await runFinalizers(attempt, attempt.finalizers)
    return results
  })
}
