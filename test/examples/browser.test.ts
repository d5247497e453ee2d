import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { currentTest, timeout } from 'staf'
import { launchChromium, requireChromium } from '../support/chromium'
import { copyOfExamples } from './copy'

const inBrowserExample = () => ({ cwd: 'browser', env: { CHROMIUM_PATH: requireChromium() } })

@timeout('5m')
export class BrowserExampleTest {
  async passesOnBothDevicesWithWorkers() {
    // The committed screenshots are those of Linux.
    const update = process.platform === 'linux' ? [] : ['-u']
    const { exit, report, output } = await copyOfExamples().run(['--workers', '2', ...update], inBrowserExample())
    assert.deepEqual([exit, report.tests.map(({ outcome }) => outcome)], [0, Array(14).fill('passed')])
    assert.doesNotMatch(output, /obsolete/)
  }

  async aFailureShowsItsScreenshotInBothReports() {
    const copy = copyOfExamples()
    const { exit, outcomes } = await copy.run(['--env', 'failing'], inBrowserExample())
    assert.deepEqual([exit, outcomes], [1, { buysALamp: 'failed' }])

    const named = [...copy.read('browser/reports/junit.xml').matchAll(/\[\[ATTACHMENT\|(.*?)]]/g)]
    const files = named.map(([, file]) => fs.readFileSync(path.resolve(copy.at('browser'), file), 'latin1'))
    assert.equal(files.length, 4)
    assert.match(files[0], /^.PNG/)
    assert.match(files[1], /- status "Total": \$12.00/)
    assert.match(files[2], /^PK/)
    assert.match(files[3], /Could not add lamp: out of stock/)

    const browser = await launchChromium()
    currentTest().onCleanup(() => browser.close())
    const page = await browser.newPage()
    page.setDefaultTimeout(0)
    await page.goto(pathToFileURL(copy.at('browser/reports/report.html')).href)
    await page
      .locator('details.test')
      .first()
      .evaluate((row: any) => {
        row.open = true
      })
    const picture = page.getByRole('img', { name: 'screenshot' })
    await picture.scrollIntoViewIfNeeded()
    assert.equal(await picture.evaluate((image: any) => image.decode().then(() => image.naturalWidth)), 800)
  }
}
