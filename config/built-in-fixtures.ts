/** The fixtures that every suite has, unless its config declares one of the same name. Each loads on first use. */
import type { FixtureDefinition, Fixtures, Resumable } from '../src/attempt/fixtures/fixture'
import type { TestContext } from '../src/model/test-context'

function mockFixture(build: (t: TestContext) => Promise<unknown>): FixtureDefinition {
  return { scope: 'test', asks: [], needsProcess: true, isBuiltIn: true, build: (_, t) => build(t) }
}

async function createClock(): Promise<Resumable> {
  return (await import('../src/mock/clock')).createClock()
}

async function startClock(t: TestContext): Promise<unknown> {
  const clock = await createClock()
  clock.resume(t)
  return clock.value
}

export const BUILT_IN_FIXTURES: Fixtures = new Map([
  ['mocker', mockFixture(async (t) => (await import('../src/mock/mocker')).createMocker(t))],
  ['clock', { ...mockFixture(startClock), buildResumable: createClock }],
])
