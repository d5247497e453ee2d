import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'

const world = 'export const world = { checksDown: 0 }'
const healthy = (keys = '') =>
  config(
    `health: { interval: 10, timeout: '1m', check() { if (world.checksDown > 0 && world.checksDown--) throw new Error('ECONNREFUSED') }, ${keys} },
    analyze: (test, result, _, run) => trace('analyze', test.testProperties.testName, result.attempt, run.history(test).runs)`,
    `import { world } from './world'`,
  )
const tests = (methods) => suite(`import { world } from '../world'\nexport class A { ${methods} }`)

export class HealthTest {
  async attemptsThatMetAnOutageRunAgainAndDoNotCount() {
    const { run, staf } = project({
      'world.ts': world,
      'staf.config.ts': healthy(),
      'test/a.test.ts': tests(`
        async first() { if (nth('first') === 1) { await traced('straddles'); world.checksDown = 3; throw new Error('503') } }
        async straddles() { if (nth('straddles') === 1) { await traced('first', 2); throw new Error('socket hang up') } }
        async bug() { assert.fail() }`),
    })
    const got = await run(['--threads', '2'])
    assert.deepEqual(got.outcomes, { first: 'passed', straddles: 'passed', bug: 'failed' })
    assert.deepEqual(got.trace.filter((line) => line.startsWith('analyze')).sort(), [
      'analyze bug 1 0',
      'analyze first 1 0',
      'analyze straddles 1 0',
    ])
    assert.match(got.output, /ECONNREFUSED/)
    assert.deepEqual(JSON.parse((await staf(['flaky', '--json'])).stdout).tests, [])
  }

  async anOutageThatLastsEndsTheRun() {
    const { run } = project({
      'world.ts': world,
      'staf.config.ts': healthy('...{ timeout: 200 }'),
      'test/a.test.ts': tests(
        `async first() { if (process.env.DOWN) { world.checksDown = Infinity; throw new Error('503') } } async second() {}`,
      ),
    })
    const got = await run([], { env: { DOWN: '1' } })
    assert.deepEqual([got.exit, got.outcomes], [1, { first: 'broken', second: 'notRun' }])
    assert.match(got.report.errors[0].message, /The environment was down for 200 ms: .*ECONNREFUSED/)
    const resumed = await run(['--resume'])
    assert.deepEqual([resumed.exit, resumed.outcomes], [0, { first: 'passed', second: 'passed' }])
    assert.deepEqual(resumed.trace, ['analyze first 1 0', 'analyze second 1 0'])
  }

  async aTestThatBringsTheEnvironmentDownIsNotExcusedForEver() {
    const { run } = project({
      'world.ts': world,
      'staf.config.ts': healthy(),
      'test/a.test.ts': tests(`async wrecks() { world.checksDown = 1; throw new Error('500') }`),
    })
    assert.deepEqual((await run()).outcomes, { wrecks: 'broken' })
  }

  async aKnownIssueThatMatchesAFailureInAnOutageDoesNotEndItsTest() {
    const { run } = project({
      'world.ts': world,
      'staf.config.ts': healthy(),
      'test/a.test.ts': tests(`
        @knownIssue('QA-1', { error: '503' }) first() { if (nth('first') === 1) { world.checksDown = 1; throw new Error('503') } }
        @dependsOn('first') second() {}`),
    })
    assert.deepEqual((await run()).outcomes, { first: 'passed', second: 'passed' })
  }
}
