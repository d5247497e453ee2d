import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, isAlive, suite, until } from '../../support/project'
import { service, site } from './site'

function siteWith(options, tests = 'async passes() {}', keys = '') {
  return site({
    'staf.config.ts': config(
      `services: { web: { ...${JSON.stringify(service(options))}, monitor: { respawn: () => trace('respawn') } } }, ${keys}`,
    ),
    'test/a.test.ts': suite(`import fs from 'node:fs'
      const starts = () => fs.readFileSync('starts', 'utf8').trim().split('\\n').map(Number)
      export class A { ${tests} }`),
  })
}

export class ServicesCommandTest {
  async startsShowsAndStops() {
    const at = siteWith({ strategy: 'daemon' })
    const say = async (...args) => {
      const { exit, stdout } = await at.staf(['services', ...args])
      assert.equal(exit, 0)
      return stdout
    }
    assert.match(await say('start'), /^web {2}running {2}daemon, pid \d+, supervisor \d+, guardian \d+\n$/)
    assert.equal((await at.run()).exit, 0)
    assert.deepEqual(at.starts().map(isAlive), [true])
    assert.match(await say('logs', 'web'), /^listening$/m)
    at.write({ 'staf.config.ts': config('') })
    assert.equal(await say('stop'), 'web stopped\n')
    assert.equal(await say('status'), 'web  stopped\n')
    assert.deepEqual(at.starts().map(isAlive), [false])
  }

  async aFailedStartExitsWithOne() {
    const at = siteWith({ strategy: 'detached' })
    at.write({ broken: '' })
    const { exit, stderr } = await at.staf(['services', 'start'])
    assert.equal(exit, 1)
    assert.match(stderr, /cannot open the database/)
  }

  @each([
    { label: 'no action', args: [], error: /needs an action: start, status, logs, stop/ },
    { label: 'unknown action', args: ['stats'], error: /unknown action "stats"/ },
    { label: 'unknown service', args: ['stop', 'wbe'], error: /unknown service "wbe"/ },
    { label: 'attached service', args: ['start'], error: /"web" is attached.*'detached'/ },
  ])
  async explainsAMistake({ args, error }) {
    const { exit, stderr } = await siteWith({}).staf(['services', ...args])
    assert.equal(exit, 2)
    assert.match(stderr, error)
  }
}

export class ServicesInARunTest {
  async aDeathPausesDispatchAndIsRecorded() {
    const at = siteWith(
      { restart: { delay: 500 } },
      `async kills() { process.kill(starts()[0], 'SIGUSR2'); await traced('respawn') }
       async follows() { assert.equal(starts().length, 2) }`,
    )
    const { exit, test } = await at.run()
    assert.equal(exit, 0)
    assert.match(JSON.stringify(test('kills').attempts[0].incidents), /exited with code 7.*out of cheese/)
    assert.deepEqual(at.starts().map(isAlive), [false, false])
  }

  @each([{ workers: '0' }, { workers: '1' }])
  async aTestThatFailsAsItsServiceDiesShowsWhy({ workers }) {
    const at = siteWith(
      {},
      `@retries(1) async calls(_, t) {
         if (t.attempt > 1) return assert.equal(starts().length, 2)
         process.kill(starts()[0], 'SIGKILL')
         throw new Error('connection reset')
       }`,
    )
    const { exit, test } = await at.run(['--workers', workers])
    const incidents = test('calls').attempts.map(({ incidents = [] }) => incidents.map(({ reason }) => reason).join())
    assert.deepEqual([exit, test('calls').outcome, incidents.length, incidents[1]], [0, 'flaky', 2, ''])
    assert.match(incidents[0], /SIGKILL/)
  }

  async aServiceThatStaysSilentFailsTheRunWithItsReports() {
    const at = siteWith({ ready: { output: 'never said', timeout: 300 } }, 'async never() {}')
    const { exit, outcomes, report } = await at.run()
    assert.deepEqual([exit, outcomes], [1, { never: 'notRun' }])
    assert.match(report.errors[0].message, /"web".*300 ms/)
    assert.deepEqual(at.starts().filter(isAlive), [])
  }

  async aSignalDuringTheStartLeavesNoService() {
    const at = siteWith({ ready: { output: 'never said', timeout: '10m' } })
    const { child, done } = at.start()
    await until(() => at.exists('starts') && at.read('starts'))
    child.kill('SIGTERM')
    assert.deepEqual([(await done).exit, at.starts().map(isAlive)], [143, [false]])
  }

  async aServiceThatExitsAtOnceFailsTheRun() {
    const at = siteWith({}, `async never() { trace('ran') }`)
    at.write({ broken: '' })
    const { exit, output, trace } = await at.staf()
    assert.deepEqual([exit, trace], [1, []])
    assert.match(output, /cannot open the database/)
  }

  async aCrashLoopEndsTheRun() {
    const at = siteWith(
      { restart: 1 },
      `async kills() { fs.writeFileSync('broken', ''); process.kill(starts()[0], 'SIGKILL'); await traced('respawn') }
       async follows() {}`,
    )
    const { exit, output, outcomes } = await at.run()
    assert.deepEqual([exit, outcomes.follows], [1, 'notRun'])
    assert.match(output, /crash loop/)
  }

  async aKilledRunLeavesNoService() {
    const at = siteWith({}, `async dies() { process.kill(process.pid, 'SIGKILL') }`)
    assert.equal((await at.staf()).exit, 'SIGKILL')
    assert.equal(at.starts().length, 1)
    await until(() => !at.starts().some(isAlive))
  }

  async aServiceDoesNotHideATestThatCannotSettle() {
    const at = siteWith({}, '@timeout(Infinity) async hangs() { await new Promise(() => {}) }')
    assert.deepEqual((await at.run()).outcomes, { hangs: 'broken' })
  }

  async anEnvironmentOverridesAService() {
    const keys = `environments: {
      staging: { services: { web: { env: { MODE: 'staging' } } } }, remote: { services: { web: false } } }`
    const at = siteWith({ command: 'echo "listening $MODE $KEPT"; sleep 100', env: { KEPT: 'kept' } }, undefined, keys)
    assert.deepEqual([(await at.staf(['--env', 'remote'])).exit, at.exists('.staf/services/web.log')], [0, false])
    assert.equal((await at.staf(['--env', 'staging'])).exit, 0)
    assert.match(at.read('.staf/services/web.log'), /listening staging kept/)
  }
}
