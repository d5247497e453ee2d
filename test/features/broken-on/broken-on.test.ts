import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'
import { scriptedServer } from '../requests/scripted-server'

export class BrokenOnTest {
  async onlyAnAnswerThatExplainsTheFailureMakesItBroken() {
    const { url, client } = await scriptedServer()
    const site = project({
      'staf.config.ts': config(`brokenOn: [503, 'ECONNRESET'],
        retries: { count: 1, when: ({ brokenBy }) => brokenBy?.url.endsWith('/retried') },
        analyze: ({ testProperties }, { status, requests }) => trace(testProperties.testName, status, requests.length)`),
      'test/a.test.ts': suite(`${client}
        export class A {
          async retried() { await ok('/retried?503') }
          async dropped() { await ok('/dropped?reset') }
          async notListed() { await ok('/other?500') }
          async passes() { assert.equal(await status('/expected?503'), 503) }
          async madeGood() { await status('/again/1?503'); await ok('/again/2'); assert.fail('bug') }
          async goodElsewhere() { const got = await status('/first?503'); await ok('/second'); assert.equal(got, 200) }
          async afterTheFailure(_, t) { t.onCleanup(() => status('/cleanup?503')); assert.fail('bug') }
          async goodTooLate(_, t) { t.onCleanup(() => ok('/late')); await ok('/late?503') }
        }`),
    })
    const got = await site.run(['--workers', '1', '--reporter', 'console', '--reporter', 'junit=r.xml'])
    assert.deepEqual(got.outcomes, {
      ...{ retried: 'flaky', dropped: 'broken', notListed: 'failed', passes: 'passed', madeGood: 'failed' },
      ...{ goodElsewhere: 'broken', afterTheFailure: 'failed', goodTooLate: 'broken' },
    })
    assert.deepEqual(got.trace.slice(0, 2), ['retried broken 1', 'retried passed 1'])
    const [{ brokenBy, requests }] = got.test('goodElsewhere').attempts
    assert.deepEqual(brokenBy, requests[0])
    assert.ok(got.stdout.includes(`attempt 1 broken by GET ${url}/retried 503, in the test body`))
    for (const text of [got.stdout, site.read('r.xml')]) assert.ok(text.includes(`Broken by GET ${url}/first 503`))
  }

  async refusesWhatCouldNeverMatch() {
    const mistakes = [
      [`brokenOn: ['503']`, /brokenOn.*statuses from 400 to 599/],
      ['brokenOn: [503], requests: false', /brokenOn needs the recorded requests/],
      ['rateLimit: { requests: 8 }', /rateLimit needs both requests and per/],
    ] as const
    const site = project({ 'test/a.test.ts': 'export class A { a() {} }' })
    for (const [keys, message] of mistakes) {
      site.write({ 'staf.config.ts': config(keys) })
      const { exit, stderr } = await site.staf()
      assert.equal(exit, 2)
      assert.match(stderr, message)
    }
  }
}
