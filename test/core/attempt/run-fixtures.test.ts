import assert from 'node:assert/strict'
import { each } from 'staf'
import { redisServer } from '../../features/redis/redis-server'
import { redisProcesses } from '../../features/redis/workers'
import { config, project, suite, until } from '../../support/project'

const SHOP = {
  'staf.config.ts': config(`retries: 1, teardown: () => trace('teardown'), projects: { a: {}, b: { filter: 'both' } },
    fixtures: {
      prefix: 'T',
      account: fixture({ scope: 'run' }, function* ({ prefix, project }) { yield prefix + project; trace('account removed', project) }),
      tenant: fixture({ scope: 'run' }, async function* ({ account, project }, t) {
        console.log('creating')
        if (nth('build ' + project) === 1 && project === 'a') throw new Error('not yet')
        yield { account, users: [] }
        trace('tenant removed', project)
      }),
      session: fixture({ scope: 'worker' }, function* ({ tenant }) { yield tenant.account }),
      client: fixture({ scope: 'run' }, () => ({ since: new Date() })),
      login: ({ project }, t) => globalThis[Symbol.for('staf.attemptStorage')].storage.getStore().attempt
        .oncePerRun('login', async () => { await sleep(30); return nth('login ' + project) }),
    }`),
  'test/a.test.ts': suite(`export class A {
    @exclusive async first({ tenant }) { tenant.users.push('mine') }
    @dependsOn('first') async dies({ tenant }) { if (process.env.STAF_WORKER && nth('dies') === 1) process.kill(process.pid, 'SIGKILL') }
    @each([{ n: 1 }, { n: 2 }, { n: 3 }]) @tag('both') async uses({ tenant, session, login, project }) {
      assert.deepEqual([tenant, session, login], [{ account: 'T' + project, users: [] }, 'T' + project, 1])
    }
    @retries(0) async notJson({ client }) {} }
    export class B { static async afterAll({ tenant }) { trace('afterAll', tenant.account) } async b() {} }`),
}

function checkShop(got, hasWorkers = true) {
  const outcomes = got.report.tests.map(({ name, outcome }) => `${name} ${outcome}`).filter((it) => !/passed/.test(it))
  assert.deepEqual(outcomes, ['first flaky', ...(hasWorkers ? ['dies flaky'] : []), 'notJson broken'])
  assert.deepEqual(got.report.errors, [])
  assert.match(got.test('first').attempts[0].stdout, /creating/)
  assert.match(
    got.test('notJson').attempts[0].errors[0].message,
    /must be JSON, but client.since is an instance of Date/,
  )
  const lines = (pattern) => got.trace.filter((line) => pattern.test(line))
  assert.deepEqual(lines(/ a$|teardown/), [
    ...['build a', 'build a', 'login a'],
    ...['tenant removed a', 'account removed a', 'teardown'],
  ])
  assert.deepEqual(lines(/ b$/).toSorted(), ['account removed b', 'build b', 'login b', 'tenant removed b'])
  assert.deepEqual(lines(/afterAll/), ['afterAll Ta'])
}

export class RunFixturesTest {
  @each([{ workers: '0' }, { workers: '2' }])
  async oneIsBuiltOnceForEachProjectAndOutlivesAWorker({ workers }) {
    checkShop(await project(SHOP).run(['--workers', workers]), workers !== '0')
  }

  async oneIsBuiltOnceOverRedis() {
    const { url } = await redisServer()
    const { worker, coordinator } = redisProcesses(project(SHOP), url)
    worker(['--workers', '2'])
    checkShop(await coordinator().result())
  }

  @each([{ workers: '0' }, { workers: '1' }])
  async anInterruptedSetUpIsFinishedAndTornDown({ workers }) {
    const shop = project({
      'staf.config.ts': config(`fixtures: { tenant: fixture({ scope: 'run' }, async function* (_, t) {
        trace('creating')
        while (!t.signal.aborted) await sleep(10)
        await sleep(100)
        yield 1
        trace('removed')
      }) }`),
      'test/a.test.ts': 'export class A { async a({ tenant }) {} }',
    })
    const { child, done } = shop.start(['--workers', workers])
    await until(() => shop.trace().includes('creating'))
    child.kill('SIGINT')
    assert.deepEqual((await done).trace, ['creating', 'removed'])
  }

  async theDeathOfTheirProcessIsReported() {
    const got = await project({
      'staf.config.ts': config(`fixtures: {
        tenant: fixture({ scope: 'run' }, function* () { yield nth('tenant') }),
        crashes: fixture({ scope: 'run' }, ({ tenant }) => nth('crashes') > 1 ? tenant : process.kill(process.pid, 'SIGKILL')) }`),
      'test/a.test.ts': suite('export class A { async a({ crashes }) { assert.equal(crashes, 1) } }'),
    }).run(['--workers', '1', '--retries', '1'])
    assert.deepEqual([got.exit, got.outcomes], [1, { a: 'flaky' }])
    assert.match(got.report.errors[0].message, /the teardown of "tenant" will not run/)
  }
}

export class SharedWorkTest {
  async itHasTheDeadlineOfTheClassOrConfigAndItsOwnDuration() {
    const got = await project({
      'staf.config.ts': config(`fixtures: { stack: fixture({ scope: 'worker' }, () => sleep(600)) }`),
      'test/a.test.ts':
        suite(`export class A { static async beforeAll() { await sleep(600) } @timeout(500) async hasty({ stack }) { await sleep(600_000) } }
        @timeout(50) export class B { static async beforeAll() { await sleep(600_000) } @timeout('1m') async patient() {} }`),
    }).run(['--threads', '2'])
    assert.deepEqual(got.outcomes, { hasty: 'broken', patient: 'broken' })
    const [{ errors, sharedDuration }] = got.test('hasty').attempts
    assert.doesNotMatch(errors[0].message, /beforeAll|stack/)
    assert.match(errors[0].message, /timed out after 500 ms/)
    assert.ok(sharedDuration > 0)
    assert.match(got.output, /after 50 ms in beforeAll of B. Raise it with @timeout on the class/)
  }

  async aSerialClassWaitsForARetryThatIsHeldToTheEnd() {
    const got = await project({
      'staf.config.ts': config('retries: { count: 1, last: true }'),
      'test/a.test.ts':
        suite(`@serial export class A { async a() { assert.equal(nth('a'), 2) } async b() { trace('b') } }
        export class B { async other() { trace('other') } }`),
    }).staf()
    assert.deepEqual(got.trace, ['a', 'other', 'a', 'b'])
  }
}
