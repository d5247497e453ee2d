import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { project, repoRoot, until } from '../../support/project'
import { freePort, redisServer } from './redis-server'
import { keysAreGone, redisProcesses } from './workers'

/** The shop's config. It starts once all six threads are there, and the environment "rough" holds attempts mid-run. */
const GATED = `import shop from './staf.config'
let allUp
const everyThread = new Promise((resolve) => { allUp = resolve })
const report = (threadID) => (threadID === 5 && allUp(), everyThread)
export default { ...shop, report, timeout: '2m', environments: { rough: { async beforeEach() {
  if (nth('attempt') <= 6) return
  trace('held by', process.ppid)
  await traced('open')
  trace('let through')
} } } }`

const statuses = ({ report }) =>
  Object.fromEntries(report.tests.map(({ id, outcome, attempts }) => [id, [outcome, attempts.map((it) => it.status)]]))

export class ShopOverRedisTest {
  async hasItsLocalOutcomesOnThreeWorkersAlsoWhenOneIsKilledAndRedisRestarts() {
    const redis = await redisServer()
    const site = project({ 'gated.config.ts': GATED })
    const filter = (source) => !/[\\/](reports|\.staf|node_modules)$/.test(source)
    fs.cpSync(path.join(repoRoot, 'examples/shop'), site.dir, { recursive: true, filter })
    const local = await site.run()
    assert.equal(local.exit, 0)
    assert.ok(local.report.summary.flaky > 0)

    const { worker, coordinator, signal, traced } = redisProcesses(site, redis.url, {
      SHOP_PORT: String(await freePort()),
    })
    const gated = ['-c', 'gated.config.ts']
    const workers = [1, 2, 3].map(() => worker([...gated, '--threads', '2']))
    const calm = await coordinator(gated).result()
    assert.deepEqual([calm.exit, statuses(calm)], [0, statuses(local)])

    const rough = coordinator([...gated, '--env', 'rough'])
    for (const { pid } of workers) await traced(`held by ${pid}`)
    workers[0].child.kill('SIGKILL')
    await redis.stop()
    // These attempts end while there is no Redis to take their results.
    signal('open')
    await traced('let through', 2)
    await workers[1].said(/Redis at .* is out of use/)
    await redis.start()
    const got = await rough.result()
    assert.deepEqual([got.exit, statuses(got)], [0, statuses(local)])
    assert.match(got.output, new RegExp(`The worker \\S+:${workers[0].pid} stopped answering`))
    await until(() => workers.slice(1).every(({ seen }) => seen.output.match(/Left run/g)?.length >= 2))
    await keysAreGone(redis.client())
  }
}
