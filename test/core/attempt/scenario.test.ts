import assert from 'node:assert/strict'
import { each } from 'staf'
import { redisServer } from '../../features/redis/redis-server'
import { redisProcesses } from '../../features/redis/workers'
import { config, project, suite, until } from '../../support/project'

const SHOP = {
  'staf.config.ts': config(`retries: 1, fixtures: {
    page: function* (_, t) { const page = { number: nth('open') }; yield page; t.attach('closed', 'in ' + t.properties.testName) } }`),
  'test/a.test.ts': suite(`@scenario export class Refund {
      @inject('page') page
      orders = []
      async buys() { this.orders.push('book'); trace('buys', this.orders.length, this.page.number) }
      @skip async waits() {}
      async refunds({ page }) { assert.equal(page, this.page); assert.ok(nth('refunds') > 1) }
      async mails() { trace('mails', this.orders, this.page.number) } }
    @scenario export class Whole { async a() { assert.ok(nth('A') > 1) } async b() { trace('B'); assert.fail() } async c() {} }
    @property('scenario', true) export class Own { async fails() { assert.fail() } async goesOn() {} }`),
  'test/b.test.ts': `import assert from 'node:assert/strict'; import { before, describe, it } from 'staf/suite'
    describe('basket', { scenario: true }, () => {
      let items
      before(() => { items = [] })
      it('adds', () => { items.push(1) })
      describe('later', () => it('counts', (_, t) => { assert.deepEqual([items, t.attempt], [[1], 2]) }))
    })`,
}

function checkShop(got) {
  assert.deepEqual(got.outcomes, {
    ...{ buys: 'passed', waits: 'skipped', refunds: 'flaky', mails: 'passed' },
    ...{ a: 'flaky', b: 'failed', c: 'skipped', fails: 'failed', goesOn: 'passed', adds: 'passed', counts: 'flaky' },
  })
  const lines = (pattern) => got.trace.filter((line) => pattern.test(line))
  assert.deepEqual(lines(/buys|refunds|mails/), ['buys 1 1', 'refunds', 'buys 1 2', 'refunds', 'mails book 2'])
  assert.deepEqual(lines(/^[AB]$/), ['A', 'A', 'B'])
  const attached = (name) => got.test(name).attempts.map(({ attachments }) => attachments.length)
  assert.deepEqual(['buys', 'refunds', 'mails'].map(attached), [[0, 0], [1, 0], [1]])
  assert.equal(got.test('c').attempts[0].blockedBy, 'test/a.test.ts::Whole::b')
}

const COUNTER = `@scenario export class A { seen = []
  async a() { await this._step('a') } async b() { await this._step('b') } async c() { await this._step('c'); trace(this.seen.join('')) }
  async _step(name) { this.seen.push(name); await sleep(5); await globalThis.onStep?.(name) } }`

export class ScenarioTest {
  @each([{ workers: '0' }, { workers: '2' }])
  async stepsShareAnInstanceAndAreRetriedAsAWhole({ workers }) {
    checkShop(await project(SHOP).run(['--workers', workers, '--threads', '3', '--shuffle', '4']))
  }

  async soTheyAreOverRedis() {
    const { url } = await redisServer()
    const { worker, coordinator } = redisProcesses(project(SHOP), url)
    worker(['--workers', '2'])
    checkShop(await coordinator().result())
  }

  async eachCopyIsWholeWhateverChoosesIt() {
    const shop = project({
      'staf.config.ts': config(`projects: { x: {}, y: {} },
        environments: { last: { schedule: (tests) => tests.filter(({ id }) => id.includes('::c')) } }`),
      'test/a.test.ts': suite(COUNTER),
    })
    assert.deepEqual((await shop.staf(['-e', 'last', '--repeat', '2', '--threads', '4'])).trace, Array(4).fill('abc'))
    const { stdout } = await shop.staf(['list', '-g', 'b', '--shard', '2/2'])
    assert.deepEqual(stdout.match(/::\w@\w/g), ['::a@y', '::b@y'])
  }

