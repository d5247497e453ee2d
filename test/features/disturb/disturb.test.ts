import assert from 'node:assert/strict'
import { each } from 'staf'
import { matches, parseDisturbance } from '../../../src/features/disturb/line'
import { browserProject, errorsOf } from '../../libraries/playwright/browser-project'
import { config, project, suite } from '../../support/project'
import { CLIENT_NAMES, CLIENTS, startLayerServer } from '../requests/layer-server'

const marks = ({ attempts: [{ requests }] }) =>
  requests.flatMap(({ disturbance, status, error }) => (disturbance ? `${disturbance}: ${status ?? error}` : []))

const notPassed = ({ report }) =>
  report.tests.filter(({ outcome }) => outcome !== 'passed').map((test) => [test.name, ...errorsOf(test)])

export class DisturbTest {
  async eachActionHoldsForOneAttemptInEveryClient() {
    const { url, secure, seen } = await startLayerServer()
    const rows = JSON.stringify(CLIENT_NAMES.map((name) => ({ name })))
    const got = await project({
      'staf.config.ts': config('threadCount: 12'),
      'test/a.test.ts': suite(`${CLIENTS}; import { eventually } from 'staf/assert'
        const caller = (name) => (path, signal?) => clients[name]((name.endsWith('Tls') ? '${secure}/' : '${url}/') + name + path, 'body', signal)
        const arrived = async (path) => (await (await fetch('${url}/seen' + path)).text()) === 'true'
        export class A {
          @each(${rows}) async disturbed({ name }, t) {
            const call = caller(name)
            assert.equal(await call('/a/1'), '200 body')
            for (const line of ['a/:id#3 status 503', 'b reset', 'c lose-response', 'd delay 20ms', 'e delay-response 20ms', 'f delay 1h', 'g delay-response 1h'])
              t.disturb('POST /:client/' + line)
            const answers = []
            for (const path of ['/a/2', '/a/3', '/b', '/c', '/d', '/e']) answers.push(await call(path))
            assert.deepEqual(answers, ['200 body', '503', 'dropped', 'dropped', '200 body', '200 body'])
            assert.equal(await call('/f', AbortSignal.timeout(50)), 'dropped')
            const stop = new AbortController()
            const held = call('/g', stop.signal)
            await eventually(() => arrived('/' + name + '/g'), { timeout: '20s' })
            stop.abort()
            assert.equal(await held, 'dropped')
          }
          @each(${rows}) async beside({ name }) {
            for (const path of 'bcfgbcfg') assert.equal(await caller(name)('/' + path + '?beside'), '200 body')
          }
        }`),
    }).run(['--workers', '1'])
    assert.deepEqual(notPassed(got), [])
    for (const name of CLIENT_NAMES) {
      const arrived = seen.filter(({ url }) => url.startsWith(`/${name}/`) && !url.endsWith('?beside'))
      assert.equal(arrived.map(({ url }) => url.slice(name.length + 2)).join(), 'a/1,a/2,c,d,e,g', name)
      assert.deepEqual(
        marks(got.test(`disturbed[${name}]`)).map((mark) => mark.replace('POST /:client/', '')),
        [
          ...['a/:id#3 status 503: 503', 'b reset: ECONNRESET', 'c lose-response: ECONNRESET', 'd delay 20ms: 200'],
          ...['e delay-response 20ms: 200', 'f delay 1h: aborted', 'g delay-response 1h: aborted'],
        ],
        name,
      )
      assert.deepEqual(marks(got.test(`beside[${name}]`)), [])
    }
  }

