import assert from 'node:assert/strict'
import fs from 'node:fs'
import { config, project, suite, until } from '../../support/project'
import { redisServer } from './redis-server'
import { keysAreGone, redisProcesses } from './workers'

const FILES = {
  '.env': 'TOKEN=tok/en-of-the-coordinator',
  'staf.config.ts': config(
    `secrets: ['TOKEN', 'VAULT'],
    vars: { db: { host: 'base', password: process.env.UNDECLARED }, stale: 1 },
    environments: { staging: { vars: { db: { host: 'staging' } } }, ci: { vars: { db: { pool: 1 } } } },
    setup({ vars }) {
      Object.assign(vars.db, { tenant: 7, url: 'db://' + encodeURIComponent(process.env.TOKEN) })
      delete vars.stale
    },
    schedule: (tests) => tests.map((test) => (Object.assign(test.testProperties, { header: 'Bearer ' + process.env.TOKEN }), test)),
    analyze(test, result, tests) {
      const { testName } = test.testProperties
      if (testName === 'first') tests.splice(tests.findIndex((it) => it.testProperties.testName === 'withdrawn'), 1)
      if (result.errors[0]?.code === 'AGAIN') tests.push(test)
    }`,
    `process.env.VAULT = 'vault-' + process.env.UNDECLARED.length`,
  ),
  'test/a.test.ts': suite(`export class A {
    @exclusive async first() { console.log(process.argv.join(' ')) }
    @test async withdrawn() {}
    @test async seesItsOwnSecrets({ env, vars }, t) {
      const { TOKEN, VAULT } = process.env
      assert.equal(TOKEN, 'tok/en-of-the-worker')
      const db = { host: 'staging', pool: 2, password: 'undeclared-on-the-worker', tenant: 7, url: 'db://' + encodeURIComponent(TOKEN) }
      assert.deepEqual([env, vars, t.properties.header], ['staging', { db }, 'Bearer ' + TOKEN])
      await t.step('with ' + TOKEN, () => require('node:fs').writeSync(1, VAULT + '\\n'))
      return { [TOKEN]: VAULT }
    }
    @test async isAnalyzed(_, t) { if (t.attempt === 1) throw Object.assign(new Error(process.env.TOKEN), { code: 'AGAIN' }) }
    @retries(1) async isRetried(_, t) { assert.equal(t.attempt, 2) }
    @test async fails() { assert.equal('the line', 'in the code frame') }
    @dependsOn('fails') async depends() {}
    @lock('db') @each([{ n: 1 }, { n: 2 }, { n: 3 }]) async locked() { await span('db') }
    @exclusive async crashes() { process.kill(process.pid, 'SIGKILL') }
    @test async attaches(_, t) {
      await t.attach('../../../picture.png', Buffer.alloc(1_200_000, 'pixels!'))
      await t.attach('film', Buffer.alloc(32 * 1024 * 1024))
      await t.attach('empty.txt', '')
    }
  }`),
  'test/b.test.ts': suite(`export class B {
    static afterAll() { throw new Error('no clean exit') }
    async failsLate() { setTimeout(() => { throw new Error('too late') }, 30) }
  }`),
}

