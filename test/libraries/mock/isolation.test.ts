import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project } from '../../support/project'

const REAL_SERVER = config(
  `async setup() {
    const server = createServer((_, reply) => reply.end('real')).unref()
    await new Promise((listening) => server.listen(Number(process.env.PORT), '127.0.0.1', listening))
  }`,
  `import { createServer } from 'node:http'`,
)

const HEAD = `import assert from 'node:assert/strict'; import { intercept, mockModule } from 'staf/mock'
  import { beforeEach, describe, it } from 'staf/suite'
  const origin = 'http://127.0.0.1:' + process.env.PORT, get = async () => (await fetch(origin)).text()`

async function freePort() {
  const server = (await import('node:net')).createServer()
  await new Promise((listening) => server.listen(0, '127.0.0.1', () => listening(0)))
  const { port } = server.address() as any
  await new Promise((closed) => server.close(closed))
  return String(port)
}

export class IsolationTest {
  @each([{ workers: 0 }, { workers: 1 }])
  async usingOutsideATestLastsForTheTestsBesideIt({ workers }) {
    const { run } = project({
      'staf.config.ts': REAL_SERVER,
      'test/mail.ts': `export const send = () => 'real'`,
      'test/a.test.mts': `${HEAD}
        using api = intercept(origin, { 'GET /': 'a' })
        it('top', async () => assert.equal(await get(), 'a'))`,
      'test/b.test.ts': `${HEAD}
        const fake = (answer) => intercept(origin, { 'GET /': answer })
        { using ended = fake('ended') }
        using mail = mockModule('./mail', () => ({ send: () => 'fake' }))
        describe('one', () => {
          using api = fake('one')
          it('first', async () => assert.equal(await get(), 'one'))
        })
        describe('two', () => {
          using api = fake(() => assert.fail('in the handler'))
          it('swallows', async () => { await get().catch(() => {}) })
        })
        it('outside', async () => assert.equal(await get(), 'real'))
        it('module', async () => assert.equal((await import('./mail')).send(), 'fake'))
        describe('hook', () => {
          beforeEach(() => { using api = fake('hook') })
          it('warned', () => {})
        })`,
    })
    const { outcomes, output } = await run(['--workers', String(workers)], { env: { PORT: await freePort() } })
    const passed = Object.fromEntries(['top', 'first', 'outside', 'module', 'warned'].map((name) => [name, 'passed']))
    assert.deepEqual(outcomes, { ...passed, swallows: 'broken' })
    assert.match(output, /b.test.ts:4: "using" ended intercept\(.*\) before the test began/)
  }

  async eachFileGetsItsOwnInterceptionOfOneOrigin() {
    const file = (name) => `${HEAD}
      intercept(origin, { 'GET /': '${name}' })
      it('${name}', async () => assert.equal(await get(), '${name}'))`
    const { run } = project({ 'test/a.test.ts': file('a'), 'test/b.test.ts': file('b') })
    assert.deepEqual((await run([], { env: { PORT: await freePort() } })).outcomes, { a: 'passed', b: 'passed' })
  }

  async clockKeepsItsTestAloneHoweverItWasAskedFor() {
    const { run } = project({
      'staf.config.ts': config(`threadCount: 3, beforeEach({ provided: { mocker } }) { mocker.env('MINE', 'yes') }`),
      'test/a.test.ts': `export class A { async a() { await span('a') } async b() { await span('b') } async c() { await span('c') } }`,
    })
    const { exit, trace } = await run()
    const names = trace.map((line) => /\b[abc]\b/.exec(line)[0])
    assert.equal(exit, 0)
    assert.match(names.join(''), /^(.)\1(.)\2(.)\3$/)
  }

  @each([{ workers: 0 }, { workers: 1 }])
  async aSharedFixtureKeepsItsClockForItsOwnTests({ workers }) {
    const { run } = project({
      'staf.config.ts': config(`threadCount: 3, fixtures: { session: fixture({ scope: 'class' }, ({ clock }) => {
        clock.setSystemTime(0)
        const session = { isExpired: false }
        setTimeout(() => { session.isExpired = true }, 1000)
        return session
      }) }`),
      'test/a.test.ts': `import assert from 'node:assert/strict'
        const isReal = async () => { assert.ok(Date.now() > 1e12); await new Promise((done) => setTimeout(done, 30)); assert.ok(Date.now() > 1e12) }
        export class Slow { static afterAll() { return isReal() } async slow() {} }
        export class A {
          async first({ clock, session }) { clock.tick(600); assert.deepEqual([Date.now(), session.isExpired], [600, false]) }
          async between() { await isReal() }
          async own({ clock }) { assert.ok(clock.now > 1e12) }
          async second({ session, clock }) { clock.tick(600); assert.deepEqual([Date.now(), session.isExpired], [1200, true]) }
        }
        export class B {
          static beforeAll({ session }) {}
          async anew() { assert.equal(Date.now(), 0) }
          async again() { assert.equal(Date.now(), 0) }
        }
        export class C { async neighbour() { await isReal() } }`,
    })
    const { exit, report } = await run(['--workers', String(workers)])
    assert.deepEqual([exit, report.tests.length], [0, 8])
  }

  autospecDoublesNestedObjects({ mocker }) {
    class Users {
      async find() {
        throw new Error('real')
      }
    }
    const client: any = { users: new Users(), v2: { orders: { list: () => ['real'] } }, limits: { page: 5 } }
    Object.assign(client, { cache: new Map(), self: client })
    const double = mocker.autospec(client)
    double.v2.orders.list.mockReturnValue(['fake'])
    assert.deepEqual(double.v2.orders.list(), ['fake'])
    assert.ok(double.users instanceof Users && double.users.find.mock)
    assert.ok(double.self === double && double.limits === client.limits && double.cache === client.cache)
    assert.throws(() => double.v2.orders.lsit, /The double of Object.v2.orders: .*Did you mean "list"/)
    assert.deepEqual(client.v2.orders.list(), ['real'])
  }

  async mockModuleUnderRunTestsSaysWhyItCannotWork() {
    const { staf } = project({
      'alone.mjs': `import { runTests } from 'staf/standalone'; import { mockModule } from 'staf/mock'
        await runTests([class A { mocks() { mockModule('node:os', () => ({})) } }])`,
    })
    assert.match((await staf([], { command: ['alone.mjs'] })).stdout, /not ok 1[\s\S]*not under runTests/)
  }
}
