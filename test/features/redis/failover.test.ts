import assert from 'node:assert/strict'
import net from 'node:net'
import { currentTest } from 'staf'
import { project } from '../../support/project'
import { listen } from '../services/site'
import { freePort, redisServer } from './redis-server'
import { redisProcesses } from './workers'

export class FailoverTest {
  async aWorkerFollowsItsAddressToTheNewPrimary() {
    const [old, promoted] = [await redisServer(), await redisServer()]
    let primary = old
    // As with a managed Redis, open connections stay with the old primary.
    const endpoint = net.createServer((client) => {
      const server = net.connect(Number(new URL(primary.url).port), '127.0.0.1')
      client.pipe(server).pipe(client)
      for (const socket of [client, server])
        socket.on('error', () => {}).on('close', () => [client, server].map((each) => each.destroy()))
    })
    const { port, close } = await listen(endpoint)
    currentTest().onCleanup(close)
    const site = project({ 'test/a.test.ts': 'export class A { async a() {} }' })
    const { worker, coordinator } = redisProcesses(site, `redis://127.0.0.1:${port}`)
    await worker().said(/waits for runs/)
    primary = promoted
    // It never catches up, so it answers reads with stale data.
    await old.client().replicaof('127.0.0.1', await freePort())
    assert.deepEqual((await coordinator().result()).outcomes, { a: 'passed' })
  }
}
