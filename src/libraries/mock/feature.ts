/** The fixtures that every suite has, unless its config declares one of the same name. Each loads on first use. */

import type { TestContext } from '../../base/model/test'
import type { FixtureDefinition, Resumable } from '../../core/attempt/fixtures/fixture'
import type { Feature } from '../../core/run/feature'
import type { Clock } from './clock'
import type { Mocker } from './mocker'

declare module '../../../config/types' {
  interface BuiltIns {
    /** Spies and doubles. The test runs alone in its process. */
    mocker: Mocker
    /** Fake timers. The test runs alone in its process. */
    clock: Clock
  }
}

function mockFixture(build: (t: TestContext) => Promise<unknown>): FixtureDefinition {
  return { scope: 'test', fixtureRequests: [], needsProcess: true, isBuiltIn: true, build: (_, t) => build(t) }
}

async function createClock(): Promise<Resumable> {
  return (await import('./clock')).createClock()
}

async function startClock(t: TestContext): Promise<unknown> {
  const clock = await createClock()
  clock.resume(t)
  return clock.value
}

/** @internal */
export const mocks: Feature = {
  configure: ({ root }) => ({
    loadWithMocks: async (...given) => (await import('./mocked-file')).loadWithMocks(root, ...given),
  }),
  fixtures: new Map([
    ['mocker', mockFixture(async (t) => (await import('./mocker')).createMocker(t))],
    ['clock', { ...mockFixture(startClock), buildResumable: createClock }],
  ]),
}
