import assert from 'node:assert/strict'
import fc from 'fast-check'
import { readRetryAfter } from '../../../src/features/rate-limit/limit-run'
import { RateWindow } from '../../../src/features/rate-limit/rate-window'
import { browserProject } from '../../libraries/playwright/browser-project'
import { config, project, suite } from '../../support/project'
import { redisServer } from '../redis/redis-server'
import { redisProcesses } from '../redis/workers'
import { scriptedServer } from '../requests/scripted-server'

const refused = (seen) => seen.filter(({ answer }) => answer !== '200')

export class RateLimitTest {
  readsSecondsAndEachFormOfDate() {
    const now = Date.UTC(2030, 0, 1)
    const dates = ['Tue, 01 Jan 2030 00:00:07 GMT', 'Tuesday, 01-Jan-30 00:00:07 GMT', 'Tue Jan  1 00:00:07 2030']
    assert.deepEqual(
      ['7', ...dates, 'Mon, 01 Jan 2001 00:00:00 GMT', 'soon 5', '-1', ''].map((text) => readRetryAfter(text, now)),
      [7000, 7000, 7000, 7000, 0, undefined, undefined, undefined],
    )
  }

  theServerNeverSeesMoreThanTheRateHoweverLateRequestsArrive() {
    const holds = (requests: number, delays: number[]) => {
      const window = new RateWindow({ requests, per: 50 })
      const arrivals: number[] = []
      for (let now = 0; arrivals.length < delays.length; now++) {
        while (arrivals.length < delays.length && window.take(String(arrivals.length), now) === undefined)
          arrivals.push(now + delays[arrivals.length])
        for (const [key, at] of arrivals.entries()) if (at === now) window.arrived(String(key), now)
      }
      for (const from of arrivals) assert.ok(arrivals.filter((at) => at >= from && at < from + 50).length <= requests)
      assert.ok(Math.max(...arrivals) <= Math.ceil(delays.length / requests) * (50 + Math.max(0, ...delays)))
    }
    fc.assert(fc.property(fc.integer({ min: 1, max: 5 }), fc.array(fc.nat(80), { maxLength: 20 }), holds), { seed: 8 })
  }

  async aRefusalPausesTheRunAndSpendsNoRetry() {
    const { client } = await scriptedServer()
    const site = project({
      'staf.config.ts': config(`rateLimit: { maxPause: 20 }, analyze: (test) => trace(test.testProperties.testName)`),
      'test/a.test.ts': suite(`${client}
        import http from 'node:http'; import { intercept } from 'staf/mock'
        export class A {
          async tooMany() { await ok('/a?429:3600,429') }
          async busy() { await ok('/b?503:1') }
          async plain503() { await ok('/c?503') }
          async expected() { assert.equal(await status('/d?429'), 429) }
          async always() { await ok('/e?' + '429,'.repeat(9)) }
          async bugThenRefusal(_, t) { t.onCleanup(() => status('/f?429')); assert.equal(nth('bug'), 2) }
          async mocked() {
            intercept('http://localhost:9', { 'GET /': () => new Response('', { status: 429 }) })
            await fetch('http://localhost:9/')
            await new Promise((done) => http.get('http://localhost:9/', done))
            assert.equal(nth('mock'), 2)
          }
        }`),
    })
    const got = await site.run(['--reporter', 'console'])
    assert.deepEqual(
      got.report.tests.map(({ name, outcome, excused = [] }) => `${name} ${outcome} ${excused.length}`),
      [
        ...['tooMany passed 2', 'busy passed 1', 'plain503 failed 0', 'expected passed 0', 'always failed 5'],
        ...['bugThenRefusal failed 0', 'mocked failed 0'],
      ],
    )
    assert.equal(got.trace.filter((line) => line === 'tooMany').length, 1)
    assert.equal(got.test('tooMany').excused[0].rateLimitedBy.retryAfter, '3600')
    assert.match(got.stdout, /^Paused \d+ times, for .* by a rate limit\. The last: GET \S+\/f answered 429$/m)
    assert.match(got.stdout, /8 attempts failed at a rate limit and did not count/)
  }

