import assert from 'node:assert/strict'
import { browserProject } from '../../libraries/playwright/browser-project'
import { config, project, suite } from '../../support/project'
import { CLIENT_NAMES, CLIENTS, startLayerServer } from './layer-server'

const traceIds = (seen, path) =>
  seen
    .filter(({ url }) => url === path)
    .map(({ traceparent }) => /^00-(\w{32})-\w{16}-01$/.exec(traceparent)?.[1] ?? traceparent)

export class TraceparentTest {
  async givesEachAttemptItsOwnIdAtTheListedOrigins() {
    const { url, other, secure, seen } = await startLayerServer()
    const site = project({
      'staf.config.ts': config(`threadCount: 6, retries: 1, traceparent: ['${url}', '${secure}/'],
        links: { traceId: 'https://traces.test/{}' }`),
      'test/a.test.ts': suite(`${CLIENTS}
        export class A {
          @each(${JSON.stringify(CLIENT_NAMES.map((name) => ({ name })))}) async asks({ name }, t) {
            await clients[name]((name.endsWith('Tls') ? '${secure}/' : '${url}/') + name)
            assert.equal(t.attempt, 2)
          }
          async leavesOthers(_, t) {
            await fetch('${url}/own', { headers: { TraceParent: 'own' } })
            await viaNode(http, { headers: { TraceParent: 'own' } })('${url}/own')
            await fetch('${url}/redirect?${other}/elsewhere')
            throw new Error(t.traceId)
          }
        }`),
    })
    const got = await site.run(['--workers', '1', '--reporter', 'console', '--reporter', 'html=r.html'])
    for (const name of CLIENT_NAMES) {
      const ids = got.test(`asks[${name}]`).attempts.map(({ traceId }) => traceId)
      assert.deepEqual([traceIds(seen, `/${name}`), new Set(ids).size], [ids, 2], name)
    }
    assert.deepEqual([...new Set([...traceIds(seen, '/own'), ...traceIds(seen, '/elsewhere')])], ['own', undefined])
    const { traceId, errors } = got.test('leavesOthers').attempts[1]
    assert.equal(errors[0].message, traceId)
    assert.ok(got.stdout.includes(`Trace: https://traces.test/${traceId}`))

    site.write({ 'staf.config.ts': config(`traceparent: ['${url}/api']`) })
    assert.match((await site.staf()).stderr, /traceparent.*an origin/)
  }

  async coversTheBrowserAndRecordsWhatWasLate() {
    const { url, other, seen } = await startLayerServer()
    const got = await browserProject(
      `async browses({ page, request }) {
        await page.goto('${other}/page')
        await page.evaluate((to) => fetch(to), '${url}/cross-origin')
        await request.get('${url}/request')
        await page.route('**/late.js', (route) => setTimeout(() => route.continue(), 300))
        await page.route('**/missing.js', (route) => route.fulfill({ status: 404 }))
        await page.route('**/pending', () => {})
        for (const name of ['late', 'missing']) await page.addScriptTag({ url: '/' + name + '.js' }).catch(() => {})
        await Promise.all([page.waitForRequest('**/pending'), page.evaluate(() => void fetch('/pending'))])
      }`,
      '',
      `traceparent: ['${url}']`,
    ).run()
    const [{ traceId, requests }] = got.test('browses').attempts
    assert.deepEqual(
      ['/page', '/cross-origin', '/request'].flatMap((path) => traceIds(seen, path)),
      [undefined, traceId, traceId],
    )
    assert.deepEqual(
      requests.slice(3).map(({ url, resource, status, error }) => [url.slice(other.length), resource, status ?? error]),
      [
        ['/late.js', 'script', 200],
        ['/missing.js', 'script', 404],
        ['/pending', undefined, 'unanswered'],
      ],
    )
  }
}
