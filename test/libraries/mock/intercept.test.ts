import assert from 'node:assert/strict'
import { project, suite } from '../../support/project'

// `origin` is a real server that answers "real", so a request that slips through shows.
const withServer = (code) =>
  suite(`
    import http, { get } from 'node:http'
    import https from 'node:https'
    import { intercept } from 'staf/mock'
    async function serve(handler) {
      const server = http.createServer(handler).unref()
      await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
      return 'http://127.0.0.1:' + server.address().port
    }
    const origin = await serve((_, response) => response.end('real'))
    const text = async (url, init) => (await fetch(url, init)).text()
    const read = (request) => new Promise((resolve, reject) => request.on('error', reject).on('response', async (response) => {
      resolve(Buffer.concat(await response.toArray()).toString())
    }))
    ${code}`)

export class InterceptTest {
  async answersRecordsAndRejects() {
    const got = await project({
      'test/a.test.ts': withServer(`
        const kept = fetch
        export class A {
          async answers() {
            using api = intercept(origin, {
              'GET /users/me': { id: 'me' },
              'GET /users/:id': ({ params, query }) => ({ ...params, ...query }),
              'POST /users': async ({ body }) => Response.json(body, { status: 201 }),
              'DELETE /users/:id': () => {},
              '* /files/*': ({ params }) => params['*'],
              'GET /old': () => new Response(null, { status: 302, headers: { location: '/users/me' } }),
              'GET /down': () => { throw new Error('connection reset') },
            })
            assert.equal(await text(origin + '/users/a%20b?page=2'), '{"id":"a b","page":"2"}')
            assert.equal(await (await kept(new Request(origin + '/old'))).text(), '{"id":"me"}')
            const made = await fetch(origin + '/users', { method: 'POST', body: '{"name":"ann"}', headers: { 'Content-Type': 'application/json' } })
            assert.deepEqual([made.status, await made.json()], [201, { name: 'ann' }])
            assert.equal((await fetch(new URL('/users/1', origin), { method: 'DELETE' })).status, 204)
            assert.equal(await read(get(origin + '/files/a/b.txt')), 'a/b.txt')
            assert.equal(await read(http.request({ host: '127.0.0.1', port: new URL(origin).port, path: '/users', method: 'POST' }).end('hi')), '"hi"')
            await assert.rejects(fetch(origin + '/down'), /connection reset/)
            await assert.rejects(fetch(origin + '/user/me'), /no route for GET http.*\\/user\\/me. Did you mean "GET \\/users\\/me"/)
            await assert.rejects(text(origin + '/nope'), ({ stack }) => /a.test.ts/.test(stack) && !/mswjs/.test(stack))
            await assert.rejects(read(get(origin + '/nope')), /no route for GET .*nope/)
            assert.deepEqual(api.calls('POST /users').map(({ body }) => body), [{ name: 'ann' }, 'hi'])
            assert.deepEqual([api.requests.length, api.requests.at(-1).path, api.requests.at(-1).route], [11, '/nope', undefined])
            assert.throws(() => api.calls('POST /user'), /unknown route "POST \\/user". Did you mean/)
          }
          async answersHttps() {
            const secure = origin.replace('http:', 'https:')
            intercept(secure, { 'GET /': 'fake' })
            assert.deepEqual([await read(https.get(secure)), await text(secure), await text(origin)], ['fake', 'fake', 'real'])
          }
          async leavesOtherOriginsAlone() {
            const other = await serve((_, response) => response.end('other'))
            intercept(origin, { 'GET /': 'fake' })
            const agent = new http.Agent()
            const request = get(other, { agent })
            assert.deepEqual([await read(request), await text(other), await text(origin)], ['other', 'other', 'fake'])
            assert.equal(request.agent, agent)
          }
          async ends() {
            assert.equal(await text(origin), 'real')
            const outer = intercept(origin, { 'GET /': 'outer', 'GET /more': 'more' })
            {
              using inner = intercept(origin, { 'GET /': 'inner' })
              assert.deepEqual([await text(origin), await text(origin + '/more')], ['inner', 'more'])
            }
            assert.equal(await text(origin), 'outer')
            outer.restore()
            assert.equal(await text(origin), 'real')
          }
          async canBeAborted() {
            const stop = new AbortController()
            intercept(origin, { 'GET /': async () => { stop.abort(); await sleep(5) } })
            await assert.rejects(fetch(origin, { signal: stop.signal }), { name: 'AbortError' })
            await sleep(20)
          }
          refusesBadInput() {
            assert.throws(() => intercept('localhost:80', {}), /is not an origin/)
            assert.throws(() => intercept(origin + '/v1', {}), /has a path/)
            assert.throws(() => intercept(origin, { '/users': '' }), /"\\/users" is not a route/)
            assert.throws(() => intercept(origin), /takes routes.*got nothing/)
          }
          async swallowsAnAssertion() {
            intercept(origin, { 'GET /': ({ headers }) => assert.equal(headers.authorization, 'token') })
            await fetch(origin).catch(() => {})
          }
        }`),
    }).run()
    const failures = got.report.tests.filter((test) => test.outcome !== 'passed').map((test) => test.name)
    assert.deepEqual([got.report.tests.length, failures], [7, ['swallowsAnAssertion']])
  }

  async testsThatRunAtOnceDoNotSeeEachOther() {
    const got = await project({
      'test/a.test.ts': withServer(`
        const app = await serve(async (_, response) => response.end(await text(origin).catch((error) => error.message)))
        async function meet(name, expected) {
          trace('ready')
          await traced('ready', 3)
          assert.deepEqual([await text(origin), await read(get(origin))], [expected, expected])
          assert.match(await text(app), /several tests intercept that origin/)
          trace('done')
          await traced('done', 3)
        }
        export class A {
          async one() { const api = intercept(origin, { 'GET /': 'one' }); await meet('one', 'one'); assert.equal(api.requests.length, 2) }
          async two() { const api = intercept(origin, { 'GET /': 'two' }); await meet('two', 'two'); assert.equal(api.requests.length, 2) }
          async none() { await meet('none', 'real') }
        }
        @serial export class B {
          static async beforeAll() { await traced('done', 3); this.api = intercept(origin, { 'GET /': 'shared' }) }
          static afterAll() { this.api.restore() }
          async first() { assert.equal(await text(origin), 'shared') }
          async outlivesTheFirst() { assert.equal(await text(origin), 'shared') }
          @exclusive async reachesAServerInTheProcess() { intercept(origin, { 'GET /': 'own' }); assert.equal(await text(app), 'own') }
        }`),
    }).run(['--threads', '3'])
    assert.deepEqual([got.exit, got.report.summary.passed], [0, 6])
  }

  async answersARequestThatItsClientSendsToAProxy() {
    const got = await project({
      'test/a.test.ts': withServer(`
        const proxy = new URL(await serve((_, response) => response.end('proxy')))
        const throughProxy = (url) => read(get({ host: proxy.hostname, port: proxy.port, path: url, headers: { host: new URL(url).host } }))
        export class A {
          async a() {
            intercept(origin, { 'GET /stock': 'mocked' })
            trace(await throughProxy(origin + '/stock'), await throughProxy('http://127.0.0.1:1/stock'))
          }
        }`),
    }).run()
    assert.deepEqual([got.exit, got.trace], [0, ['mocked proxy']])
  }
}
