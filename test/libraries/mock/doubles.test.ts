import assert from 'node:assert/strict'
import { project, suite } from '../../support/project'

const messageOf = (got, name) => got.test(name).attempts[0].errors[0].message

export class DoublesTest {
  async mockerSpiesAndDoubles() {
    const got = await project({
      'test/cart.ts': 'export function total() { return 1 }',
      'test/a.test.ts': suite(`
        import * as cart from './cart'
        import { inspect } from 'node:util'
        import { expect } from 'staf/expect'
        class Base { inherited() { throw new Error('real') } }
        class Api extends Base { token = ''; async pay() { throw new Error('real') } get url() { throw new Error('real') } }
        export class A {
          spies({ mocker }) {
            const target = { add: (a, b) => a + b }
            const spy = mocker.spyOn(target, 'add')
            assert.equal(target.add(1, 2), 3)
            assert.deepEqual(spy.mock.calls, [[1, 2]])
            assert.equal(mocker.spyOn(target, 'add'), spy)
            assert.equal(mocker.fn().mockReturnValue(7)(), 7)
          }
          async doublesAClass({ mocker }) {
            const api = await mocker.autospec(Api, { token: 't' })
            assert.ok(api instanceof Api)
            assert.ok(api.pay(5) instanceof Promise)
            assert.deepEqual([api.inherited(), api.url, api.token, api.pay.mock.calls], [undefined, undefined, 't', [[5]]])
            assert.match(inspect(api), /pay/)
            const use = mocker.fn()
            use(api)
            expect(use).toHaveBeenCalledWith(api)
            assert.throws(() => expect(use).toHaveBeenCalledWith(1), /toHaveBeenCalledWith/)
            assert.throws(() => expect(api.pay).toHaveBeenCalledTimes(2), /Api.pay/)
            assert.throws(() => { api.refund = 1 }, /unknown member "refund"/)
          }
          doublesAnObject({ mocker }) {
            const real = { port: 80, send: () => 'real' }
            const double = mocker.autospec(real)
            assert.deepEqual([double.send(), double.port, real.send()], [undefined, 80, 'real'])
          }
          typo({ mocker }) { mocker.autospec(Api).pya() }
          noSpec({ mocker }) { mocker.autospec(() => {}) }
          readOnly({ mocker }) { mocker.spyOn(cart, 'total') }
        }`),
    }).run()
    for (const name of ['spies', 'doublesAClass', 'doublesAnObject']) assert.equal(got.outcomes[name], 'passed')
    assert.match(messageOf(got, 'typo'), /double of Api: unknown member "pya". Did you mean "pay"\?/)
    assert.match(messageOf(got, 'noSpec'), /takes a class or an object.*mocker\.fn/)
    assert.match(messageOf(got, 'readOnly'), /cannot replace "total".*mockModule/)
  }

  async clockMovesOnlyWhenTold() {
    const got = await project({
      'package.json': '{ "type": "module" }',
      'test/a.test.ts': suite(`
        import { createServer } from 'node:http'
        import { hostname } from 'node:os'
        import os from 'node:os'
        import { setTimeout as wait } from 'node:timers/promises'
        export class A {
          async ticks({ clock }) {
            assert.ok(clock.now > 1e12)
            clock.setSystemTime('2030-01-01T00:00:00Z')
            setTimeout(() => trace('sync'), 1000)
            void wait(60_000).then(() => wait(60_000)).then(() => trace('async'))
            clock.tick(999)
            trace('early', clock.countTimers())
            clock.tick('1ms')
            await clock.tickAsync('2m')
            trace(new Date().toISOString())
            if (globalThis.Temporal) assert.equal(Temporal.Now.instant().epochMilliseconds, clock.now)
            assert.throws(() => clock.tick('soon'), /clock.tick: "soon" is not a duration/)
            assert.throws(() => clock.setSystemTime('never'), /never is not a time/)
          }
          async socketsStillWork({ clock }, t) {
            const server = createServer((_, response) => response.end('hello'))
            await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
            t.onCleanup(() => { server.closeAllConnections(); server.close() })
            assert.equal(await (await fetch('http://127.0.0.1:' + server.address().port)).text(), 'hello')
          }
          namedImportsFollowASpy({ mocker }) { mocker.spyOn(os, 'hostname').mockReturnValue('fake'); assert.equal(hostname(), 'fake') }
          async after() { await wait(1); assert.notEqual(hostname(), 'fake') }
        }`),
    }).run()
    assert.equal(got.exit, 0)
    assert.deepEqual(got.trace, ['early 2', 'sync', 'async', '2030-01-01T00:02:01.000Z'])
  }

  async areUndoneHoweverTheAttemptEnds() {
    const got = await project({
      'test/a.test.ts': suite(`
        const real = () => [setTimeout, Date, Math.random, process.env.PATH, process.env.ADDED]
        const before = real()
        function fake(mocker, clock) {
          assert.deepEqual(real().slice(2), before.slice(2))
          clock.setSystemTime(0)
          mocker.spyOn(globalThis, 'setTimeout')
          mocker.spyOn(Math, 'random')
          mocker.env('PATH', undefined)
          mocker.env('ADDED', 'one')
          mocker.env('ADDED', 'two')
          assert.deepEqual([process.env.PATH, process.env.ADDED], [undefined, 'two'])
        }
        async function neighbour() { trace('+neighbour'); await sleep(30); assert.deepEqual(real(), before); trace('-neighbour') }
        export class A {
          async first() { await neighbour() }
          @retries({ count: 1, delay: 10 })
          async wobbles({ mocker, clock }, t) { fake(mocker, clock); await span('fake'); assert.equal(t.attempt, 2) }
          async second() { await neighbour() }
          skips({ clock, mocker }, t) { fake(mocker, clock); t.skip() }
          @timeout(1500)
          async hangs({ mocker, clock }) { fake(mocker, clock); await new Promise((resolve) => setTimeout(resolve, 1)) }
          async last() { await neighbour() }
        }`),
    }).run(['--threads', '3'])
    assert.deepEqual(got.outcomes, {
      first: 'passed',
      wobbles: 'flaky',
      second: 'passed',
      skips: 'skipped',
      hangs: 'broken',
      last: 'passed',
    })
    assert.match(messageOf(got, 'hangs'), /timed out after 1.5 s in the body/)
    assert.equal(got.trace.join().split('+fake,-fake').length, 3)
    for (const { startedAt } of got.test('wobbles').attempts) assert.ok(Date.parse(startedAt) > 1e12)
  }

  async aRunWithoutMocksLoadsNoneOfThem() {
    const got = await project({
      'test/a.test.ts': `import fs from 'node:fs'
        export class A { lists() {
          for (const file of Object.keys(require.cache)) {
            const ours = /dist.[^/]*\\.js$/.test(file) && /syncBuiltinESMExports|class MockedFile|MockedFile = class/.test(fs.readFileSync(file, 'utf8'))
            if (ours || /jest-mock|fake-timers|mswjs/.test(file)) trace(file)
          }
        } }`,
    }).run()
    assert.deepEqual([got.outcomes, got.trace], [{ lists: 'passed' }, []])
  }
}
