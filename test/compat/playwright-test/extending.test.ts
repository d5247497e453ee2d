import assert from 'node:assert/strict'
import { timeout } from 'staf'
import {
  attachmentNames,
  browserConfig,
  browserPids,
  browserProject,
  errorsOf,
} from '../../libraries/playwright/browser-project'
import { config, project, suite } from '../../support/project'

@timeout('5m')
export class ExtendingFixturesTest {
  async rowsClassesAndFixturesBuildOnTheBase() {
    const at = browserProject(
      `@each([
        { label: 'narrow', browserOptions: { baseURL: 'http://127.0.0.1:4002', context: { viewport: { width: 120 } } } },
        { label: 'firefox', browserOptions: { browserName: 'firefox' } },
      ])
      async row({ browser, page, baseURL, browserName }) {
        await tracePid(browser)
        trace(browserName, baseURL, await page.evaluate('[innerWidth, innerHeight, navigator.language, window.marks].join()'))
        assert.fail('to leave evidence')
      }
      }
      @fixtures({ browserOptions: { context: { locale: 'fr' } } }) export class B {
        static async beforeAll({ baseURL }) { trace('beforeAll', baseURL) }
        async french({ browser, page }) {
          await tracePid(browser)
          trace(await page.evaluate('[innerWidth, navigator.language].join()'))
        }`,
      `trace: 'on', baseURL: 'http://127.0.0.1:4001', context: { locale: 'de', viewport: { width: 300, height: 200 } }`,
      '',
      `async *context({ context }) { await context.addInitScript('window.marks = "context"'); yield context },
      page: async ({ page }, use) => { await page.evaluate('marks += "+page"'); await use(page); trace('torn down') }`,
    )
    const { test, trace, outcomes } = await at.run([], { env: { PLAYWRIGHT_BROWSERS_PATH: at.dir } })
    assert.deepEqual(outcomes, { 'row[narrow]': 'failed', 'row[firefox]': 'broken', french: 'passed' })
    assert.deepEqual(
      trace.filter((line) => !line.startsWith('browser')),
      [
        'chromium http://127.0.0.1:4002 120,200,de,context+page',
        'torn down',
        'beforeAll http://127.0.0.1:4001',
        '300,fr',
        'torn down',
      ],
    )
    assert.equal(new Set(browserPids(trace)).size, 1)
    assert.match(errorsOf(test('row[firefox]'))[0], /playwright-core install firefox/)
    assert.deepEqual(
      [attachmentNames(test('row[narrow]')), attachmentNames(test('french'))],
      [[['screenshot', 'trace']], [['trace']]],
    )
  }

  async aSuiteKeepsItsOwnNames() {
    const at = project({
      'staf.config.ts': browserConfig(
        '',
        `provide: () => ({ baseURL: 'provided' }), environments: { other: { fixtures: browserFixtures() } }`,
        `request: 'mine'`,
      ),
      'test/a.test.ts': suite(`export class A {
        @each([{ label: 'no key' }]) async a({ request, baseURL, browserName = 'default' }) { trace(request, baseURL, browserName) }
      }`),
    })
    assert.deepEqual((await at.staf(['--env', 'other'])).trace, ['mine provided default'])
  }

  async acceptsPlaywrightsStyleOrGivesTheRewrite() {
    const at = project({
      'staf.config.ts': config(`fixtures: {
        size: [3, { option: true }],
        shared: [async ({ size }, use) => { trace('up'); await use(size); trace('down') }, { scope: 'worker' }],
        list: [1, { two: 2 }],
        unused: async ({}, use) => { if (false) await use(1) },
        info: async ({}, use, testInfo) => { await use(testInfo.workerIndex) },
        late: async ({}, run) => { await run(1); throw new Error('in teardown') },
        ${`...(process.env.AUTO && { reset: [async ({}, use) => use(), { auto: true }] })`}
      }`),
      'test/a.test.ts': `export class A {
        async one({ shared, list }) { trace(shared, list.length) } async two({ shared }) {}
        async unused({ unused }) {} async info({ info }) {} async late({ late }) {}
      }`,
    })
    const { test, trace } = await at.run()
    assert.deepEqual(trace, ['up', '3 2', 'down'])
    assert.match(errorsOf(test('unused'))[0], /ended without calling use/)
    assert.match(errorsOf(test('info'))[0], /reads testInfo.workerIndex.* Use t.threadID/)
    assert.deepEqual(errorsOf(test('late')), ['in teardown'])
    const refused = await at.staf([], { env: { AUTO: '1' } })
    assert.equal(refused.exit, 2)
    assert.match(refused.output, /"reset" has auto: true.*beforeEach\(\{ provided: \{ reset } }\)/)
  }

  async aFileOrADescribeHasFixturesOfItsOwn() {
    const at = project({
      'staf.config.ts': browserConfig(`baseURL: 'http://127.0.0.1:1'`),
      'test/a.test.ts': `import { describe, it, useFixtures } from 'staf/suite'
        useFixtures({ greeting: async ({ baseURL }, use) => use('hello ' + baseURL) })
        it('outside', ({ greeting }) => trace(greeting))
        describe('inner', () => {
          it('inside', ({ greeting }) => trace(greeting))
          useFixtures({ browserOptions: { baseURL: 'http://127.0.0.1:2' } })
        })`,
    })
    assert.deepEqual((await at.staf()).trace, ['hello http://127.0.0.1:1', 'hello http://127.0.0.1:2'])
  }

  async debuggingSuspendsDeadlines() {
    const at = project({
      'staf.config.ts': config('timeout: 20, maxDuration: 100, threadCount: 4, workers: 2'),
      'test/a.test.ts': `export class A {
        async one(_, t) { await sleep(150); trace(process.env.PWDEBUG, t.threadID, typeof process.send) }
        async two(_, t) { trace(t.threadID) }
      }`,
    })
    const debugged = await at.staf(['--debug'])
    assert.deepEqual([debugged.exit, debugged.trace], [0, ['1 0 undefined', '0']])
    assert.equal((await at.staf([], { env: { PWDEBUG: 'console' } })).exit, 0)
    assert.match((await at.staf(['--trace', 'on-first-retry'])).output, /Write "on-retry"/)
  }
}
