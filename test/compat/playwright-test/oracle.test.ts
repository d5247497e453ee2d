// Playwright Test is the oracle: the same unedited suite must trace the same lines, and end the same, under both runners.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import path from 'node:path'
import { currentTest, timeout } from 'staf'
import { CHROMIUM_FLAGS, requireChromium } from '../../support/chromium'
import { project } from '../../support/project'

const PLAYWRIGHT = path.dirname(require.resolve('playwright/package.json'))
const STATUSES = { expected: 'passed', unexpected: 'failed', broken: 'failed' }

const spec = (body) => `import base, { expect, request } from 'playwright/test'
  const traced = (name) => async ({}, use) => { trace('up', name); await use(name); trace('down', name) }
  ${body}`

function outcomesOf({ specs = [], suites = [] }) {
  const own = specs.flatMap(({ title, tests }) => tests.map((test) => [title, test.projectName, test.status]))
  return [...own, ...suites.flatMap(outcomesOf)]
}

/** Playwright Test runs first, and writes the baselines that staf must then find. Resolves to the trace. */
async function compare(settings, files) {
  const at = project({
    'playwright.config.ts': `export default { testDir: 'tests', workers: 1, timeout: 120_000, ${settings} }`,
    ...files,
  })
  fs.symlinkSync(PLAYWRIGHT, at.at('node_modules/playwright'), 'junction')
  const theirs = await at.staf(['test', '--reporter=json', '-u'], { command: [path.join(PLAYWRIGHT, 'cli.js')] })
  const ours = await at.run(['-c', 'playwright.config.ts'], { env: { CI: '1' } })
  const lines = (rows) => rows.map((row) => row.map((word) => STATUSES[word] ?? word).join(' ')).sort()
  assert.deepEqual(ours.trace, theirs.trace)
  assert.deepEqual(
    lines(ours.report.tests.map(({ name, project = '', outcome }) => [name, project, outcome])),
    lines(outcomesOf(JSON.parse(theirs.stdout))),
  )
  assert.equal(ours.exit, theirs.exit)
  return ours.trace
}

@timeout('5m')
export class PlaywrightOracleTest {
  async runsHooksFixturesAndProjectsInTheSameOrder() {
    const trace = await compare(
      `globalSetup: './up.ts', grepInvert: /@wip/, use: { role: 'config' }, projects: [
        { name: 'setup', testMatch: /setup/, teardown: 'cleanup' }, { name: 'cleanup', testMatch: /teardown/ },
        { name: 'main', dependencies: ['setup'], retries: [{ count: 1, condition: /try again/ }] }]`,
      {
        'up.ts': `export default ({ projects }) => { process.env.SEED = projects[2].name; return () => trace('global down') }`,
        'tests/z.setup.ts': spec(`base('seeds', () => { trace('setup', process.env.SEED); process.env.ORDER = '7' })`),
        'tests/a.teardown.ts': spec(`base('cleans', () => trace('cleanup'))`),
        'tests/a.spec.ts': spec(`
          const test = base.extend({
            lazy: traced('lazy'), forHook: traced('forHook'), unused: traced('unused'), auto: [traced('auto'), { auto: true }],
            shared: [traced('shared'), { scope: 'worker' }], role: ['default', { option: true }],
          })
          test.beforeAll(({ lazy }) => trace('beforeAll'))
          test.afterAll(() => trace('afterAll'))
          test.beforeEach(({ forHook }) => trace('beforeEach'))
          test.afterEach(({}, info) => trace('afterEach', info.title, info.status))
          test('first', ({ lazy, shared, role }, info) => {
            trace(role, info.titlePath, info.project.testDir, info.outputPath('a.txt'), info.snapshotPath('a b.png'))
            expect('text').toMatchSnapshot()
          })
          test('left out', { tag: '@wip' }, () => trace('ran'))
          test.describe('group', () => {
            test.use({ role: ({ role }, use) => use(role + '+') })
            test.beforeAll(() => trace('inner beforeAll'))
            test.afterAll(() => trace('inner afterAll'))
            test('computed', ({ role }) => trace(role))
            test.describe(() => { test.use({ role: undefined }); test('reset', ({ role }) => trace(role)) })
          })
          test.describe('skipped', () => {
            test.skip(({ browserName }) => browserName === 'chromium')
            test.beforeAll(() => trace('ran'))
            test('by callback', () => trace('ran'))
          })
          test.fail('known bug', () => expect(1).toBe(2))`),
        'tests/b.spec.ts': spec(`
          const indexes = 'indexes.txt', fs = require('node:fs')
          const test = base.extend({ account: [async ({}, use, { workerIndex }) => {
            fs.appendFileSync(indexes, '')
            trace('up account', fs.readFileSync(indexes, 'utf8').includes(process.ppid + ':' + workerIndex + ';'))
            fs.appendFileSync(indexes, process.ppid + ':' + workerIndex + ';')
            await use()
            trace('down account')
          }, { scope: 'worker', auto: true }] })
          let count = Number(process.env.ORDER)
          test.beforeAll(() => trace('beforeAll', ++count))
          test.afterAll(() => trace('afterAll'))
          test('retried', ({}, { retry }) => { trace('try', retry); if (!retry) throw new Error('try again') })
          test.describe.serial('story', () => {
            test('not retried', () => { trace('fails'); expect(1).toBe(2) })
            test('follows', () => trace('ran'))
          })`),
      },
    )
    assert.deepEqual([trace[0], trace.at(-2), trace.at(-1)], ['setup main', 'cleanup', 'global down'])
  }

  async appliesTheSameOptions() {
    const server = http.createServer(({ headers }, response) => {
      const seen = [headers.authorization, headers['accept-language'], headers.cookie]
      response.writeHead(200, { 'content-type': 'text/html' })
      response.end(`<p data-qa="a">${seen.join()}</p><p data-own="a">own ${seen.join()}</p>`)
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    currentTest().onCleanup(() => server.close().closeAllConnections())
    const use = {
      launchOptions: { executablePath: requireChromium(), args: CHROMIUM_FLAGS },
      baseURL: `http://127.0.0.1:${(server.address() as any).port}`,
      extraHTTPHeaders: { authorization: 'admin' },
      testIdAttribute: 'data-qa',
    }
    const trace = await compare(`use: ${JSON.stringify(use)}, expect: { timeout: 321 }`, {
      'package.json': '{ "type": "module" }',
      'tests/a.spec.ts': spec(`
        const test = base
        const see = async (page) => { await page.goto('/'); trace(await page.getByTestId('a').textContent()) }
        const ask = async (client) => trace(await (await client.get('/')).text())
        test('own', async ({ browser }) => { await see(await browser.newPage()); await ask(await request.newContext()) })
        test('polls', () => expect.poll(() => 1).toBe(2).catch(({ message }) => trace(/\\d+ms/.exec(message))))
        test.describe('guest', () => {
          test.use({ extraHTTPHeaders: {}, locale: ({}, use) => use('de') })
          test('replaces', async ({ page, request }) => { await see(page); await ask(request) })
          test.describe(() => { test.use({ extraHTTPHeaders: undefined }); test('goes back', ({ request }) => ask(request)) })
        })
        test.extend({ testIdAttribute: 'data-own' })('extends', ({ page }) => see(page))`),
    })
    assert.deepEqual([trace[0], trace[3], trace.at(-1)], ['admin,en-US,', ',de,', 'own admin,en-US,'])
  }
}
