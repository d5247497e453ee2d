import assert from 'node:assert/strict'
import { currentTest } from 'staf'
import { browserConfig } from '../../libraries/playwright/browser-project'
import { CHROMIUM_FLAGS, launchChromium, requireChromium } from '../../support/chromium'
import { config, suite, until } from '../../support/project'
import { startUi } from './ui-project'

let browser

/** Fails the test if the page throws or breaks its own policy. */
async function open(files, prepare?) {
  requireChromium()
  const ui = await startUi(files, prepare)
  browser ??= launchChromium()
  const context = await (await browser).newContext()
  context.setDefaultTimeout(0)
  const page = await context.newPage()
  const problems: string[] = []
  page.on('pageerror', (error) => problems.push(error.stack))
  page.on('console', (message) => /Content.Security/.test(message.text()) && problems.push(message.text()))
  currentTest().onCleanup(async () => {
    await context.close()
    assert.deepEqual(problems, [])
  })
  await page.goto(ui.address.href)
  const press = (name) => page.getByRole('button', { name, exact: true }).press('Enter')
  const rows = () =>
    page.locator('#tests .test > summary').evaluateAll((all) =>
      all.map((row) =>
        [row.querySelector('.name'), ...row.querySelectorAll('.tag:not(.change)')]
          .map((part) => part.textContent)
          .concat(row.querySelector('.mark').title)
          .join(' '),
      ),
    )
  /** Waits until staf is doing `activity`, and the list has these rows. */
  const shows = (expected, activity = '') => {
    console.log('waiting for', expected)
    return until(
      async () => `${await rows()}` === `${expected}` && (await page.locator('.activity').textContent()) === activity,
    )
  }
  const openTest = (name) => page.locator('#tests .test > summary', { hasText: name }).press('Enter')
  return { ...ui, page, context, press, shows, openTest }
}

export class UiTest {
  static async afterAll() {
    const closing = browser
    browser = undefined
    await (await closing)?.close()
  }

  async diagnosesAFailedTestAndShowsTheVerdict() {
    const files = {
      'test/a.test.ts': suite(`let currency
        export class A { async travels() { currency = 'USD' } async pays() { assert.equal(currency, undefined) } }`),
    }
    const { page, press, shows, openTest } = await open(files, ({ staf }) => staf())
    await shows(['travels passed', 'pays failed'])
    if (!(await page.getByRole('button', { name: 'Diagnose', exact: true }).isVisible())) await openTest('pays')
    await press('Diagnose')
    const output = page.getByLabel('Output', { exact: true })
    await until(async () => /Fix: |staf: /.test(await output.textContent()))
    assert.match(await output.textContent(), /order: It passes alone, and fails after test\/a.test.ts::A::travels\./)
    await shows(['travels passed', 'pays failed'])
  }

  async opensOnTheLastRunAndRunsWhatIsChosenByKeyboard() {
    const files = {
      'staf.config.ts': config(`retries: 1, environments: { qa: { filter: 'testName = pays' } }`),
      'test/a.test.ts': suite(`export class A {
        async pays() { trace('pays'); assert.ok(require('node:fs').existsSync('fixed')) }
        async ships() { trace('ships'); assert.equal(currentTest().attempt, 2) }
      }`),
    }
    const { page, press, shows, write, trace } = await open(files, ({ staf }) => staf())
    await shows(['pays failed', 'ships flaky'])
    assert.equal(await page.locator('h1').textContent(), 'Run failed')
    await press('Run A › ships')
    await shows(['pays earlier run failed', 'ships flaky'])
    assert.equal(await page.locator('h1.failed').textContent(), '1 test still fails')

    await page.getByLabel('Filter').fill('pays and (')
    await press('Run shown')
    await page.getByRole('alert').getByText('the filter does not parse').waitFor()
    await page.getByLabel('Filter').fill('')
    write({ fixed: '', 'trace.log': '' })
    await page.getByRole('button', { name: 'Run failed' }).dblclick()
    await shows(['pays passed', 'ships earlier run flaky'])
    assert.equal(await page.getByRole('alert').count(), 0)
    assert.deepEqual(await page.locator('.tag.change').allTextContents(), ['fixed'])
    assert.deepEqual([trace(), await page.locator('h1').textContent()], [['pays'], 'Run passed'])

    await press('Flaky tests')
    assert.match(await page.getByRole('row').nth(1).innerText(), /A::ships.*flaky in 2 of 2 runs/s)
    const environment = page.getByRole('combobox', { name: 'Environment' })
    await environment.selectOption('qa')
    await page.getByText('No test has been flaky in this environment.').waitFor()
    await press('Earlier runs')
    await page
      .getByRole('button', { name: /^Show the run/ })
      .nth(2)
      .press('Enter')
    await shows(['pays failed', 'ships flaky'])
    await page.getByText('This is an earlier run in default').waitFor()
    await press('Run A › pays')
    await page.getByRole('alert').getByText('these results are of default, but qa is chosen').waitFor()

    await press('Back to the latest results')
    await shows(['pays not run'])
    await page.getByText('The last run was in default.').waitFor()
    await page.getByLabel('Repeat').fill('2')
    await press('Run A › pays')
    await until(
      async () => (await page.getByLabel('2 passed').count()) === 1 && !(await page.locator('.activity').textContent()),
    )

    write({ 'staf.config.ts': config('threadCont: 1, environments: { qa: {} }') })
    await press('Run all')
    await page.getByRole('heading', { name: 'Run failed' }).waitFor()
    assert.match(await page.locator('.run-error').first().innerText(), /unknown key "threadCont"/)
  }

