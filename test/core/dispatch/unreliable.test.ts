import assert from 'node:assert/strict'
import { freePort } from '../../features/services/site'
import { config, project, suite } from '../../support/project'

export class UnreliableSystemTest {
  async hooksChooseTheDelayAndPauseTheRun() {
    const site = project({
      'staf.config.ts': config(`retries: { count: 1, delay: ({ errors }) => (trace('delay'), errors[0].message) },
        analyze(test, _, __, run) { if (test.testProperties.testName === 'deploys') run.pause('300ms', 'a deployment') }`),
      'test/a.test.ts': suite(`export class A {
        async deploys() {}
        async waits(_, t) { if (t.attempt === 1) throw new Error(process.env.DELAY) }
      }`),
    })
    const got = await site.run(['--reporter', 'console'], { env: { DELAY: '1ms' } })
    assert.deepEqual([got.outcomes.waits, got.trace], ['flaky', ['delay']])
    const [{ cause, until }] = got.report.pauses
    assert.equal(cause, 'requested')
    assert.ok(Date.parse(got.test('waits').attempts[0].startedAt) >= until - 1)
    assert.match(got.stdout, /Paused for .* by run\.pause\(\): a deployment/)

    const wrong = await site.run([], { env: { DELAY: 'soon' } })
    assert.equal(wrong.exit, 1)
    assert.match(wrong.report.errors[0].message, /retries\.delay.*"soon" is not a duration/s)
  }

  async noAnswerIsNeitherAFailedCheckNorAnExpectedFailure() {
    const dead = `fetch('http://127.0.0.1:${await freePort()}')`
    const got = await project({
      'test/a.test.ts': suite(`import { eventually } from 'staf/assert'
        export class A {
          async polls() { await eventually(() => ${dead}, { timeout: 2000, interval: 500 }) }
          async hangs() { await eventually(() => new Promise(() => {}), { timeout: 20 }) }
          async pollsAValue() { await eventually(() => assert.fail(), { timeout: 20 }) }
          @failing() async refused() { await ${dead} }
          @failing() async timesOut() { throw new DOMException('too slow', 'TimeoutError') }
          @failing() async isWrong() { assert.equal(1, 2) }
        }`),
    }).run()
    assert.deepEqual(got.outcomes, {
      ...{ polls: 'broken', hangs: 'broken', pollsAValue: 'failed' },
      ...{ refused: 'broken', timesOut: 'broken', isWrong: 'passed' },
    })
  }

  async aHealthCheckWithNoAnswerHoldsUpNoOther() {
    const got = await project({
      'staf.config.ts': config(
        `health: { interval: 1, timeout: '3s', check: () => nth('check') > 1 || new Promise(() => {}) }`,
      ),
      'test/a.test.ts': `export class A { async a() { if (nth('a') === 1) throw new Error('no answer') } }`,
    }).run()
    assert.deepEqual([got.outcomes, got.trace], [{ a: 'passed' }, ['a', 'check', 'check', 'a']])
  }
}