export class RunOverRedisTest {
  async behavesAsALocalRunOverTlsAndKeepsSecretsOutOfRedis() {
    const redis = await redisServer({ password: 'pass/w@rd', tls: true })
    const traffic: string[] = []
    const monitor = await redis.client().monitor()
    monitor.on('error', () => {}).on('monitor', (_, words) => traffic.push(words.join(' ').slice(0, 50_000)))
    const site = project(FILES)
    const windows = Object.entries(FILES).map(([name, text]) => [name, text.replaceAll('\n', '\r\n')])
    const checkout = project({ ...Object.fromEntries(windows), '.env': 'TOKEN=tok/en-of-the-worker' })
    const { worker, coordinator } = redisProcesses(site, redis.url, { NODE_EXTRA_CA_CERTS: redis.certificate })
    const env = { UNDECLARED: 'undeclared-on-the-coordinator' }
    const remote = worker(['--workers', '2', '--threads', '2'], {
      checkout,
      env: { UNDECLARED: 'undeclared-on-the-worker' },
    })
    const got = await coordinator(['--env', 'staging', '--with', 'ci', '--var', 'db.pool=2'], env).result()
    monitor.disconnect()

    const locked = { 'locked[1]': 'passed', 'locked[2]': 'passed', 'locked[3]': 'passed' }
    const passed = { first: 'passed', seesItsOwnSecrets: 'passed', attaches: 'passed', ...locked }
    const red = { fails: 'failed', crashes: 'broken', failsLate: 'broken' }
    const others = { withdrawn: 'notRun', depends: 'skipped', isAnalyzed: 'flaky', isRetried: 'flaky' }
    assert.deepEqual([got.exit, got.outcomes], [1, { ...passed, ...red, ...others }])
    assert.deepEqual(got.trace, ['+db', '-db', '+db', '-db', '+db', '-db'])
    assert.match(got.report.errors[0].message, /afterAll of B: no clean exit/)
    assert.ok(got.test('fails').attempts[0].errors[0].stack.includes(site.at('test/a.test.ts')))
    assert.match(got.output, /Running \d+ tests, environment staging, with ci, var db.pool=2, over Redis\n/)
    assert.match(got.output, /\[secret VAULT\]/)

    const [picture, empty, ...more] = got.test('attaches').attempts[0].attachments
    assert.deepEqual([picture.name, picture.contentType, more], ['../../../picture.png', 'image/png', []])
    assert.match(picture.path, /^\.staf\/runs\/[\w-]+\/[\w-]+\.png$/)
    assert.ok(fs.readFileSync(site.at(picture.path)).equals(Buffer.alloc(1_200_000, 'pixels!')))
    assert.equal(site.read(empty.path), '')
    const [, film] = /"film" is too large: an attempt can send back 32 MB. It stays on the worker, in (\S+)/.exec(
      got.output,
    )
    await remote.said(/Left run/)
    assert.equal(fs.statSync(film).size, 32 * 1024 * 1024)

    const shown = got.output + remote.seen.output + JSON.stringify(got.report)
    assert.match(got.test('first').attempts[0].stdout, /--redis rediss:\/\/\*\*\*@127\.0\.0\.1:\d+/)
    assert.doesNotMatch(shown, /en-of-the|vault-\d|w(@|%40)rd/)
    assert.ok(traffic.some((command) => command.includes('"batch":')))
    assert.deepEqual(
      traffic.filter((command) => /en-of-the|vault-\d|undeclared-on|Buffer\.alloc|seesItsOwn/.test(command)),
      [],
    )
    await keysAreGone(redis.client())
  }

  async keepsRunsApartAndServesEachWithTheFilesOfTheMoment() {
    const redis = await redisServer()
    const test = (edition) =>
      `export class A { async runs({ env }) { trace('in', env); await traced('go'); console.log(env, ${edition}) } }`
    const files = { 'staf.config.ts': config('environments: { one: {}, two: {} }'), 'test/a.test.ts': test(1) }
    const [site, checkout] = [project(files), project(files)]
    const { worker, coordinator, signal, traced } = redisProcesses(site, redis.url)
    const remote = worker([], { checkout })
    const printed = async (run) => (await run.result()).test('runs').attempts.map(({ stdout }) => stdout)

    const one = coordinator(['--env', 'one'])
    await traced('in one')
    const two = coordinator(['--env', 'two'])
    await until(() => two.seen.stderr.includes('Waiting for a worker that is busy with another run.'))
    signal('go')
    assert.deepEqual([await printed(one), await printed(two)], [['one 1\n'], ['two 1\n']])

    site.write({ 'test/a.test.ts': test(2), 'test/new.ts': '' })
    checkout.write({ 'test/old.ts': '' })
    const edited = coordinator()
    const why = 'test/a.test.ts has other contents, test/new.ts is missing, test/old.ts is not on the coordinator'
    await until(() => edited.seen.output.includes(why) && remote.seen.output.includes(why))
    fs.renameSync(checkout.at('test/old.ts'), checkout.at('test/new.ts'))
    checkout.write({ 'test/a.test.ts': test(2) })
    assert.deepEqual(await printed(edited), ['default 2\n'])
  }
}
