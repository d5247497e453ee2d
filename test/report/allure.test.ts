import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { currentTest, timeout } from 'staf'
import { project, repoRoot, suite } from '../support/project'

const allure = path.join(repoRoot, 'test/peers/node_modules/allure/cli.js')

@timeout('3m')
export class AllureTest {
  async fillsTheEnvironmentPanelAndReplacesOnlyItsOwnFile() {
    const { staf, read, write } = project({
      'staf.config.ts': `export default { environments: { 'qa\\\\ü': {}, ci: {} } }`,
      'test/a.test.ts': 'export class A { async a() {} }',
    })
    const panelAfter = async (env) => {
      await staf(['--reporter', 'allure=results', '-e', env, '--meta', 'build=7'])
      return read('results/environment.properties')
    }
    assert.match(await panelAfter('qa\\ü'), /^environment=qa\\u005c\\u00fc\nconfig=staf.config.ts$/m)
    assert.match(await panelAfter('ci'), /^environment=ci$.*^build=7$/ms)
    write({ 'results/environment.properties': 'region=eu' })
    assert.equal(await panelAfter('ci'), 'region=eu')
  }

  async isReadByAllure() {
    if (!fs.existsSync(allure) && !process.env.CI) currentTest().skip('run `npm ci --prefix test/peers` first')
    const stale = `results/staf-${crypto.randomUUID()}-result.json`
    const { staf, read, at, exists } = project({
      [stale]: '{}',
      'results/environment.properties': 'region=eu',
      'test/bad.test.ts': 'throw new Error("no such region")',
      'test/shop.test.ts': suite(`export class Shop {
        @tag('smoke') @property({ owner: 'pay', severity: 'critical' }) async pays(_, t) {
          await t.step('pay', () => t.step('card', () => {}))
          t.attach('reply', '{"paid":true}', 'application/json')
          console.log('paid')
        }
        @retries(2) async wobbly(_, t) { assert.equal(t.attempt, 3) }
        @test async wrong() { assert.fail('wrong total') }
        @test async crashes() { throw new TypeError('boom') }
        @skip('no printer') async prints() {}
        @quarantine('bank is down') async refunds() { assert.fail('declined') }
      }`),
    })
    assert.equal((await staf(['--reporter', 'allure=results'])).exit, 1)
    assert.deepEqual([exists(stale), exists('results/environment.properties')], [false, true])

    const generated = await staf(['generate', 'results', '--output', 'site'], { command: [allure] })
    assert.equal(generated.exit, 0)
    const folder = 'site/data/test-results'
    const results = fs.readdirSync(at(folder)).map((name) => JSON.parse(read(`${folder}/${name}`)))
    const tests = Object.fromEntries(results.filter((each) => !each.isRetry).map((each) => [each.name, each]))
    assert.deepEqual(Object.fromEntries(Object.values<any>(tests).map(({ name, status }) => [name, status])), {
      ...{ pays: 'passed', wobbly: 'passed', wrong: 'failed', crashes: 'broken', prints: 'skipped' },
      ...{ refunds: 'failed', 'Error in test/bad.test.ts': 'broken' },
    })
    const { pays, wobbly, wrong, refunds } = tests
    assert.deepEqual([wobbly.flaky, wobbly.retries.map(({ status }) => status)], [true, ['failed', 'failed']])
    assert.deepEqual([refunds.muted, wrong.muted, wrong.error.message], [true, false, 'wrong total'])
    const { tag, owner, severity, suite: className } = pays.groupedLabels
    assert.deepEqual([tag, owner, severity, className], [['smoke'], ['pay'], ['critical'], ['Shop']])
    assert.deepEqual([pays.steps[0].name, pays.steps[0].steps[0].name], ['pay', 'card'])
    assert.deepEqual(
      pays.attachments.map(({ link }) => [link.name, read(`site/data/attachments/${link.id}${link.ext}`)]),
      [
        ['reply', '{"paid":true}'],
        ['stdout', 'paid\n'],
      ],
    )
  }
}
