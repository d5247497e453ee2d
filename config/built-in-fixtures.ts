/** The fixtures that every suite has, unless its config declares one of the same name. Each loads on first use. */
import type { FixtureDefinition, Fixtures } from '../src/attempt/fixture'
import type { TestContext } from '../src/model/test-context'

function double(build: (t: TestContext) => Promise<unknown>): FixtureDefinition {
  return { scope: 'test', asks: [], needsProcess: true, build: (_, t) => build(t) }
}

export const BUILT_IN_FIXTURES: Fixtures = new Map([
  // biome-ignore lint/style/noRestrictedImports: loaded only when a test asks for it
  ['mocker', double(async (t) => (await import('../src/mock/mocker')).createMocker(t))],
  // biome-ignore lint/style/noRestrictedImports: loaded only when a test asks for it
  ['clock', double(async (t) => (await import('../src/mock/clock')).installClock(t))],
])