  async leavesMocksRedirectsStreamsAndProxiesAsTheyAre() {
    const { url, other, secure, seen } = await startLayerServer()
    const got = await project({
      'staf.config.ts': config('requests: false'),
      'test/a.test.ts': suite(`${CLIENTS}; import { intercept } from 'staf/mock'
        export class A {
          async mocks(_, t) {
            const mock = intercept('${other}', { 'POST /*': ({ body }) => 'mocked ' + body })
            for (const line of ['late delay 5ms', 'late delay-response 5ms', 'bad status 500', 'lost lose-response', 'cut reset']) t.disturb('POST ${other}/' + line)
            for (const call of [clients.fetch, clients.http]) {
              const answers = await Promise.all(['late', 'bad', 'lost', 'cut'].map((path) => call('${other}/' + path, 'a')))
              assert.deepEqual(answers, ['200 mocked a', '500', 'dropped', 'dropped'])
            }
            assert.deepEqual(mock.requests.map(({ path }) => path).sort(), ['/late', '/late', '/lost', '/lost'])
          }
          async redirects(_, t) {
            t.disturb('POST /redirect delay-response 5ms'); t.disturb('POST /gone status 410')
            assert.deepEqual([await clients.fetch('${url}/redirect?/kept', 'a'), await clients.fetch('${url}/redirect?/gone')], ['200 a', '410'])
          }
          async streams(_, t) {
            t.disturb('* /* delay 5ms'); t.disturb('* /* delay-response 5ms')
            const reader = (await fetch('${url}/events')).body.getReader()
            assert.match(Buffer.from((await reader.read()).value).toString(), /one/)
            await reader.cancel()
            const large = 'x'.repeat(3e6)
            for (const call of [clients.fetch, clients.http]) assert.equal((await call('${url}/upload', large)).length, large.length + 4)
            const request = http.request('${url}/expects', { method: 'POST', headers: { expect: '100-continue' } })
            assert.equal(await new Promise((done) => request.on('continue', () => request.end('a')).on('response', (got) => done(text(got)))), 'a')
          }
          async proxies(_, t) {
            t.disturb('POST ${other}/proxied delay 5ms')
            assert.equal(await viaNode(http, { path: '${other}/proxied' })('${url}', 'a'), '200 a')
            for (const origin of ['${other}', '${secure}']) {
              intercept(origin, { 'POST /proxied': 'mocked' })
              assert.equal(await viaNode(http, { path: origin + '/proxied' })('${url}', 'a'), '200 mocked')
            }
          }
          async timeouts(_, t) {
            t.disturb('GET /slow delay 1h')
            await new Promise((done) => http.get('${url}/slow', { timeout: 20 }).on('timeout', function () { this.destroy() }).on('error', done))
          }
        }`),
    }).run()
    assert.deepEqual(notPassed(got), [])
    assert.ok(seen.some((each) => each.url === `${other}/proxied`))
  }

  async whatMeetsNoRequestDoesNotPass() {
    const { url } = await startLayerServer()
    const site = project({
      'test/a.test.ts': suite(`export class A { async a() { assert.equal((await fetch('${url}/a')).status, 200) } }`),
      'more/b.test.ts': suite(`export class B {
        async unmet(_, t) { t.disturb('GET /b reset') }
        async mistyped(_, t) { t.disturb('GET /b dealy 1s') }
        async skips(_, t) { t.disturb('GET /b reset'); t.skip() } }`),
    })
    const unmet = await site.run([
      'test',
      '--disturb',
      'GET /a delay 1ms',
      '--disturb',
      'GET /b reset',
      '--workers',
      '1',
    ])
    assert.deepEqual([unmet.exit, unmet.outcomes], [1, { a: 'passed' }])
    assert.deepEqual(
      unmet.report.errors.map(({ message }) => /"(.*)"/.exec(message)[1]),
      ['GET /b reset'],
    )
    const met = await site.run(['test', '--disturb', 'GET /a status 503'])
    assert.deepEqual([met.outcomes, met.report.errors], [{ a: 'failed' }, []])
    assert.match(met.stdout, /Disturbed requests\n +GET \S+\/a 503 .*GET \/a status 503/)
    assert.match(met.stdout, /Run it again: .*--disturb/)
    assert.match((await site.staf(['flaky'])).stdout, /no history yet/)
    const refused = await site.staf(['--disturb', 'GET /a status 99'])
    assert.equal(refused.exit, 2)
    assert.match(refused.stderr, /at position 15/)

    const own = await site.run(['more'])
    assert.deepEqual(own.outcomes, { unmet: 'broken', mistyped: 'broken', skips: 'skipped' })
    assert.match(errorsOf(own.test('unmet'))[0], /No request matched the disturbance "GET \/b reset"/)
    assert.match(errorsOf(own.test('mistyped'))[0], /position 8.*Did you mean "delay"/)
  }

