// The live page with a whole Chromium on a virtual screen. `npm test` installs neither.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { currentTest } from 'staf'
import { browserConfig } from '../libraries/playwright/browser-project'
import { CHROMIUM_FLAGS, launchChromium } from '../support/chromium'
import { project, until } from '../support/project'
import { serve } from '../tools/ui/ui-project'

const PAGE = `<h1>Cart</h1><p>0</p>
<script>fetch('/count').then((answer) => answer.text()).then((text) => { document.querySelector('p').textContent = text })</script>`

async function startScreen(): Promise<string> {
  const screen = spawn('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp', '-screen', '0', '1280x800x24'])
  currentTest().onCleanup(() => screen.kill())
  return `:${String((await once(screen.stdout, 'data'))[0]).trim()}`
}

export class HeadedTest {
  async runsABrowserOnTheScreenAndFindsARace() {
    const shop = createServer(({ url }, response) =>
      response.setHeader('content-type', 'text/html').end(url === '/count' ? '3' : PAGE),
    )
    await once(shop.listen(0, '127.0.0.1'), 'listening')
    currentTest().onCleanup(() => shop.close().closeAllConnections())
    const origin = `http://127.0.0.1:${(shop.address() as any).port}`
    const args = [...CHROMIUM_FLAGS, '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1']
    const made = project({
      'staf.config.ts': browserConfig(`launch: ${JSON.stringify({ executablePath: '/usr/bin/chromium', args })}`),
      'test/a.test.ts': `import { expect } from 'staf/playwright'
        export class A {
          async opens({ page }) {
            await page.goto('${origin}')
            await expect(page.locator('p')).toHaveText('3')
            require('node:child_process').execSync('ffmpeg -v error -f x11grab -i $DISPLAY -frames:v 1 screen.png')
            trace(await page.evaluate(() => navigator.userAgent.includes('Headless')) ? 'headless' : 'headed')
          }
          async counts() {
            let count = '0'
            const answered = fetch('${origin}/count').then(async (answer) => { count = await answer.text() })
            await sleep(1000)
            const seen = count
            await answered
            expect(seen).toBe('3')
          }
        }`,
    })
    const { address } = await serve(made, [], { env: { DISPLAY: await startScreen() } })
    const browser = await launchChromium()
    currentTest().onCleanup(() => browser.close())
    const page = await browser.newPage()
    page.setDefaultTimeout(0)
    await page.goto(address.href)
    const press = (name) => page.getByRole('button', { name, exact: true }).click()
    const isIdle = async () => !(await page.locator('.activity').textContent())

    await page.getByLabel('Headed').check()
    await press('Run A › opens')
    await until(async () => (await page.locator('h1').textContent()).match(/^Run (passed|failed)/) && isIdle())
    assert.deepEqual(made.trace(), ['headed'])
    currentTest().attach('screen.png', { path: made.at('screen.png') })

    await page.getByLabel('Filter').fill('counts')
    await press('Find races')
    const output = page.getByLabel('Output', { exact: true })
    await until(async () => / found in |staf: /.test(await output.textContent()))
    currentTest().attach('races.png', await page.screenshot())
    assert.match(await output.textContent(), /GET \/count.*1 race found in 1 test/s)
  }
}
