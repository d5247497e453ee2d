import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { chromium } from 'playwright-core'
import { currentTest, timeout } from 'staf'
import { CHROMIUM_FLAGS, requireChromium } from '../../support/chromium'
import { project } from '../../support/project'
import { attachmentNames, browserConfig } from './browser-project'

@timeout('3m')
export class FailureEvidenceTest {
  async showsTheFailureAsItWasInARemoteBrowser() {
    const launch = { executablePath: requireChromium(), args: CHROMIUM_FLAGS, host: '127.0.0.1' }
    const server = await chromium.launchServer({ ...launch, handleSIGINT: false, handleSIGTERM: false })
    currentTest().onCleanup(() => server.close())
    const at = project({
      'staf.config.ts': browserConfig(
        `connectOptions: { wsEndpoint: '${server.wsEndpoint()}' }, fullPageOnFailure: true, context: { viewport: { width: 99, height: 99 } }`,
      ),
      'test/a.spec.ts': `import { test as base } from 'staf/playwright'
        const fail = async (page) => { await page.setContent('<h1 style="height: 500px; margin: 0">Before</h1>'); throw new Error('no') }
        const test = base.extend({ admin: [async ({ browser }, use) => use(await fail(await browser.newPage())), { scope: 'worker' }] })
        test.describe(() => {
          test.afterEach(({ page }) => page.setContent('After'))
          test('body', ({ page }) => fail(page))
        })
        test('shared fixture', ({ admin }) => {})
        test.describe(() => {
          test.beforeAll(async ({ browser }) => fail(await browser.newPage()))
          test('hook', () => {})
        })
        test.describe(() => {
          test.use({ trace: 'on' })
          test('no browser', ({ request }) => request.get('http://127.0.0.1:${new URL(server.wsEndpoint()).port}'))
        })`,
    })
    const { test } = await at.run()
    for (const name of ['body', 'shared fixture', 'hook']) {
      const [screenshot, page] = test(name).attempts[0].attachments.map((each) => path.resolve(at.dir, each.path))
      assert.ok(fs.readFileSync(screenshot).readUInt32BE(20) >= 500, `the height of the screenshot of ${name}`)
      assert.match(fs.readFileSync(page, 'utf8'), /Before/)
    }
    assert.deepEqual(attachmentNames(test('no browser')), [['trace']])
  }
}
