/** Makes the `Test` object that hooks see, and finds the definition behind one again. */
import { attemptStorageSlot, currentAttempt } from '../model/current-attempt'
import type { TestDefinition } from '../model/definition'
import type { HookResults, Test } from '../model/test'
import type { TestProperties } from '../model/test-context'
import { Attempt, type Platform } from './attempt'
import { wrappedAttempts } from './lifecycle'
import { Scopes } from './scopes'
import { runFinalizers } from './suite-hooks'
import { Supply } from './supply'
import { runTestBody } from './test-body'

const DEFINITION = Symbol.for('staf.definition')

type OwnBody = Test['testBody'] & { [DEFINITION]?: TestDefinition }

export function toTest(definition: TestDefinition, id = definition.id, testProperties = definition.properties): Test {
  const testBody: OwnBody = (provided) => callTestBody(definition, testProperties, provided)
  testBody[DEFINITION] = definition
  return { id, testProperties, testBody }
}

/** Undefined if a config has replaced the test's `testBody`. */
export function definitionBehind(test: Test): TestDefinition | undefined {
  return (test.testBody as OwnBody)[DEFINITION]
}

function callTestBody(definition: TestDefinition, properties: TestProperties, provided: unknown): Promise<HookResults> {
  const ready = wrappedAttempts.get(currentAttempt() ?? {})
  if (ready?.attempt.definition !== definition) return runOutsideRun(definition, properties, provided)
  // The wrapper may call it again after a failure.
  if (!ready.attempt.abortedBy) ready.attempt.errors.length = 0
  return runTestBody(ready, provided)
}

/** A program may call `testBody` itself, as staf 1.x allows. It gets no fixtures and no deadline. */
async function runOutsideRun(
  definition: TestDefinition,
  properties: TestProperties,
  provided: unknown,
): Promise<HookResults> {
  const platform: Platform = {
    storage: attemptStorageSlot().storage ?? { run: (_ownership, callback) => callback(), getStore: () => undefined },
    deadlinesHeld: () => true,
    saveAttachment() {
      throw new Error('t.attach needs a run to keep the attachment. Call the test through run() or runner.execute().')
    },
    lateError(_attempt, error) {
      throw error
    },
  }
  const request = { id: definition.id, attempt: 1, again: false, host: '', threadID: 0, timeout: Infinity }
  const attempt = new Attempt(definition, properties, request, platform)
  const supply = new Supply(attempt, {
    always: { env: 'default', vars: {} },
    fixtures: new Map(),
    scopes: new Scopes(),
    unbuilt: {},
  })
  const bound = definition.bind((name) => Object(provided)[name])
  return platform.storage.run({ attempt }, async () => {
    const results = await runTestBody({ attempt, bound, supply }, provided ?? {})
    await runFinalizers(attempt, attempt.finalizers)
    return results
  })
}
