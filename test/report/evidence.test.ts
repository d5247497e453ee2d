import assert from 'node:assert/strict'
import fs from 'node:fs'
import { each, timeout } from 'staf'
import { redisServer } from '../features/redis/redis-server'
import { redisProcesses } from '../features/redis/workers'
import { config, project, suite } from '../support/project'

const files = {
  'staf.config.ts': config(`fixtures: {
    tenant: fixture({ scope: 'run' }, async function* (_, t) {
      await t.step('create', () => t.attach('created', 'tenant 1'))
      yield 1
      t.attach('bill', 'nothing owed')
    }),
    db: fixture({ scope: 'file' }, async function* (_, t) {
      yield { query: (text) => t.attach('query', text) }
      t.attach('db log', 'closed')
      t.properties.queries = 1
    }),
  }`),
  'test/a.test.ts': suite(`export class A {
    static async afterAll(_, t) { await t.step('collect', () => t.attach('server log', 'last lines')); t.properties.build = 'b7' }
    @test async first({ tenant, db }, t) {
      t.properties.key = 'QA-1'
      t.properties.due = new Date(0)
      t.properties.tags.push('seen')
      await t.step('open', () => {})
      await sleep(50)
      await t.step('pay', () => t.step('card', () => t.attach('reply', 'paid')))
      t.attach('loose', 'no step')
    }
    @test async last({ db }) { db.query('select 1') }
  }`),
}

/** `name: text (step > step)` for each attachment. */
function attachmentsOf({ attempts: [attempt] }, read) {
  return attempt.attachments.map(({ name, path, step = [] }) => {
    let at = attempt
    const titles = step.map((index) => {
      at = at.steps[index]
      return at.title
    })
    return `${name}: ${read(path)} (${titles.join(' > ')})`
  })
}

@timeout('2m')
export class EvidenceTest {
  @each([{ where: 'in one process' }, { where: 'on workers' }, { where: 'over Redis' }])
  async reachesTheReports({ where }) {
    const site = project(files)
    const run = async () => {
      if (where !== 'over Redis') return site.run(where === 'on workers' ? ['--workers', '1'] : [])
      const { worker, coordinator } = redisProcesses(site, (await redisServer()).url)
      worker([], { checkout: project(files) })
      return coordinator().result()
    }
    const got = await run()
    assert.equal(got.exit, 0)
    const [first, last] = [got.test('first'), got.test('last')]
    assert.deepEqual(attachmentsOf(first, site.read), [
      'created: tenant 1 (create)',
      'reply: paid (pay > card)',
      'loose: no step ()',
      'bill: nothing owed (Shared teardown)',
    ])
    assert.deepEqual(attachmentsOf(last, site.read), [
      'query: select 1 ()',
      'server log: last lines (afterAll of A > collect)',
      'db log: closed (Shared teardown)',
    ])
    assert.deepEqual(first.attempts[0].properties, { key: 'QA-1', due: '1970-01-01T00:00:00.000Z', tags: ['seen'] })
    assert.deepEqual([first.properties.key, last.properties.key, last.properties.tags], ['QA-1', undefined, []])
    assert.deepEqual([last.properties.build, last.attempts[0].properties], ['b7', { build: 'b7', queries: 1 }])
    const [, open, pay] = first.attempts[0].steps
    assert.ok(pay.at > open.at + open.duration + 1, 'the wait between two steps is in neither')

    const again = await site.run(['report'])
    assert.deepEqual(again.report.tests, got.report.tests)
  }

  async staysWithItsAttemptInAMergedRerunAndAResumedRun() {
    const site = project({
      'test/a.test.ts': suite(`export class A {
        static afterAll(_, t) { t.attach('log', 'run ' + process.env.RUN) }
        a() { assert.equal(process.env.RUN, '2') }
      }
      export class B { b() {} }`),
    })
    const logs = (got) =>
      got.test('a').attempts.map(({ attachments }) => attachments.map(({ path }) => site.read(path)))
    await site.staf(['--bail'], { env: { RUN: '1' } })
    assert.deepEqual(logs(await site.run(['--resume', '--reporter', 'journal=first.ndjson'])), [['run 1']])
    await site.staf(['--last-failed', '--reporter', 'journal=rerun.ndjson'], { env: { RUN: '2' } })
    assert.deepEqual(logs(await site.run(['report', 'first.ndjson', 'rerun.ndjson'])), [['run 1'], ['run 2']])
  }

  async givesAllureTheLinksOfTheRunThatWroteTheJournal() {
    const { staf, at, read } = project({
      'staf.config.ts': config(`links: { issue: 'https://tracker.example/{}?q={}' }`),
      'test/a.test.ts': suite(`export class A {
        @property({ issue: ['QA 7', 8, 'https://other.example/9', ''], spec: 'javascript:alert(1)', description: 'a <b>\\nc' })
        a(_, t) { t.properties.trace = 'http://traces.example/1' }
      }`),
    })
    await staf()
    fs.rmSync(at('staf.config.ts'))
    await staf(['report', '--reporter', 'allure=out'])
    const result = JSON.parse(read(`out/${fs.readdirSync(at('out')).find((name) => name.endsWith('result.json'))}`))
    assert.deepEqual(result.links, [
      { name: 'QA 7', url: 'https://tracker.example/QA%207?q=QA%207', type: 'issue' },
      { name: '8', url: 'https://tracker.example/8?q=8', type: 'issue' },
      { name: 'https://other.example/9', url: 'https://other.example/9', type: 'issue' },
      { name: 'http://traces.example/1', url: 'http://traces.example/1', type: 'link' },
    ])
    assert.deepEqual([result.description, result.descriptionHtml], ['a <b>\nc', 'a &#60;b&#62;<br>c'])
  }

  @each([
    {
      keys: `links: { issue: 'https://tracker.example/' }`,
      message: /links\.issue: expected an http\(s\) address with \{\}/,
    },
    { keys: `reporters: [['html', { strict: true }]]`, message: /only the junit reporter has the option "strict"/ },
  ])
  async namesAMistakeInTheConfig({ keys, message }) {
    const got = await project({ 'staf.config.ts': config(keys) }).staf()
    assert.equal(got.exit, 2)
    assert.match(got.stderr, message)
  }
}
