import assert from 'node:assert/strict'
import { timeout } from 'staf'
import { project } from '../../support/project'

const spec = (body) => `import { expect, test } from '@playwright/test'\n${body}`
const playwrightConfig = (settings) =>
  `import { defineConfig } from '@playwright/test'\nexport default defineConfig({ testDir: 'e2e', ${settings} })`

@timeout('3m')
export class PlaywrightConfigTest {
  async pointsToTheConfigAndAdoptsIt() {
    const at = project({
      'playwright.config.ts':
        playwrightConfig(`workers: 2, fullyParallel: true, captureGitInfo: { diff: true }, globalSetup: './up.ts',
        reporter: [['junit', { outputFile: 'out/junit.xml' }], ['./mine.ts']],
        webServer: { command: 'node server.cjs', wait: { stdout: /port (?<shop_port>\\d+)/ } }`),
      'server.cjs': `console.log('port 1234'); setInterval(() => {}, 1000)`,
      'up.ts': `export default () => { process.env.SEEDED = process.env.SHOP_PORT }`,
      'e2e/helper.ts': `throw new Error('only specs are loaded')`,
      'e2e/a.spec.ts': spec(`let title
        test.beforeEach(({}, info) => { title = info.title })
        const own = test.extend({ screen: ({ request }, use) => use('mine') })
        for (const name of ['a', 'b']) own(name, async ({ screen }) => {
          trace('began')
          await traced('began', 2)
          trace(name, title, screen, process.env.SEEDED)
        })`),
    })
    assert.match((await at.staf()).output, /staf -c playwright\.config\.ts/)
    await at.staf(['init'])
    const { exit, output, trace } = await at.staf()
    assert.equal(exit, 0, output)
    assert.deepEqual(trace.slice(2).sort(), ['a a mine 1234', 'b b mine 1234'])
    assert.deepEqual(output.match(/does not honour.*/g), [
      'does not honour these settings of the Playwright Test config: captureGitInfo, the reporter "./mine.ts".',
    ])
    assert.match(at.read('out/junit.xml'), /tests="2"/)
  }

  async sharesAProcessOnlyIfNoFileCanTell() {
    const body = spec(
      `import './state'\ntest('a', async () => { trace('began'); await traced('began', 2); trace(process.pid) })`,
    )
    const at = project({
      'playwright.config.ts': playwrightConfig('workers: 2'),
      'e2e/state.ts': 'export const name = "shop"',
      'e2e/a.spec.ts': body,
      'e2e/b.spec.ts': body,
    })
    const processes = async () => new Set((await at.staf(['-c', 'playwright.config.ts'])).trace.slice(2)).size
    assert.equal(await processes(), 1)
    at.write({ 'e2e/state.ts': 'export let page' })
    assert.equal(await processes(), 2)
  }
}
