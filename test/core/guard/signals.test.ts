import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { each } from 'staf'
import { config, isAlive, project, until } from '../../support/project'
import { BOTH_WAYS } from './checks'

const WAITS = `async first() {} async waits(_, t) { t.signal.onabort = () => trace('aborted'); trace(process.pid); await sleep(600_000) } async last() {}`

export class SignalsTest {
  @each(BOTH_WAYS)
  async theFirstEndsTheRunInGoodOrderHoweverSlowItsTeardown({ args }) {
    const site = project({
      'staf.config.ts': config(`teardown: () => trace('teardown')`),
      'test/a.test.ts': `export class A { ${WAITS}
        async afterEach(_, t) { if (t.signal.aborted) { require('node:child_process').execSync('sleep 3.5'); trace('afterEach') } }
        static afterAll() { trace('afterAll') }
      }`,
    })
    const { child, done } = site.start([...args, '--reporter', 'json=report.json'])
    await until(() => site.trace().length > 0)
    child.kill('SIGTERM')
    const { exit, outcomes, trace } = site.withReport(await done)
    assert.deepEqual([exit, outcomes], [143, { first: 'passed', waits: 'broken', last: 'notRun' }])
    assert.deepEqual(trace.slice(1), ['aborted', 'afterEach', 'afterAll', 'teardown'])
  }

  @each(BOTH_WAYS)
  async aSecondEndsTheRunAtOnceWithItsReports({ args }) {
    const site = project({
      'test/a.test.ts': `export class A { ${WAITS}
        async afterEach(_, t) { if (t.signal.aborted) { trace(require('node:child_process').spawn('sleep', ['600']).pid); await sleep(600_000) } }
      }`,
    })
    const env = { STAF_TIMINGS: '{ "interimReports": 600000 }' }
    const { child, done } = site.start([...args, '--timeout', '10m', '--reporter', 'json=report.json'], { env })
    await until(() => site.trace().length > 0)
    child.kill('SIGINT')
    await until(() => site.trace().length === 3)
    // A signal soon after the first is ignored as a duplicate, so send them until one counts.
    while (!(await Promise.race([done, sleep(1100)]))) child.kill('SIGINT')
    const { exit, trace, outcomes, output } = site.withReport(await done)
    assert.deepEqual([exit, outcomes], [130, { first: 'passed', waits: 'notRun', last: 'notRun' }])
    assert.match(output, /a second signal, so its teardowns did not finish/)
    await until(() => !isAlive(trace[0]) && !isAlive(trace[2]))
  }

  @each(BOTH_WAYS)
  async reportFilesAreWrittenWhileATeardownStillRunsAndReplacedAfterIt({ args }) {
    const site = project({
      'staf.config.ts': config(`secrets: ['TOKEN'], async teardown() { throw new Error('late') }`),
      'test/a.test.ts': `export class A { async fails() { throw new Error(process.env.TOKEN) } ${WAITS}
        async afterEach(_, t) { while (t.signal.aborted && !require('node:fs').existsSync('go')) await sleep(10) } }`,
    })
    const env = { TOKEN: 'hunter2-hunter2', STAF_TIMINGS: '{ "interimReports": 50 }' }
    const reporters = ['--reporter', 'json=report.json', '--reporter', 'junit=junit.xml']
    const { child, done } = site.start([...args, '--timeout', '10m', ...reporters], { env })
    await until(() => site.trace().length > 0)
    child.kill('SIGTERM')
    await until(() => site.exists('report.json') && site.exists('junit.xml'))
    const interim = JSON.parse(site.read('report.json'))
    assert.deepEqual(interim.tests.map(({ outcome }) => outcome).slice(0, 2), ['broken', 'passed'])
    assert.deepEqual(interim.errors, [])
    assert.match(site.read('junit.xml'), /SIGTERM/)
    assert.doesNotMatch(site.read('report.json') + site.read('junit.xml'), /hunter2/)
    site.write({ go: '' })
    const { exit, report, stderr } = site.withReport(await done)
    assert.equal(exit, 143)
    assert.match(report.errors[0].message, /late/)
    assert.match(stderr, /is waiting for its teardowns/)
  }

  async theRepeatThatNpmSendsIsIgnored() {
    const { exit, trace } = await project({
      'staf.config.ts': config(`teardown: () => trace('teardown')`),
      'test/a.test.ts': `export class A { async a() { process.emit('SIGINT'); process.emit('SIGINT'); await sleep(600_000) } }`,
    }).run()
    assert.deepEqual([exit, trace], [130, ['teardown']])
  }
}