  async showsARunningTestAndStopsAndWatches() {
    const test = (body) =>
      suite(`export class A { async afterEach() { trace('afterEach') } async waits() { ${body} } }`)
    const { page, press, shows, openTest, write, trace } = await open({
      'staf.config.ts': config(`workers: 1, secrets: ['KEY']`),
      '.env': 'KEY=hunter22',
      'test/a.test.ts': test(
        `await currentTest().step('pay', () => { console.log('key', process.env.KEY, '.\\n'.repeat(300)); setInterval(() => console.log('more'), 100); return sleep(1e6) })`,
      ),
    })
    await shows(['waits not run'])
    await press('Run all')
    await shows(['waits running'], 'Running…')
    await openTest('waits')
    await page.locator('.steps').getByLabel('running').waitFor()
    const output = page.locator('.attempt pre')
    const text = await output.textContent()
    assert.match(text, /^key \[secret KEY]/)
    await until(() => page.evaluate(`document.querySelector('.attempt pre').scrollTop > 100`))
    await page.evaluate(`document.querySelector('.attempt pre').scrollTop = 40; scrollTo(0, 1e6)`)
    const { length } = await output.textContent()
    await until(async () => (await output.textContent()).length > length)
    assert.equal(await page.evaluate(`document.querySelector('.attempt pre').scrollTop`), 40)
    const { y } = await page.getByRole('button', { name: 'Stop' }).boundingBox()
    assert.ok(y >= 0 && (await page.evaluate('scrollY')) > 100)
    await press('Stop')
    await shows(['waits broken'])
    assert.deepEqual(trace(), ['afterEach'])

    const watch = page.getByLabel('Watch')
    await watch.click()
    await shows(['waits broken'], 'Watching all tests')
    write({ 'test/a.test.ts': test('').replace('waits', 'renamed') })
    await shows(['renamed passed'], 'Watching all tests')
    await press('Reload')
    await page.reload()
    write({ 'test/b.test.ts': suite('export class B { async added() { assert.fail() } }') })
    await shows(['renamed earlier run passed', 'added failed'], 'Watching all tests')
    write({ 'test/a.test.ts': test('') })
    await shows(['waits passed', 'added earlier run failed'], 'Watching all tests')
    assert.equal(await watch.isChecked(), true)
    await press('Stop')
    await shows(['waits passed', 'added earlier run failed'])
    assert.equal(await watch.isChecked(), false)
  }

  async opensATraceAndAcceptsASnapshot() {
    const launch = JSON.stringify({ executablePath: requireChromium(), args: CHROMIUM_FLAGS })
    const files = {
      'staf.config.ts': browserConfig(`launch: ${launch}, trace: 'on'`),
      'test/a.test.ts': `import { expect } from 'staf/playwright'
        export class A { async reads({ page }) {
          await page.setContent('<button>Pay now</button>')
          await page.getByText('Pay now').click()
          expect(await page.innerText('button')).toMatchSnapshot()
        } }`,
    }
    const { page, context, press, shows, openTest, read, address } = await open(files, ({ staf }) =>
      staf([], { env: { CI: '1' } }),
    )
    await shows(['reads failed'])
    await openTest('reads')
    const [viewer] = await Promise.all([context.waitForEvent('page'), press('Open the trace')])
    await viewer
      .getByRole('treeitem', { name: /Pay now/ })
      .first()
      .waitFor()
    assert.notEqual(new URL(viewer.url()).origin, address.origin)
    assert.ok(!viewer.url().includes(address.searchParams.get('token')))
    await viewer.close()

    await press('Accept as the baseline')
    const saved = await page.getByRole('button', { name: /^Saved as/ }).textContent()
    assert.match(read(saved.replace('Saved as ', '')), /Pay now/)
  }

  async staysSmallWithTenThousandTests() {
    const rows = 'Array.from({ length: 10_000 }, (_, n) => ({ n }))'
    const { page, press } = await open({ 'test/a.test.ts': suite(`export class A { @each(${rows}) async adds() {} }`) })
    await page.getByLabel('10,000 not run').waitFor()
    const first = await page.locator('.test').first().elementHandle()
    await press('Run all')
    await page.getByLabel('10,000 passed').waitFor()
    assert.ok((await page.locator('*').count()) < 4000)
    assert.equal(await first.evaluate((row) => row.isConnected), true)
  }

  async stopsAListingThatHangs() {
    const { page, press, shows, write, exists, child, done } = await open({
      'test/a.test.ts': `require('node:fs').writeFileSync('loading', ''); for (;;) {}`,
    })
    await until(() => exists('loading'))
    await press('Stop')
    await page.getByText('Reading the tests was stopped').waitFor()
    write({ 'test/a.test.ts': 'export class A { async adds() {} }' })
    await press('Reload')
    await shows(['adds not run'])

    write({ 'test/a.test.ts': `require('node:fs').writeFileSync('again', ''); for (;;) {}` })
    await press('Reload')
    await until(() => exists('again'))
    child.kill('SIGINT')
    assert.equal((await done).exit, 130)
    await page.getByRole('alert').getByText('has lost staf ui').waitFor()
  }
}
