// A window takes long to open, so each test does several things in one.
import assert from 'node:assert/strict'
import fs from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { currentTest } from 'staf'
import { freePort } from '../features/services/site'
import { config, isAlive, project, repoRoot, tempDir, until } from '../support/project'
import { openInVsCode } from './code-server'

const CART = `import assert from 'node:assert/strict'
import { appendFileSync } from 'node:fs'
import { currentTest, tag, type TestContext } from 'staf'

export class CartTest {
  @tag('smoke')
  async addsABook({ env }: TestContext) {
    appendFileSync('ran.log', \`\${env}\\n\`)
  }

  async addsTax() {
    assert.deepEqual({ total: 12 }, { total: 14 })
  }

  async pays() {
    assert.equal(currentTest().attempt, 2)
  }
}
`

const WAITS = `import { writeFileSync } from 'node:fs'
import { afterEach, describe, it } from 'staf/suite'
type Delay = number
describe('slow', () => {
  afterEach(() => writeFileSync('cleaned', ''))
  it('waits', async () => {
    const delay: Delay = 1e6
    writeFileSync('pid', String(process.pid))
    await new Promise((resolve) => setTimeout(resolve, delay))
  })
})
`

/** It outlasts its deadline, so it passes only while deadlines are suspended. */
const LATE = `import { appendFileSync } from 'node:fs'
import { timeout } from 'staf'
interface Cart {
  total: number
}
export class LateTest {
  @timeout(20)
  async outlasts() {
    const cart: Cart = { total: 12 }
    await new Promise((resolve) => setTimeout(resolve, 200))
    appendFileSync('ran.log', \`\${cart.total}\\n\`)
  }
}
`

const NESTED = `import { appendFileSync } from 'node:fs'
import { describe, it } from 'staf/suite'
import { check } from './check'
describe('cart', () => {
  it('opens', ({ env }) => appendFileSync('ran.log', env + '\\n'))
  describe('coupons > new', () => {
    it('applies', () => {
      check(12)
    })
  })
  if (process.env.STAF_ENV === 'staging') it('only in staging', () => {})
})
`

const ROWS = `import { existsSync, writeFileSync } from 'node:fs'
import { each } from 'staf'
export class Rows {
  @each(async () => [{ n: 7 }])
  async reads() {
    writeFileSync('started', '')
    while (!existsSync('finish')) await new Promise((resolve) => setTimeout(resolve, 50))
  }
}
`

export class ExtensionTest {
  async listsRunsCancelsAndFollowsEdits() {
    const { dir, at, read, exists, write } = project({
      'web/staf.config.ts': config(`retries: 1, environments: { staging: {} }`),
      'web/test/cart.test.ts': CART,
      'api/.stafrc.json': '{ "timeout": "10m" }',
      'api/test/slow.test.ts': WAITS,
    })
    const { page, row, choice, command, showTests, goTo, runFromGutter, hasState, press, expand } =
      await openInVsCode(dir)
    await showTests()
    await expand('api/.stafrc.json', 'web/staf.config.ts', 'cart.test.ts', 'CartTest')

    await goTo('web/test/cart.test.ts', 1)
    await runFromGutter(5)
    await hasState('addsABook', 'Passed')
    await hasState('addsTax', 'Failed')
    await hasState('pays', 'Passed')
    await row(/pays.*flaky: passed on attempt 2/).waitFor()
    assert.doesNotMatch(await row('addsABook').innerText(), /flaky/)

    await page.getByText('{ total: 12 } != { total: 14 }').click()
    await page.locator('.test-output-peek .editor.original .view-line', { hasText: /total:.14/ }).waitFor()
    await page.locator('.test-output-peek .editor.modified .view-line', { hasText: /total:.12/ }).waitFor()
    await page.getByText(/^Ln 12,/).waitFor()
    currentTest().attach('failure.png', await page.screenshot())

    await row('addsABook').click({ button: 'right' })
    await chooseFromMenu(page, /^Execute Using Profile/)
    await choice('staging').click()
    await until(() => read('web/ran.log').includes('staging'))
    assert.equal(read('web/ran.log'), 'default\nstaging\n')
    await row(/^addsABook.*in staging/).waitFor()
    await hasState('addsABook', 'Passed')

    await press('slow.test.ts', 'Run Test')
    const pid = await until(() => exists('api/pid') && read('api/pid'))
    await command('Test: Cancel Test Run')
    await until(() => !isAlive(pid))
    assert.ok(exists('api/cleaned'))

    write({
      'web/test/cart.test.ts': CART.replace('addsTax', 'rounds'),
      'web/test/bad.test.ts': `throw new Error('no licence')`,
    })
    await row('rounds').waitFor()
    await row('addsTax').waitFor({ state: 'detached' })
    await expand('bad.test.ts')
    await row('no licence').waitFor()
    fs.rmSync(at('api'), { recursive: true })
    await row('slow.test.ts').waitFor({ state: 'detached' })

    // A run that fails outside its tests must not look green.
    write({ 'web/staf.config.ts': config(`teardown() { throw new Error('still locked') }`) })
    await press('addsABook', 'Run Test')
    await hasState(/^staf.config.ts/, 'Errored')
    write({ 'web/test/cart.test.ts': CART.replace('addsTax', 'rounds').replace('pays', 'ships') })
    await row('ships').waitFor()
    await hasState(/^staf.config.ts/, 'Errored')

    await page.locator('.testing-filter-wrapper .monaco-editor').click()
    await page.keyboard.type('@smoke')
    await page.locator('.suggest-widget .monaco-list-row', { hasText: 'smoke' }).click()
    await row('rounds').waitFor({ state: 'detached' })
    await row('addsABook').waitFor()
  }

