import assert from 'node:assert/strict'
import { currentTest, timeout } from 'staf'
import { serviceLog, supervise } from 'staf/supervise'
import { isAlive } from '../support/project'
import { copyOfExample } from './copy'

const ATTEMPTS_OF_FLAKY = {
  chargesTheListPrice: 2,
  paysByCard: 3,
  refundsAPaidOrder: 3,
  reportsADeclinedCard: 2,
  suggestsRelatedProducts: 2,
}
const FLAKY = Object.keys(ATTEMPTS_OF_FLAKY)

function assertUsualOutcomes({ exit, output, report }) {
  assert.doesNotMatch(output, /Left running/)
  assert.equal(exit, 0)
  assert.deepEqual(report.summary, { passed: 28, flaky: 5, failed: 0, broken: 0, skipped: 0, notRun: 0 })
  const priorities = report.tests.map(({ properties }) => properties.priority ?? 3)
  assert.match(priorities.join(''), /^1+2+3+$/)
  const retried = report.tests.filter(({ attempts }) => attempts.length > 1)
  assert.deepEqual(Object.fromEntries(retried.map(({ name, attempts }) => [name, attempts.length])), ATTEMPTS_OF_FLAKY)
}

async function startShop({ dir: root }, env = {}) {
  const command = 'node service/server.mjs'
  const running = await supervise(
    { own: { command, env: { PORT: 0, ...env }, ready: { output: /with seed/ } } },
    { root },
  )
  currentTest().onCleanup(() => running.stop())
  return /http:\S+/.exec(await serviceLog('own', { root }))[0]
}

@timeout('3m')
export class ShopExampleTest {
  async retriesItsFlakyTestsAndWritesJUnit() {
    const shop = copyOfExample('shop')
    assertUsualOutcomes(await shop.run())
    const junit = shop.read('reports/junit.xml')
    assert.deepEqual([junit.match(/<testcase /g).length, junit.match(/<flakyFailure/g).length], [33, 7])
    const [, pid] = /spawned as process (\d+)/.exec(shop.read('.staf/services/shop.log'))
    assert.equal(isAlive(pid), false)
  }

  async givesTheSameOutcomesWithWorkersBesideAnotherRun() {
    const runs = [
      ['--workers', '2'],
      ['--threads', '1'],
    ].map((args) => copyOfExample('shop').run(args))
    for (const run of await Promise.all(runs)) assertUsualOutcomes(run)
  }

  async namesItsFlakyTestsAfterTenRunsAgainstOneShop() {
    const shop = copyOfExample('shop')
    const env = { SHOP_URL: await startShop(shop) }
    for (let run = 0; run < 10; run++) assertUsualOutcomes(await shop.run(['--threads', '10'], { env }))
    assert.equal(shop.exists('.staf/services/shop.log'), false)
    const { tests } = JSON.parse((await shop.staf(['flaky', '--json'], { env })).stdout)
    assert.deepEqual(
      tests.map(({ id }) => id.split('::').at(-1)).sort(),
      FLAKY.map((name) => `${name}@de`),
    )
  }

  async diagnoseNamesTheTestThatLeavesItsCoupon() {
    const shop = copyOfExample('shop')
    await shop.run()
    const { stdout } = await shop.staf(['diagnose', '--json', 'e2e/kiosk.test.ts'])
    const kiosk = (name) => `e2e/kiosk.test.ts::KioskTest::${name}@de`
    assert.deepEqual(
      JSON.parse(stdout).tests.map(({ id, cause, others }) => [id, cause, others]),
      [[kiosk('chargesTheListPrice'), 'order', [kiosk('takesACoupon')]]],
    )
  }

  async staysGreenBehindAFaultyGatewayAndLeavesNoCustomer() {
    const shop = copyOfExample('shop')
    const SHOP_URL = await startShop(shop, { SHOP_FAULTS: '0.03' })
    const { exit, report } = await shop.run([], { env: { SHOP_URL } })
    const requests = report.tests.flatMap(({ attempts }) => attempts.flatMap(({ requests = [] }) => requests))
    assert.ok(requests.some(({ status, error }) => status === 502 || error === 'ECONNRESET'))
    assert.deepEqual([exit, await (await fetch(`${SHOP_URL}/admin/customers`)).json()], [0, []])
  }

  async stagingHasItsOwnSeed() {
    const { exit, test } = await copyOfExample('shop').run(['--env', 'staging'])
    assert.deepEqual([exit, test('paysByCard').attempts.length], [0, 4])
  }

  async productionRunsOnlyHarmlessSmokeTests() {
    const { exit, report } = await copyOfExample('shop').run(['--env', 'production'])
    assert.equal(exit, 0)
    assert.deepEqual(
      report.tests.map(({ name }) => name),
      ['addsUpTheTotal', 'listsProducts', 'showsOneProduct'],
    )
  }

  async aRealBugFailsWithoutARetry() {
    const shop = copyOfExample('shop')
    shop.write({ 'service/shop.mjs': shop.read('service/shop.mjs').replace("'TENOFF', 0.1", "'TENOFF', 0.2") })
    const { exit, test } = await shop.run(['--filter', 'cart'])
    const { outcome, attempts } = test('appliesACoupon')
    assert.deepEqual([exit, outcome, attempts.length], [1, 'failed', 1])
  }
}
