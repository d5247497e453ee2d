import assert from 'node:assert/strict'
import fs from 'node:fs'
import { config, project, suite } from '../../support/project'
import { freePort, redisServer } from './redis-server'
import { redisProcesses } from './workers'

export class FullRedisTest {
  async attachmentsPassThroughARedisThatIsNearlyFull() {
    const redis = await redisServer({ flags: ['--maxmemory', '4mb'] })
    const site = project({
      'test/a.test.ts': suite(`export class A {
        @each(Array.from({ length: 24 }, (_, n) => ({ n }))) async attaches({ n }, t) { t.attach('picture', Buffer.alloc(400_000, n)) }
      }`),
    })
    const { worker, coordinator } = redisProcesses(site, redis.url)
    for (const { said } of [1, 2].map(() => worker(['--threads', '8']))) await said(/waits for runs/)
    const { exit, report } = await coordinator().result()
    assert.deepEqual([exit, report.summary.passed], [0, 24])
    for (const [n, { attempts }] of report.tests.entries()) {
      assert.ok(fs.readFileSync(site.at(attempts[0].attachments[0].path)).equals(Buffer.alloc(400_000, n)))
    }
  }

  async aRedisThatKeepsRefusingEndsTheRunWithItsCauseAndTheRunCanBeResumed() {
    const redis = await redisServer()
    const client = redis.client()
    const site = project({
      'staf.config.ts': config(`timeout: '2m'`),
      'test/a.test.ts': `export class A { async first() { trace('first') } async second() { trace('second'); await traced('full') } }`,
    })
    const { worker, coordinator, signal, traced } = redisProcesses(site, redis.url)
    await worker().said(/waits for runs/)
    const run = coordinator(['--redis-wait', '8s'])
    await traced('second')
    await client.config('SET', 'maxmemory', '1')
    signal('full')
    const { exit, outcomes, report, output } = await run.result()
    assert.deepEqual([exit, outcomes], [1, { first: 'passed', second: 'notRun' }])
    assert.match(report.errors[0].message, /^Redis at \S+ has refused .* for 8 s: OOM .* Raise its maxmemory/)
    assert.match(output, /Warning: Redis at \S+ refuses the run's commands/)

    await client.config('SET', 'maxmemory', '0')
    const resumed = await coordinator(['--resume']).result()
    assert.deepEqual([resumed.exit, resumed.trace], [0, ['first', 'second', 'full', 'second']])
  }

  async aClusterIsRefusedAtOnce() {
    const redis = await redisServer({ flags: ['--cluster-enabled', 'yes', '--cluster-port', String(await freePort())] })
    const site = project({ 'test/a.test.js': '' })
    for (const command of [[], ['worker']]) {
      const { exit, output } = await site.staf([...command, '--redis', redis.url])
      assert.equal(exit, 2)
      assert.match(output, /^Cannot use Redis at \S+: it runs in cluster mode\. staf needs one plain Redis server/)
    }
  }
}
