import assert from 'node:assert/strict'
import fs from 'node:fs'
import { each } from 'staf'
import { browserProject } from '../../libraries/playwright/browser-project'
import { config, project, suite } from '../../support/project'
import { freePort, redisServer } from '../redis/redis-server'
import { redisProcesses } from '../redis/workers'
import { requestLines, startServer } from './server'

/** `get` and `load` read a whole response, with node:http and with fetch, and ignore errors. */
const tests = (url, body) => ({
  'test/a.test.ts': suite(`import http from 'node:http'; import { intercept } from 'staf/mock'
    const url = '${url}'
    const get = (to, options = {}) => new Promise((done) => http.get(to, options, (got) => got.resume().on('close', done)).on('error', done))
    const load = (to, options?) => fetch(to, options).then((got) => got.text()).catch(() => {})
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 })
    export class A { ${body} }`),
})

export class RecordingTest {
  @each([{ where: 'one process' }, { where: 'workers' }, { where: 'Redis' }])
  async givesRequestsToTheirTestsOverSharedConnections({ where }) {
    const { url } = await startServer()
    const site = project({
      'staf.config.ts': config(`threadCount: 4, secrets: ['TOKEN']`),
      ...tests(
        url,
        `@each([{ n: 'a' }, { n: 'b' }, { n: 'c' }, { n: 'd' }]) async asks({ n }) {
          for (const path of ['close', 'open', 'close']) await get(url + '/' + path + '/' + n, { agent })
          await load(url + '/redirect/' + n, { method: 'PUT', body: 'a body' })
          await get(url.replace('//', '//me:word@') + '/key/' + process.env.TOKEN + ';jsessionid=1?query#part')
        }`,
      ),
    })
    const env = { TOKEN: 'half?secret' }
    async function overRedis() {
      const { worker, coordinator } = redisProcesses(site, (await redisServer()).url, env)
      worker()
      return coordinator().result()
    }
    const got = await (where === 'Redis'
      ? overRedis()
      : site.run(where === 'workers' ? ['--workers', '2'] : [], { env }))
    for (const n of 'abcd') {
      assert.deepEqual(requestLines(got.test(`asks[${n}]`)), [
        ...[`GET /close/${n} 200`, `GET /open/${n} 200`, `GET /close/${n} 200`],
        ...[`PUT /redirect/${n} 302`, `PUT /to/${n} 200`, 'GET /key/[secret TOKEN] 200'],
      ])
    }
  }

  async givesQueuedRequestsOfAnUndiciPoolToTheirTests() {
    const { url } = await startServer()
    const site = project({
      'staf.config.ts': config('threadCount: 5'),
      'test/a.test.ts': suite(`const { Agent, fetch, request } = require(${JSON.stringify(require.resolve('undici'))})
        const dispatcher = new Agent({ connections: 2 })
        export class A { @each([...'abcde'].map((n) => ({ n }))) async asks({ n }) {
          await (await request('${url}/one/' + n, { dispatcher })).body.text()
          await (await fetch('${url}/two/' + n, { dispatcher })).text()
        } }`),
    })
    const got = await site.run()
    for (const n of 'abcde')
      assert.deepEqual(requestLines(got.test(`asks[${n}]`)), [`GET /one/${n} 200`, `GET /two/${n} 200`])
  }

  async saysHowEachRequestEnded() {
    const [{ url }, closed] = [await startServer(), `http://127.0.0.1:${await freePort()}`]
    const endings = (client) => `
      for (const to of [url + '/reset', url + '/cut', url + '/status/404', '${closed}/refused']) await ${client}(to)
      await ${client}(url + '/hang', { signal: AbortSignal.timeout(20) })
      void ${client}(url + '/hang/left')`
    const got = await project(
      tests(
        url,
        `async withFetch() { ${endings('load')}; await fetch(url + '/stall') }
        async withHttp() { ${endings('get')}
          await new Promise((done) => http.get(url + '/hang/own').on('error', done).on('finish', function () { this.destroy() })) }
        async timesOut(_, t) { const got = await fetch(url + '/stall'); void load(url + '/hang', { signal: t.signal })
          await load(url + '/last'); setTimeout(() => { throw new Error('stop') }); await got.text() }
        async mocked() { intercept('${closed}', { 'GET /a': () => new Response('', { status: 503 }) })
          for (const path of ['/a', '/none']) { await load('${closed}' + path); await get('${closed}' + path) } }
        async onAFakeClock({ clock }) { clock.setSystemTime(0); const pending = get(url + '/now', { agent }); clock.tick('1h'); await pending }
        queued() { const busy = new http.Agent({ maxSockets: 1 }); for (const path of ['/hang', '/queued']) void get(url + path, { agent: busy }) }
        asksNothing() {}`,
      ),
    ).run()
    const rest = ['GET /status/404 404', 'GET /refused ECONNREFUSED', 'GET /hang aborted', 'GET /hang/left unanswered']
    const lines = (name) => requestLines(got.test(name))
    assert.deepEqual(lines('withFetch'), [
      'GET /reset UND_ERR_SOCKET',
      'GET /cut 200 UND_ERR_SOCKET',
      ...rest,
      'GET /stall 200',
    ])
    assert.deepEqual(lines('withHttp'), [
      'GET /reset ECONNRESET',
      'GET /cut 200 ECONNRESET',
      ...rest,
      'GET /hang/own aborted',
    ])
    assert.deepEqual(lines('timesOut'), ['GET /stall 200 unfinished', 'GET /hang unanswered', 'GET /last 200'])
    assert.deepEqual(lines('mocked'), ['GET /a 503', 'GET /a 503', 'GET /none failed', 'GET /none failed'])
    assert.deepEqual(lines('queued'), ['GET /hang unanswered', 'GET /queued unanswered'])
    const [attempt] = got.test('onAFakeClock').attempts
    assert.ok(
      attempt.requests[0].startedAt >= attempt.startedAt && attempt.requests[0].duration <= attempt.duration + 1,
    )
    assert.equal('requests' in got.test('asksNothing').attempts[0], false)
  }

