import assert from 'node:assert/strict'
import { ARGS, assertNoNeedle, assertNothingLeaked, ENV, FILES } from '../../base/secrets/leaks'
import { project } from '../../support/project'
import { redisServer } from './redis-server'
import { redisProcesses } from './workers'

export class SecretsOverRedisTest {
  async nothingThatIsPrintedStoredOrSentHoldsOne() {
    const redis = await redisServer()
    let traffic = ''
    const monitor = await redis.client().monitor()
    monitor
      .on('error', () => {})
      .on('monitor', (_, words) => {
        traffic += words.join(' ')
      })
    const site = project(FILES)
    const { worker, coordinator } = redisProcesses(site, redis.url, ENV)
    const remote = worker()
    const got = await coordinator(ARGS).result()
    monitor.disconnect()
    assertNothingLeaked(site, got)
    assert.ok(traffic.length > 1_000_000)
    assertNoNeedle(traffic + remote.seen.output, 'Redis, or the log of the worker')
  }
}