  async followsTheEnvironmentAndTheFoldersAndNestsBlocks() {
    const settings = (env, more = {}) => JSON.stringify({ 'staf.env': { STAF_ENV: env }, ...more })
    const port = await freePort()
    const { dir, at, read, exists, write } = project({
      'staf.config.ts': config(`environments: { staging: {}, prod: {}, safe: { forbid: 'testName = opens' } },
        knownIssues: [{ ticket: 'QA-7', filter: 'testName = applies', error: '12 !== 14' }],
        services: { api: { command: 'node server.cjs', ready: { port: ${port} } } }`),
      'server.cjs': `setTimeout(() => require('node:net').createServer().listen(${port}, '127.0.0.1'), 500)`,
      '.vscode/settings.json': settings('prod'),
      'test/nested.test.ts': NESTED,
      'test/check.ts': `import assert from 'node:assert/strict'\nexport const check = (total) => assert.equal(total, 14)`,
      'test/rows.test.ts': ROWS,
    })
    const { page, row, showTests, goTo, runFromGutter, hasState, press, expand } = await openInVsCode(dir)
    const ran = (count) => until(() => exists('ran.log') && read('ran.log').split('\n').length > count)
    await showTests()
    await expand('nested.test.ts', /^cart/, /^coupons > new/)

    await goTo('test/nested.test.ts', 1)
    await runFromGutter(4)
    await hasState('applies', 'Failed')
    await hasState(/^cart/, 'Failed')
    await page
      .locator('.editor-instance')
      .getByText(/12 != 14/)
      .waitFor()
    currentTest().attach('nested.png', await page.screenshot())

    write({ '.vscode/settings.json': settings('staging') })
    await row('only in staging').waitFor()
    await hasState('applies', 'Not yet run')
    await hasState(/^cart/, 'Not yet run')
    await runFromGutter(5)
    await ran(2)
    assert.equal(read('ran.log'), 'prod\nstaging\n')

    write({ '.vscode/settings.json': settings('staging', { 'staf.with': ['safe'] }) })
    await row(/^opens.*forbidden in staging/).waitFor()
    await runFromGutter(4)
    await row(/^applies.*known issue: QA-7 · new failure/).waitFor()
    assert.equal(read('ran.log'), 'prod\nstaging\n')
    currentTest().attach('states.png', await page.screenshot())

    // The save comes while the run has the service, which the listing needs too.
    await expand('rows.test.ts', /^Rows/)
    await press('rows.test.ts', 'Run Test')
    await until(() => exists('started'))
    const elsewhere = tempDir()
    fs.writeFileSync(`${elsewhere}/new.test.ts`, 'export class New { async runs( {} }')
    fs.renameSync(elsewhere, at('test/checkout'))
    await sleep(3000)
    write({ finish: '' })
    await expand('new.test.ts')
    await row(/^Expected "\)" but found "}" \(line 1\)/).waitFor()
    await hasState(/^reads.*7/, 'Passed')
  }