  async itStartsAgainIfItsWorkerDiesBetweenSteps() {
    const got = await project({
      'staf.config.ts': config(`async analyze({ id }) {
        if (!id.endsWith('::a') || nth('kill') > 1) return
        process.kill(Number(require('node:fs').readFileSync('pid', 'utf8')), 'SIGKILL')
        await sleep(300)
      }`),
      'test/a.test.ts': suite(`${COUNTER}
        globalThis.onStep = () => require('node:fs').writeFileSync('pid', String(process.pid))`),
    }).run(['--workers', '1'])
    assert.deepEqual([got.exit, got.trace], [0, ['kill', 'kill', 'abc']])
  }

  async aResumedRunStartsItAgain() {
    const shop = project({
      'test/a.test.ts': suite(`${COUNTER}
        globalThis.onStep = async (name) => { if (name === 'c' && !process.env.AGAIN) { trace('waiting'); await sleep(60_000) } }`),
    })
    const { child, done } = shop.start(['--reporter', 'tap'])
    await until(() => shop.trace().includes('waiting'))
    child.kill('SIGINT')
    assert.match((await done).stdout, /^ok 1 .*\ba$/m)
    const got = await shop.run(['--resume'], { env: { AGAIN: '1' } })
    assert.deepEqual([got.exit, got.trace], [0, ['abc']])
  }

  async eachRowOfAClassIsOnItsOwn() {
    const rows = "@each([{ shop: 'fr' }, { shop: 'jp' }])"
    const got = await project({
      'test/a.test.ts': suite(`${rows} @scenario export class A {
          async opens({ shop }) { this.shop = shop; assert.equal(shop, 'jp') }
          @each([{ n: 1 }, { n: 2 }]) async pays({ shop }) { assert.equal(this.shop, shop) } }
        ${rows} export class B { async signsIn({ shop }) { assert.equal(shop, 'fr') } @dependsOn('signsIn') async buys() {} }`),
    }).run(['--threads', '2'])
    assert.deepEqual(got.outcomes, {
      ...{ 'opens[fr]': 'failed', 'pays[fr, 1]': 'skipped', 'pays[fr, 2]': 'skipped' },
      ...{ 'opens[jp]': 'passed', 'pays[jp, 1]': 'passed', 'pays[jp, 2]': 'passed' },
      ...{ 'signsIn[fr]': 'passed', 'signsIn[jp]': 'failed', 'buys[fr]': 'passed', 'buys[jp]': 'skipped' },
    })
  }

  async makesOtherTestsWaitForFinalOutcomes() {
    const { run } = project({
      'staf.config.ts': config(`retries: 1, threadCount: 4, fixtures: { role: 'guest', user: ({ role }) => role }`),
      'test/a.test.ts': suite(`@scenario export class Story {
          async signsUp() { assert.equal(nth('signs up'), 1) }
          async pays() { await traced('mails'); assert.fail() } }
        @scenario export class Loop {
          @inject('user') user
          async orders() {}
          @dependsOn('Other.mails') @each([{ role: 'guest' }, { role: 'boss' }]) async reads() {} }
        export class Other {
          @dependsOn('Story.signsUp') async greets() { trace('greets') }
          @dependsOn('Loop.orders') async mails() { trace('mails') } }`),
      'test/b.test.ts': `import { describe, it } from 'staf/suite'
        describe('outer', { testsFirst: true, retries: 0 }, () => {
          describe('inner', () => it('nested', () => trace('nested')))
          it('own', () => span('own', 100))
          it('kept', sleep(10))
          it('lost', Promise.reject(new Error('no')))
        })`,
    })
    const { outcomes, trace, output, report } = await run()
    assert.deepEqual(outcomes, {
      ...{ signsUp: 'failed', pays: 'failed', greets: 'skipped', orders: 'passed', mails: 'passed' },
      ...{ 'reads[guest]': 'passed', 'reads[boss]': 'passed' },
      ...{ nested: 'passed', own: 'passed', kept: 'passed', lost: 'broken' },
    })
    assert.deepEqual([trace.filter((line) => /own|nested/.test(line)), report.errors], [['+own', '-own', 'nested'], []])
    assert.deepEqual(output.match(/\S+ asks for its row's "role"/g), [`Loop.reads[boss] asks for its row's "role"`])
  }
}