  async fewerAttemptsRunAtOnceAndThenMoreAgain() {
    const { client } = await scriptedServer()
    const { trace } = await project({
      'staf.config.ts': config('rateLimit: true, threadCount: 4'),
      'test/a.test.ts': suite(`${client}
        let running = 0
        export class A {
          @each(Array.from({ length: 20 }, (_, n) => ({ n }))) async asks({ n }) {
            trace(++running)
            try { await sleep(20); await ok('/' + n + (n < 4 ? '?429:0.5' : '')) } finally { running-- }
          }
        }`),
    }).run()
    assert.deepEqual(trace.slice(0, 6), ['1', '2', '3', '4', '1', '2'])
    assert.notEqual(trace[6], '3')
    assert.ok(trace.slice(7).includes('4'), trace.join())
  }

  async workersOverRedisShareOneRateAndHeldTimeIsFree() {
    const { url, client, seen } = await scriptedServer({ requests: 3, per: 2000 })
    const free = await scriptedServer()
    const site = project({
      'staf.config.ts': config(`timeout: '5s', rateLimit: { requests: 3, per: '2s', origins: ['${url}'] }`),
      'test/a.test.ts': suite(`${client}
        import http from 'node:http'
        export class A {
          static async afterAll() { await ok('/after') }
          async fetches() { trace('go'); await traced('go', 2); await Promise.all([1, 2, 3, 4, 5, 6].map(() => ok('/a'))) }
          async gets() {
            trace('go'); await traced('go', 2)
            for (let n = 0; n < 30; n++) await fetch('${free.url}')
            for (let n = 0; n < 4; n++) await new Promise((done) => http.get('${url}/b', done))
          }
        }`),
    })
    const { worker, coordinator } = redisProcesses(site, (await redisServer()).url)
    worker(['--workers', '2', '--threads', '1'])
    const got = await coordinator().result()
    assert.deepEqual([got.exit, got.outcomes], [0, { fetches: 'passed', gets: 'passed' }])
    assert.deepEqual([seen.length, refused(seen)], [12, []])
  }

  async aHeldRequestThatIsGivenUpWaitsNoLonger() {
    const { url, seen } = await scriptedServer()
    const { exit, report } = await browserProject(
      `async leaves({ page }) {
        await page.goto('${url}/page')
        await Promise.all([page.waitForRequest('**/a'), page.evaluate(() => void fetch('/a'))])
        await assert.rejects(fetch('${url}/b', { signal: AbortSignal.timeout(100) }))
      }`,
      '',
      `rateLimit: { requests: 1, per: '1h' }, workers: 1`,
    ).run()
    assert.deepEqual([exit, report.warnings, seen.length], [0, [], 1])
  }

  async coversTheBrowser() {
    const { url, seen } = await scriptedServer({ requests: 2, per: 1000 })
    const got = await browserProject(
      `async browses({ page, request }) {
        await page.goto('${url}/page')
        await page.evaluate(() => Promise.all([fetch('/a'), fetch('/b')]))
        await request.get('${url}/c')
      }
      async isRefused({ page }) { assert.equal((await page.goto('${url}/d?503:0')).status(), 200) }
      async isDropped({ page }) {
        await page.goto('${url}/page')
        assert.ok(await page.evaluate(() => fetch('/e?reset').catch(() => false)))
      }`,
      '',
      `rateLimit: { requests: 2, per: '1s' }, brokenOn: ['ECONNRESET']`,
    ).run()
    assert.deepEqual(got.outcomes, { browses: 'passed', isRefused: 'passed', isDropped: 'broken' })
    assert.deepEqual(
      refused(seen).map(({ path }) => path),
      ['/d', '/e'],
    )
  }
}
