import assert from 'node:assert/strict'
import { pathToFileURL } from 'node:url'
import { timeout } from 'staf'
import { attempt, failure, report, START } from '../../report/html-run'
import { launchChromium } from '../../support/chromium'
import { requestsOf } from './notation'

export class RequestChartTest {
  @timeout('2m')
  async drawsBothAttemptsSideBySideOnOneScale(_, t) {
    const attempts = [
      attempt('failed', 0, {
        ...failure('no'),
        duration: 400,
        requests: requestsOf('/<b>a 200 100, /stock 503 300', START),
      }),
      attempt('passed', 500, {
        duration: 200,
        requests: requestsOf('/<b>a 200 100, /stock 200 100', START + 500),
        requestsLeftOut: 7,
      }),
    ]
    const browser = await launchChromium()
    t.onCleanup(() => browser.close())
    const page = await browser.newPage()
    await page.goto(pathToFileURL(report([{ name: 'buys', attempts }])).href)
    await page.locator('.test > summary').click()

    const view = page.locator('.difference')
    assert.match(await view.locator('.notice').innerText(), /stock: 503 in the failed attempt, 200 in the passing one/)
    const names = ['The attempt', 'GET /<b>a', 'GET /stock']
    assert.deepEqual(await view.locator('tbody th').allTextContents(), [...names, ...names])
    assert.equal(await view.getByText('7 requests left out.').count(), 1)
    const [failed, passed] = await Promise.all([0, 1].map((side) => view.locator('.marked i').nth(side).boundingBox()))
    assert.deepEqual(
      [failed.y === passed.y, failed.x < passed.x, Math.round(failed.width / passed.width)],
      [true, true, 3],
    )
  }
}