  async coversTheBrowserAndLeavesItsRoutesAsTheyAre() {
    const { url, other, seen } = await startLayerServer()
    const load = `const load = (path) => page.evaluate((to) => fetch(to).then(({ status }) => status, () => 'dropped'), path)`
    const got = await browserProject(
      `async disturbed({ page, context, request }, t) {
        ${load}
        await page.goto('${url}/page')
        for (const line of ['a#2 status 503', 'b reset', 'c lose-response', 'd delay 20ms', 'e delay-response 20ms', 'popup status 502', 'from-worker status 504'])
          t.disturb('GET /' + line)
        const answers = []
        for (const path of ['/a', '${other}/a', '/b', '/c', '/d', '/redirect?/e']) answers.push(await load(path))
        assert.deepEqual(answers, [200, 503, 'dropped', 'dropped', 200, 200])
        await assert.rejects(request.get('${url}/b'), /ECONNRESET/)
        await Promise.all([context.waitForEvent('page'), page.evaluate(() => void open('/popup'))])
        await page.evaluate(() => navigator.serviceWorker.register('/worker.js').then(() => navigator.serviceWorker.ready).then(() => {}))
      }
      async beside({ page }) {
        ${load}
        await page.goto('${url}/page')
        for (const path of 'bcbcbc') assert.equal(await load('/' + path + '?beside'), 200)
      }
      async routes({ page }, t) {
        t.disturb('* /* delay-response 5ms'); t.disturb('GET /routed status 500'); t.disturb('GET /relayed#2 status 502')
        await page.route('**/mocked', (route) => route.fulfill({ body: 'mocked' }))
        await page.route('**/routed', (route) => route.continue())
        await page.route('**/relayed', async (route) => route.fulfill({ response: await route.fetch() }))
        await page.goto('${url}/page')
        ${load}
        assert.deepEqual([await load('/relayed'), await load('/relayed'), await load('/relayed')], [200, 502, 200])
        const seen = page.waitForResponse('**/routed')
        await page.locator('input').setInputFiles(__filename)
        assert.deepEqual(await page.evaluate(async () => [
          await (await fetch('/mocked')).text(),
          (await fetch('/routed')).status,
          (await (await fetch('/upload', { method: 'POST', body: document.querySelector('input').files[0] })).text()).slice(0, 6),
          await new Promise((done) => (new EventSource('/events').onmessage = ({ data }) => done(data))),
        ]), ['mocked', 500, 'import', 'one'])
        assert.equal((await seen).status(), 500)
      }`,
      '',
      'threadCount: 3',
    ).run()
    assert.deepEqual(notPassed(got), [])
    const arrived = seen
      .map((each) => each.url)
      .filter((path) => /^\/([a-e]|popup|.*worker(-got.*)?|routed)$/.test(path))
    assert.deepEqual(arrived, ['/a', '/c', '/d', '/e', '/worker-got/504'])
    assert.equal(seen.filter((each) => each.url === '/relayed').length, 2)
    assert.deepEqual(marks(got.test('disturbed')), [
      ...['GET /a#2 status 503: 503', 'GET /b reset: net::ERR_CONNECTION_RESET'],
      ...[
        'GET /c lose-response: net::ERR_CONNECTION_RESET',
        'GET /d delay 20ms: 200',
        'GET /e delay-response 20ms: 200',
      ],
      ...['GET /b reset: ECONNRESET', 'GET /popup status 502: 502', 'GET /from-worker status 504: 504'],
    ])
    assert.equal(got.test('routes').attempts[0].requests.filter((each) => /mocked|routed/.test(each.url)).length, 2)
  }

  @each([
    { line: '/a reset', position: 1 },
    { line: 'GET a reset', position: 5 },
    { line: 'GET /a?q=1 reset', position: 7 },
    { line: 'GET /a#0 reset', position: 8 },
    { line: 'GET /a', position: 7 },
    { line: 'GET /a delay', position: 13 },
    { line: 'GET /a delay soon', position: 14 },
    { line: 'GET /a  reset now', position: 15 },
  ])
  refusesALineWithItsPosition({ line, position }) {
    assert.throws(() => parseDisturbance(line), new RegExp(`at position ${position}:`))
  }

  matchesPathsAndWholeUrls() {
    const fits = (target, url) => matches(parseDisturbance(`get ${target} reset`), { method: 'GET', url })
    assert.deepEqual(
      ['/a/:id', '/*', 'http://h:80/a/*', '/a', 'https://h/a/1', 'http://h'].map((each) =>
        fits(each, 'http://h/a/1?x=/'),
      ),
      [true, true, true, false, false, false],
    )
  }
}
