/** The fixtures that every suite has, unless its config declares one of the same name. Each loads on first use. */

import type { TestContext } from '../src/base/model/test-context'
import type { FixtureDefinition, Fixtures, Resumable } from '../src/core/attempt/fixtures/fixture'

function mockFixture(build: (t: TestContext) => Promise<unknown>): FixtureDefinition {
  return { scope: 'test', fixtureRequests: [], needsProcess: true, isBuiltIn: true, build: (_, t) => build(t) }
}

async function createClock(): Promise<Resumable> {
  return (await import('../src/libraries/mock/clock')).createClock()
}

async function startClock(t: TestContext): Promise<unknown> {
  const clock = await createClock()
  clock.resume(t)
  return clock.value
}

export const BUILT_IN_FIXTURES: Fixtures = new Map([
  ['mocker', mockFixture(async (t) => (await import('../src/libraries/mock/mocker')).createMocker(t))],
  ['clock', { ...mockFixture(startClock), buildResumable: createClock }],
])
