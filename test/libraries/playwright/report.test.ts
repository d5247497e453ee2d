import assert from 'node:assert/strict'
import { pathToFileURL } from 'node:url'
import { timeout } from 'staf'
import { launchChromium } from '../../support/chromium'
import { attachmentNames, browserProject } from './browser-project'

@timeout('3m')
export class BrowserFailureReportTest {
  async showsThePagesErrorsAndTheLineOfEachStep(_, t) {
    const at = browserProject(
      `async pays({ page }) {
        await page.setContent('<p>20</p><script>console.log("fine"); throw new Error("no <b>tax</b>")</script>')
        await expect(page.locator('p')).toBeVisible()
        expect(20).toBe(18)
      }`,
      `expectTimeout: '1m'`,
      '',
      'async *page({ page }) { yield page; await page.close() }',
    )
    const { test } = await at.run(['--reporter', 'html=report.html'])
    const { line, id } = test('pays')
    assert.deepEqual(
      attachmentNames(test('pays')),
      [['screenshot', 'page', 'console']],
      'although a fixture closed the page',
    )
    const lines = [`test/a.test.ts:${line + 1}`, `test/a.test.ts:${line + 2}`]

    const browser = await launchChromium()
    t.onCleanup(() => browser.close())
    const page = await browser.newPage()
    await page.goto(`${pathToFileURL(at.at('report.html'))}#${new URLSearchParams({ test: id })}`)
    const errors = page.locator('section', { has: page.locator('> h3', { hasText: 'Errors in the page' }) })
    assert.equal(await errors.locator('pre').innerText(), '[uncaught] Error: no <b>tax</b>')
    assert.deepEqual((await page.locator('.steps code').allInnerTexts()).slice(0, 2), lines)
    assert.deepEqual(await page.locator('pre.error .paint-green').allInnerTexts(), ['18'])
  }
}