  async recordsNothingWhenTurnedOff() {
    const { url } = await startServer()
    const site = project({
      'staf.config.ts': config('requests: false'),
      ...tests(
        url,
        `async asks() { await load(url); await get(url); intercept(url, { 'GET /': {} }); await load(url) }`,
      ),
    })
    const got = await site.run()
    assert.deepEqual([got.exit, requestLines(got.test('asks'))], [0, []])
    site.write({ 'staf.config.ts': config(`requests: 'off'`) })
    assert.match((await site.staf()).stderr, /requests.*true or false/)
  }

  async loadsNoClientForARunWithoutRequests() {
    const check = `assert.deepEqual(process.moduleLoadList.filter((name) => /NativeModule (https?$|_http_|.*undici)/.test(name)), [])`
    const got = await project({ 'test/a.test.ts': suite(`export class A { idles() { ${check} } }`) }).run()
    assert.deepEqual(got.outcomes, { idles: 'passed' })
  }

  async recordsBrowsersAndTheRequestFixture() {
    const { url } = await startServer()
    const got = await browserProject(
      `@each([{ n: 'a' }, { n: 'b' }]) async browses({ page, request, browser, n }) {
        await page.goto('/page/' + n + '?query')
        await page.evaluate(async () => {
          await (await fetch('/status/503')).text()
          await fetch('/reset').catch(() => {})
          await new Promise((done) => { const xhr = new XMLHttpRequest(); xhr.open('POST', '/xhr'); xhr.onloadend = done; xhr.send() })
        })
        await request.get('/redirect/' + n)
        const other = await browser.newPage()
        await other.goto('${url}/other/' + n)
        await other.close()
      }`,
      `baseURL: '${url}'`,
      'threadCount: 2',
    ).run()
    for (const n of 'ab') {
      assert.deepEqual(requestLines(got.test(`browses[${n}]`)), [
        ...[`GET /page/${n} 200`, 'GET /status/503 503', 'GET /reset net::ERR_EMPTY_RESPONSE', 'POST /xhr 200'],
        ...[`GET /redirect/${n} 302`, `GET /to/${n} 200`, `GET /other/${n} 200`],
      ])
    }
  }

  async explainsFailuresAndFlakes() {
    const server = await startServer()
    const { url } = server
    const site = project({
      'staf.config.ts': config('retries: 1'),
      ...tests(
        url,
        `async buys(_, t) { await load(url + '/status/404'); await t.step('pay', async () => assert.ok((await fetch(url + '/flaky/' + Date.now())).ok)) }
        async fails() { await load(url + '/cart'); await load(url + '/status/500'); await load(url + '/status/500'); assert.fail() }
        async waits(_, t) { t.onCleanup(() => load(url + '/cleanup')); await load(url + '/slow'); throw new Error('Timeout 5ms exceeded') }
        async drops(_, t) { if (t.attempt === 1) await fetch(url + '/reset') }`,
      ),
    })
    server.failures = 1
    const { stdout } = await site.staf(['--reporter', 'console', '--reporter', 'github'], {
      env: { GITHUB_STEP_SUMMARY: site.at('run.md') },
    })
    assert.match(stdout, /Failed requests\n +GET \S+\/status\/500 500 \(2 times, up to .*\)\n\n +Earlier/)
    assert.match(stdout, /Slowest requests, of 2\n +GET \S+\/slow 200 .*\n\n/)
    assert.match(
      (await site.staf(['flaky'])).stdout,
      /Usual error: TypeError: fetch failed \((UND_ERR_SOCKET|ECONNRESET)\)/,
    )
    const difference =
      /GET \S+\/flaky\/\d+: 503 in the failed attempt, 200 in the passing one.\n +(- )?Step "pay" failed/
    assert.match(stdout, difference)
    assert.match(fs.readFileSync(site.at('run.md'), 'utf8'), difference)
    assert.deepEqual(JSON.parse((await site.staf(['flaky', '--json'])).stdout).endpoints, [
      { method: 'GET', url: `${url}/flaky/:id`, failures: 1, answers: ['503'], tests: ['test/a.test.ts::A::buys'] },
    ])
    assert.match((await site.staf(['flaky'])).stdout, /- GET \S+\/flaky\/:id\n +503 in 1 failed attempt of .*buys/)
  }
}
