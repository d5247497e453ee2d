import assert from 'node:assert/strict'
import fs from 'node:fs'
import { strFromU8, unzipSync } from 'fflate'
import { timeout } from 'staf'
import { attachmentNames, browserProject, errorsOf, stepLines } from './browser-project'

@timeout('5m')
export class BrowserExpectTest {
  async assertionsBelongToTheirTestAndTellItsStory() {
    const at = browserProject(
      `async story({ page }, t) {
        await page.setContent('<label>Pin <input type=password></label><button onclick="this.textContent = 2">1</button>')
        await t.step('pay', async () => {
          await page.getByLabel('Pin').fill('8642')
          await page.getByRole('button').click()
          await expect(page.getByRole('button')).toHaveText('2')
        })
        await expect(page.getByRole('button')).toHaveText(['3'], { timeout: 1000 })
      }
      async soft(_, t) {
        await t.step('check', () => expect.soft({ a: 1 }).toEqual({ a: 2 }))
        trace('soft failed')
        await traced('neighbour passed')
        await expect.configure({ soft: true }).poll(() => 1, { timeout: 200 }).toBe(2)
      }
      async neighbour(_, t) {
        await traced('soft failed')
        t.plan(3)
        let tries = 0
        await expect(() => expect.soft(++tries).toBe(2)).toPass()
        await expect.poll(() => ++tries).toBe(4)
        expect.extend({ toBeFour: (value) => ({ pass: value === 4, message: () => '' }) })(tries).toBeFour()
        trace('neighbour passed')
      }
      @timeout('1500ms') async neverPasses() {
        await expect(() => {
          assert.fail('the last try')
        }).toPass()
      }
      async forgetsAwait({ page }) { expect(page.locator('p')).toBeVisible({ timeout: 200 }) }
      async misspells() { expect(1).toBeVisibel() }
      @failing async knownBugs() { expect.soft(1).toBe(2); expect.soft(1).toBe(3) }
      async manySteps() { for (let n = 0; n < 400; n++) expect(n).toBe(n) }`,
      `expectTimeout: '1m'`,
      'threadCount: 2',
    )
    const { test, outcomes, output } = await at.run(['--trace', 'on-failure'])
    const { neighbour, manySteps, knownBugs, misspells, ...others } = outcomes
    assert.deepEqual(
      [neighbour, manySteps, knownBugs, misspells, new Set(Object.values(others))],
      ['passed', 'passed', 'passed', 'broken', new Set(['failed'])],
    )

    const [story] = test('story').attempts
    assert.deepEqual(stepLines(story), [
      'page.setContent',
      'pay',
      "  fill getByLabel('Pin')",
      "  click getByRole('button')",
      `  expect(getByRole('button')).toHaveText("2")`,
      "expect(getByRole('button')).toHaveText(…)!",
    ])
    const [{ message, stack, comparison }] = story.errors
    assert.match(
      message,
      /^expect\(getByRole\('button'\)\)\.toHaveText\(expected\) failed\n[\s\S]*- +"3",\n\+ +"2",[\s\S]*Call log/,
    )
    assert.equal(comparison, undefined, 'the message has the diff')
    assert.match(stack.slice(stack.indexOf(message) + message.length), /^\n +at .*a\.test\.ts:9:/)
    assert.deepEqual(attachmentNames(test('story')), [['screenshot', 'page', 'trace']])
    assert.match(at.read(story.attachments[1].path), /^# about:blank\n[\s\S]*textbox "Pin": \[hidden]\n- button "2"\n$/)
    const trace = Object.entries(unzipSync(fs.readFileSync(at.at(story.attachments[2].path))))
    const sources = trace.filter(([name]) => /\bsrc[@/]/.test(name)).map(([, bytes]) => strFromU8(bytes))
    assert.deepEqual(sources, [at.read('test/a.test.ts')])
    assert.match(strFromU8(Object.fromEntries(trace)['trace.trace']), /"title":"pay"/)

    assert.deepEqual(stepLines(test('soft').attempts[0]), [
      'check!',
      '  expect.soft(…).toEqual(…)!',
      'expect.soft.poll(…).toBe(2)!',
    ])
    assert.equal(errorsOf(test('soft')).length, 2)
    assert.equal(output.match(/^ +- +"?a"?: 2,?$/gm).length, 1)
    assert.match(
      test('neverPasses').attempts[0].errors[0].stack,
      /^Error: the last try[\s\S]*?\n +at .*a\.test\.ts:28:/,
    )
    assert.match(output, /test\/a\.test\.ts:31: toBeVisible\(\) was not awaited/)
    assert.match(errorsOf(test('misspells'))[0], /Did you mean "toBeVisible"\?$/)
    const many = stepLines(test('manySteps').attempts[0])
    assert.deepEqual(
      [many.length, many[0], many.at(-1)],
      [301, '(passed actions and assertions left out: 100)', 'expect(…).toBe(399)'],
    )
  }

  async dropsNoOtherStepForOneThatWasNeverRecorded() {
    const at = browserProject(`async deep(_, t) {
      await t.step('kept', async () => {
        for (let count = 0; count < 9999; count++) await t.step('own', () => {})
        for (let count = 0; count < 400; count++) expect(count).toBe(count)
      })
    }`)
    const [{ steps }] = (await at.run()).test('deep').attempts[0].steps
    assert.deepEqual([steps.length, steps.at(-1).title], [9999, 'own'])
  }

  async comparesScreenshotsAndAriaTrees() {
    const at = browserProject(
      `async looks({ page }) {
        await page.setContent('<div style="height: 40px; background: ' + process.env.COLOR + '"></div><time style="display: block">' + Math.random().toFixed(9))
        await expect.soft(page).toHaveScreenshot('home.png', { mask: [page.locator('time')], timeout: Number(process.env.WAIT) })
        expect(await page.locator('div').screenshot()).toMatchSnapshot('box.png', { maxDiffPixelRatio: 1 })
      }
      async reads({ page }) {
        await page.setContent('<h1>3 items</h1><input type=checkbox ' + (process.env.COLOR === 'red' ? 'checked' : '') + '>')
        await expect(page).toMatchAriaSnapshot(\`
          - heading /\\\\d items/
        \`)
        await expect(page).not.toMatchAriaSnapshot('- button')
        await expect(page.locator('body')).toMatchAriaSnapshot({ timeout: Number(process.env.WAIT) })
      }
      @tag('once') async moves({ page }) {
        await page.setContent('<script>setInterval(() => document.body.textContent = String(Math.random()).repeat(9), 5)</script><p>')
        await expect(page).toHaveScreenshot({ timeout: 300 })
      }
      @tag('once') async mistakes({ page }) {
        await page.setContent('<h1>Hello</h1>')
        await expect.soft(page).toMatchAriaSnapshot('- button', { timeout: 500 })
        await expect.soft(page).toMatchAriaSnapshot('')
        await expect.soft(page).not.toMatchAriaSnapshot('- button "open', { timeout: 500 })
        await expect.soft(page).toHaveScreenshot({ maxDiffPixel: 3 })
        await expect.soft(page).not.toHaveScreenshot('other')
        await expect.soft(page.locator('p')).toHaveScreenshot({ timeout: 100 })
      }`,
      `expectTimeout: '1m', context: { viewport: { width: 200, height: 100 } }`,
      'threadCount: 2',
    )
    const written = await at.run(['-u'], { env: { COLOR: 'blue', WAIT: '60000' } })
    assert.deepEqual(written.outcomes, { looks: 'passed', reads: 'passed', moves: 'failed', mistakes: 'failed' })
    assert.deepEqual(
      fs.readdirSync(at.at('test/__snapshots__/a.test.ts')).map((name) => name.replace(/-[\da-f]{8}/, '')),
      [`A.looks--box--${process.platform}.png`, `A.looks--home--chromium-${process.platform}.png`, 'A.reads--1.aria'],
    )
    assert.match(errorsOf(written.test('moves'))[0], /still changing after 300 ms/)
    const expected = [
      /did not match the template/,
      /start from:\n\n- heading "Hello"/,
      /Unterminated string/,
      /Did you mean "maxDiffPixels"/,
      /no baseline to differ from/,
      /was not visible within 100 ms/,
    ]
    const errors = errorsOf(written.test('mistakes'))
    assert.equal(errors.length, expected.length)
    for (const [index, pattern] of expected.entries()) assert.match(errors[index], pattern)

    const { test } = await at.run(['-f', 'not once'], { env: { COLOR: 'red', WAIT: '1' } })
    assert.match(
      errorsOf(test('looks')).join('|'),
      /^expect\(page\).*\n\n7360 pixels \(36.8%\) differ, within 184×40 at \(8, 8\)[^|]*$/,
    )
    assert.deepEqual(attachmentNames(test('looks'))[0].slice(0, 3), [
      'home-expected.png',
      'home-actual.png',
      'home-diff.png',
    ])
    const [{ snapshots }] = test('looks').attempts
    assert.deepEqual(
      snapshots.map(({ status, attachment }) => [status, attachment]),
      [
        ['changed', 'home-actual.png'],
        ['matched', undefined],
      ],
    )
    assert.match(test('reads').attempts[0].errors[0].comparison.actual, /- checkbox \[checked]/)
  }
}