  async debugsWithTheExtensionAndWithTheLaunchFileOfTheManual() {
    const manual = fs.readFileSync(`${repoRoot}/docs/reference/debugging.md`, 'utf8')
    const { dir, read, exists } = project({
      'staf.config.ts': config('workers: 2'),
      'test/late.test.ts': LATE,
      'test/slow.test.mts': WAITS,
      '.vscode/launch.json': /```json\n(.*?)```/s.exec(manual)[1],
    })
    const { page, row, command, showTests, goTo, hasState, setBreakpoint, isPausedWith, hasLeftDebugger } =
      await openInVsCode(dir)
    await showTests()
    await row('late.test.ts').waitFor()

    await goTo('test/late.test.ts', 10)
    await setBreakpoint()
    await command('Test: Debug Test at Cursor')
    await isPausedWith(/cart.*total: 12/)
    assert.equal(exists('ran.log'), false)
    await page.keyboard.press('F5')
    await hasLeftDebugger()
    await showTests()
    await hasState('late.test.ts', 'Passed')

    await goTo('test/slow.test.mts', 9)
    await setBreakpoint()
    await command('Test: Debug Test at Cursor')
    await isPausedWith(/delay.*1000000/)
    const first = read('pid')
    await command('Debug: Restart')
    await until(() => !isAlive(first) && ![first, ''].includes(read('pid')))
    await isPausedWith(/delay.*1000000/)
    fs.rmSync(`${dir}/cleaned`)
    await command('Test: Cancel Test Run')
    await until(() => !isAlive(read('pid')))
    assert.ok(exists('cleaned'))
    await hasLeftDebugger()

    await command('Debug Console: Focus on Debug Console View')
    await goTo('test/late.test.ts', 9)
    await page.keyboard.press('F5')
    await isPausedWith(/cart.*total: 12/)
    await page.keyboard.press('F5')
    await hasLeftDebugger()
    assert.equal(read('ran.log'), '12\n12\n')
    await page.locator('.repl').getByText('1 passed, 0 failed, 0 skipped').waitFor()
  }

  async runsNothingUntilTrustedAndSaysWhenStafIsMissingOrTooOld() {
    const dir = tempDir()
    const ready = project({ 'staf.config.ts': `require('node:fs').writeFileSync('loaded', ''); export default {}` })
    fs.renameSync(ready.dir, `${dir}/ready`)
    fs.mkdirSync(`${dir}/old/node_modules/staf`, { recursive: true })
    fs.writeFileSync(`${dir}/old/node_modules/staf/package.json`, '{ "version": "1.0.6" }')
    fs.mkdirSync(`${dir}/new/test`, { recursive: true })
    fs.writeFileSync(`${dir}/new/test/first.test.ts`, 'export class First { async runs() {} }')
    for (const folder of ['new', 'old']) fs.writeFileSync(`${dir}/${folder}/staf.config.ts`, 'export default {}')
    const { page, command, showTests, expand, row } = await openInVsCode(dir, { trusted: false })
    await page.getByRole('tab', { name: /^Extensions/ }).click()
    await page.locator('.extensions-list .monaco-list-row.disabled', { hasText: 'staf' }).waitFor()
    assert.equal(fs.existsSync(`${dir}/ready/loaded`), false)

    await page.locator('.statusbar').getByText('Restricted Mode').click()
    await page.locator('.workspace-trust-editor').getByRole('button', { name: 'Trust', exact: true }).click()
    await until(() => fs.existsSync(`${dir}/ready/loaded`))
    await page.locator('.monaco-modal-editor-block .codicon-close:visible').first().click()
    await command('Notifications: Show Notifications')
    for (const text of [
      'staf is not installed for new/staf.config.ts',
      'staf 1.0.6, which old/staf.config.ts uses, is too old',
    ]) {
      await page.locator('.notifications-center .notification-list-item-message', { hasText: text }).waitFor()
    }

    fs.mkdirSync(`${dir}/new/node_modules`)
    fs.symlinkSync(repoRoot, `${dir}/new/node_modules/staf`)
    fs.writeFileSync(`${dir}/new/package-lock.json`, '{}')
    await showTests()
    await expand('new/staf.config.ts')
    await row('first.test.ts').waitFor()
  }
}

/** A menu ignores clicks for a moment after it opens, but not keys. */
async function chooseFromMenu(page, name) {
  const item = page.getByRole('menuitem', { name })
  await item.hover()
  await page.keyboard.press('Enter')
}
