import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { each, timeout } from 'staf'
import { browserFixtures } from 'staf/playwright'
import { project, repoRoot, suite } from '../../support/project'
import { browserConfig } from './browser-project'

const projectWith = (options) =>
  project({
    'staf.config.ts': browserConfig(options),
    'test/a.test.ts': suite('export class A { async browses({ page }) {} async computes() {} }'),
  })

async function errorOf(at, options) {
  const { exit, outcomes, test } = await at.run([], options)
  assert.deepEqual([exit, outcomes], [1, { browses: 'broken', computes: 'passed' }])
  return test('browses').attempts[0].errors[0].message
}

@timeout('2m')
export class BrowserMistakesTest {
  @each([
    { label: 'unknown option', options: { baseUrl: 'x' }, error: /unknown option "baseUrl". Did you mean "baseURL"/ },
    { label: 'misplaced option', options: { headless: true }, error: /go under "launch" or "context"/ },
    { label: 'policy', options: { trace: 'always' }, error: /unknown trace "always".*off, on, on-retry, on-failure/ },
    { label: "Playwright's policy", options: { video: 'retain-on-failure' }, error: /Write "on-failure"/ },
    { label: 'login', options: { logins: { admin: 'secret' } }, error: /logins.admin to be a function/ },
    { label: 'default login', options: { login: true }, error: /"login" to be the name of one of the logins/ },
    { label: 'tolerance', options: { screenshots: { maxDiffPixelRatio: 5 } }, error: /from 0 to 1, but got 5/ },
    { label: 'browser', options: { browserName: 'chrome' }, error: /unknown browserName "chrome"/ },
    { label: 'address', options: { baseURL: 'localhost:4000' }, error: /must be a whole address/ },
    { label: 'duration', options: { actionTimeout: 'soon' }, error: /actionTimeout: "soon" is not a duration/ },
    { label: 'type', options: { launch: 'chromium' }, error: /"launch" to be a plain object, but got a string/ },
  ])
  async refusesAnOption({ options, error }) {
    assert.throws(() => browserFixtures(options), error)
  }

  @each([
    { label: 'never downloaded', launch: '{}', error: /Run "npx playwright-core install chromium"/ },
    { label: 'not on PATH', launch: `{ executablePath: 'no-browser' }`, error: /no "no-browser" on PATH. Install it/ },
    { label: 'wrong path', launch: `{ executablePath: './no-browser' }`, error: /no-browser. Install it.*apt-get/ },
  ])
  async saysHowToGetTheBrowser({ launch, error }) {
    const at = projectWith(`launch: ${launch}`)
    assert.match(await errorOf(at, { env: { PLAYWRIGHT_BROWSERS_PATH: at.dir } }), error)
  }

  async saysHowToGetThePackage() {
    const at = projectWith('')
    const installed = (name) => at.at(`node_modules/${name}`)
    fs.unlinkSync(installed('staf'))
    for (const name of ['dist', 'package.json']) {
      fs.cpSync(path.join(repoRoot, name), installed(`staf/${name}`), { recursive: true })
    }
    for (const name of fs.readdirSync(path.join(repoRoot, 'node_modules'))) {
      if (/^\.|^playwright/.test(name)) continue
      fs.symlinkSync(path.join(repoRoot, 'node_modules', name), installed(name))
    }
    const options = { command: [installed('staf/dist/cli.js')], env: { NODE_PATH: '' } }
    assert.match(await errorOf(at, options), /Run: npm install -D playwright-core$/)
  }
}
