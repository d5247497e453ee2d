import assert from 'node:assert/strict'
import fs from 'node:fs'
import { strFromU8, unzipSync } from 'fflate'
import { timeout } from 'staf'
import { suite } from '../../support/project'
import { attachmentNames, browserProject, errorsOf, stepLines } from './browser-project'

const SHARED_PAGES = `
  sharedContext: fixture({ scope: 'worker' }, async ({ browser, baseURL }) => {
    const context = await browser.newContext({ baseURL })
    await context.route('**', (route) => route.fulfill({ contentType: 'text/html', body: '<h1>Hi</h1>' }))
    return context
  }),
  shared: fixture({ scope: 'worker' }, ({ sharedContext }) => sharedContext.newPage())`

const pathsOf = (test) => (test.attempts[0].requests ?? []).map(({ url }) => new URL(url).pathname)

@timeout('5m')
export class SharedPageTest {
  async goesWithTheTestThatUsesItAndFollowsTheOptions() {
    const at = browserProject(
      `@lock('shared') async first({ shared }) { await shared.goto('/first') }
      @lock('shared') async second({ shared }) {
        shared.once('response', (response) => expect.soft(response.status()).toBe(500))
        await shared.goto('/second')
        await expect(shared.getByRole('heading')).toHaveText('Bye')
      }
      @each([{ name: 'left' }, { name: 'right' }]) async beside({ name, sharedContext }) {
        const page = await sharedContext.newPage()
        trace(name)
        await Promise.all([traced('left'), traced('right')])
        await page.goto('/' + name)
        trace(name + ' done')
        await Promise.all([traced('left done'), traced('right done')])
      }
      @each([{ browserName: 'firefox' }]) async mislabelled({ page }) { expect(1).toBe(1) }`,
      `expectTimeout: 111, baseURL: 'http://127.0.0.1:4009'`,
      'threadCount: 3',
      SHARED_PAGES,
    )
    at.write({
      'test/b.test.ts': suite(`import { expect } from 'staf/playwright'
        @scenario @fixtures({ baseURL: 'http://127.0.0.1:4007', browserOptions: { trace: 'on' } }) export class B {
          @inject('page') page
          async opens() { expect(1).toBe(1) }
          async polls(_, t) { await t.step('counts ' + 'items', () => expect.poll(() => 1).toBe(2)) }
        }`),
    })
    const { test, report } = await at.run()
    assert.deepEqual(
      ['first', 'second', 'beside[left]', 'beside[right]'].map((name) => pathsOf(test(name))),
      [['/first'], ['/second'], ['/left'], ['/right']],
    )
    assert.deepEqual(report.errors, [])
    assert.match(errorsOf(test('second')).join(), /Expected: 500.*Timeout: +111ms/s)
    assert.deepEqual(stepLines(test('first').attempts[0]).at(-1), 'page.goto /first')
    assert.match(errorsOf(test('polls'))[0], /Timeout 111ms exceeded/)
    const trace = test('polls').attempts[0].attachments.find(({ name }) => name === 'trace')
    assert.match(strFromU8(unzipSync(fs.readFileSync(at.at(trace.path)))['trace.trace']), /counts items/)
    const warnings = report.warnings.join('\n')
    assert.match(warnings, /a\.test\.ts:\d+: "browserName" is firefox, but the page uses chromium/)
    assert.match(
      warnings,
      /b\.test\.ts:\d+: "baseURL" is http:\/\/127.0.0.1:4007, but the page uses http:\/\/127.0.0.1:4009/,
    )
  }

  async isAttachedToTheTestThatFailsWithIt() {
    const at = browserProject(
      `async leftOpen({ page, browser }) {
        await page.setContent('<h1>Ann</h1>')
        await (await browser.newPage()).setContent('<h1>Bob</h1>')
        expect(1).toBe(2)
      }
      async closedByAFixture({ guest }) { expect(1).toBe(2) }
      async passes({ shared }) { await shared.goto('/') }
      async usesNoPage() { expect(1).toBe(2) }`,
      `baseURL: 'http://127.0.0.1:4009'`,
      '',
      `${SHARED_PAGES},
      async *guest({ browser }) {
        const context = await browser.newContext()
        await (await context.newPage()).setContent('<h1>Guest</h1>')
        yield
        await context.close()
      }`,
    )
    const { test } = await at.run()
    assert.deepEqual(
      ['leftOpen', 'closedByAFixture', 'passes', 'usesNoPage'].flatMap((name) => attachmentNames(test(name))),
      [['screenshot', 'page', 'screenshot 2', 'page'], ['screenshot', 'page'], [], []],
    )
    assert.match(fs.readFileSync(at.at(test('leftOpen').attempts[0].attachments[3].path), 'utf8'), /heading "Bob"/)
  }
}
