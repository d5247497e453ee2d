import assert from 'node:assert/strict'
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import { unzipSync } from 'fflate'
import { currentTest, timeout } from 'staf'
import { attachmentNames, browserProject, errorsOf, stepLines } from './browser-project'

/** `/login?USER` gives a new session. Every other path answers with the cookie that it got, unless it is `/denied`. */
async function site() {
  const logins = []
  const server = http.createServer((request, response) => {
    const [path, user] = request.url.split('?')
    if (path === '/login') response.setHeader('set-cookie', `id=${user}-${logins.push(user)}-s3ss10n; Path=/`)
    response.writeHead(path === '/denied' ? 403 : 200, { 'content-type': 'text/html' })
    response.end(path === '/denied' ? 'no' : `<p>${request.headers.cookie ?? 'guest'}</p>`)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  currentTest().onCleanup(() => server.close().closeAllConnections())
  return { logins, url: `http://127.0.0.1:${(server.address() as any).port}` }
}

function allText(folder) {
  const files = fs.readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())
  const contents = files.flatMap(({ parentPath, name }) => {
    const bytes = fs.readFileSync(`${parentPath}/${name}`)
    return name.endsWith('.zip') ? Object.values(unzipSync(bytes)) : [bytes]
  })
  return contents.map((bytes) => Buffer.from(bytes).toString()).join('\n')
}

@timeout('5m')
export class LoginTest {
  async expiresKeepsSessionStorageAndSharesAFailure() {
    const { logins, url } = await site()
    const at = browserProject(
      `@property('login', 'tab') async signedIn({ page }) {
        await page.goto('/')
        trace(await page.evaluate('sessionStorage.token'))
        await page.evaluate('sessionStorage.clear()')
        await page.reload()
        trace(await page.evaluate('sessionStorage.length'))
      }
      @property('login', 'brief') @each([{ n: 1 }, { n: 2 }]) async renews({ request }) {}
      @property('login', 'locked') @each([{ n: 1 }, { n: 2 }, { n: 3 }]) async refused({ request }) {}`,
      `baseURL: '${url}', logins: {
        tab: async ({ page }) => { await page.goto('/'); await page.evaluate('sessionStorage.token = "ann"') },
        brief: { signIn: ({ request }) => request.get('/login?brief'), maxAge: 1 },
        locked: async ({ request }) => { await request.get('/login?locked'); throw new Error('wrong password') },
      }`,
    )
    const { trace, report } = await at.run()
    assert.deepEqual(trace, ['ann', '0'])
    assert.deepEqual(logins, ['brief', 'brief', 'locked'])
    assert.deepEqual(
      report.tests.slice(3).flatMap((test) => errorsOf(test)),
      Array(3).fill('wrong password'),
    )
  }

  async signsInOnceAndKeepsTheStateOutOfReports() {
    const { logins, url } = await site()
    const at = browserProject(
      `@property('login', false) async guest({ page }) { await page.goto('/'); await expect(page.locator('p')).toHaveText('guest') }
      @property('login', 'admin') async browses({ page }) {
        await page.goto('/')
        await expect(page.locator('p')).toContainText('id=admin-')
        await page.evaluate(() => console.log(document.cookie, localStorage.auth))
        assert.fail('to leave evidence')
      }
      async calls({ request }) {
        assert.match(await (await request.get('/')).text(), /id=admin-/)
        await request.get('/denied', { failOnStatusCode: true }).catch(console.error)
        await expect(await request.get('/denied?token=1')).toBeOK()
      }
      @property('login', 'clerk') @retries(1) async retries({ page, request }, t) {
        trace(await (await request.get('/')).text())
        assert.equal(t.attempt, 2)
      }
      @property('login', 'broken') async cannot({ page }) { trace('ran without its login') }
      @property('login', 'admn') async misspelled({ page }) { trace('ran without its login') }`,
      `baseURL: '${url}', trace: 'on-failure', expectTimeout: '1m', login: 'admin', logins: {
        admin: async ({ page }) => {
          await page.goto('/login?admin')
          await page.evaluate(() => { localStorage.auth = JSON.stringify({ token: ['t0k3n', 'of-admin'].join('-') }) })
        },
        clerk: ({ request }) => request.get('/login?clerk'),
        broken: async ({ page }) => {
          await page.goto('/login?broken')
          await expect.soft(page.locator('p')).toHaveText('welcome', { timeout: 100 })
        },
      }`,
    )
    const { test, trace, outcomes, output, report } = await at.run(['--workers', '2'])
    const expected = { guest: 'passed', browses: 'failed', calls: 'failed', retries: 'flaky' }
    assert.deepEqual(outcomes, { ...expected, cannot: 'broken', misspelled: 'broken' })
    assert.deepEqual(logins.toSorted(), ['admin', 'broken', 'clerk', 'clerk'])
    assert.deepEqual([trace.length, new Set(trace).size], [2, 2], 'each attempt had a session of its own')

    assert.match(
      errorsOf(test('calls'))[0],
      /^expect\(response\)\.toBeOK\(\) failed: 403 from \/denied\n[\s\S]*cookie: \[hidden]/,
    )
    assert.equal(stepLines(test('calls').attempts[0]).at(-2), 'GET /denied')
    assert.deepEqual(attachmentNames(test('cannot')), [['screenshot', 'page', 'trace']])
    assert.deepEqual(stepLines(test('cannot').attempts[0]).slice(0, 2), ['log in as broken!', '  page.goto /login'])
    assert.match(errorsOf(test('misspelled'))[0], /unknown login "admn". Did you mean "admin"/)

    const stored = allText(at.at('.staf')) + JSON.stringify(report) + output
    assert.match(stored, /\[log] id=\[secret login state]/)
    assert.deepEqual(stored.match(/.{0,80}(?:s3ss10n|t0k3n-of-admin)/g), null)
  }

  async keepsLoginsOfOneNameApartAndRefusesASnapshotInOne() {
    const { url } = await site()
    const signsInAs = (user) => `{ logins: { user: ({ request }) => request.get('/login?${user}') } }`
    const says = `({ request, label }) { trace(label, /=([a-z]+)/.exec(await (await request.get('/')).text())[1]) }`
    const at = browserProject(
      `@each([{ label: 'config' }, { label: 'row', browserOptions: ${signsInAs('bob')} }]) async a${says}
      @property('login', 'pictured') async pictured({ request }) {}
      }
      @fixtures({ label: 'class', browserOptions: ${signsInAs('eve')} }) export class B { async b${says}`,
      `baseURL: '${url}', login: 'user',
      logins: { ...${signsInAs('ann')}.logins, pictured: ({ page }) => expect(page).toHaveScreenshot() }`,
    )
    const { trace, test } = await at.run()
    assert.deepEqual(trace.toSorted(), ['class eve', 'config ann', 'row bob'])
    assert.match(errorsOf(test('pictured'))[0], /toHaveScreenshot cannot be used in a login/)
  }

  async takesTheLoginFromTheProjectAndSignsInWithTheConfigsOptions() {
    const [app, api] = [await site(), await site()]
    const at = browserProject(
      `@each([{ label: 'phone', browserOptions: { context: { viewport: { width: 200, height: 200 } } } }])
      async row({ context }, t) { trace(t.properties.project, (await context.cookies())[0]?.value) }
      }
      import { test } from 'staf/playwright'
      test.describe('api', () => {
        test.use({ baseURL: '${api.url}' })
        test('calls', async ({ request }) => trace(await (await request.get('/')).text()))
      })
      test.describe('signed out', () => {
        test.use({ storageState: { cookies: [], origins: [] } })
        test('opens', async ({ browser }) => expect((await (await browser.newPage()).goto('/')).url()).toBe('${app.url}/'))
        test('looks', async ({ context }) => trace('cookies', (await context.cookies()).length))
      })
      {`,
      `baseURL: '${app.url}', context: { viewport: { width: 900, height: 200 } },
      logins: { admin: ({ page }) => page.goto('/login?admin' + page.viewportSize().width) }`,
      `projects: { staff: { fixtures: browserFixtures({ login: 'admin' }) }, guests: {} }`,
    )
    const { exit, trace, output } = await at.staf()
    assert.equal(exit, 0, output)
    assert.deepEqual([app.logins, api.logins], [['admin900'], []])
    assert.deepEqual(trace.toSorted(), [
      ...['<p>guest</p>', '<p>id=admin900-1-s3ss10n</p>', 'cookies 0', 'cookies 0'],
      ...['guests ', 'staff admin900-1-s3ss10n'],
    ])
  }

  async refusesAStepThatItsInjectedPageCannotServeAndMasksBinaryBodies() {
    const { url } = await site()
    const TOKEN = 'zq7Xw9Lk2Vb8Nm4R'
    const signIn = (user) => `${user}: ({ page }) => page.goto('/login?${user}')`
    const at = browserProject(
      '',
      `baseURL: '${url}', trace: 'on', logins: { ${signIn('ann')}, ${signIn('boss')} }`,
      `secrets: ['TOKEN']`,
    )
    at.write({
      'test/a.test.ts': `import { each, inject, scenario } from 'staf'; import { login } from 'staf/playwright'
        @scenario export class Users {
          @inject('page') page
          @login('ann') async starts() {
            await this.page.goto('/')
            const body = Buffer.from('\\xff\\xfd' + process.env.TOKEN + ' in binary', 'latin1')
            await this.page.evaluate((bytes) => fetch('/', { method: 'POST', body: new Uint8Array(bytes) }).then((reply) => reply.text()), [...body])
          }
          async goesOn() {}
          @login('boss') async calls({ request }) {}
          @login('boss') async approves() {} }
        @scenario export class Sizes {
          @inject('page') page
          async opens() {}
          @each([{ label: 'de', browserOptions: { context: { locale: 'de' } } }]) async reads() {} }`,
    })
    const got = await at.run([], { env: { TOKEN } })
    const passed = { starts: 'passed', goesOn: 'passed', calls: 'passed', opens: 'passed' }
    assert.deepEqual(got.outcomes, { ...passed, approves: 'broken', 'reads[de]': 'broken' })
    assert.match(errorsOf(got.test('approves'))[0], /asks for login "boss", but .* with login "ann"/)
    assert.match(got.output, /Warning: .*Users.calls asks for login "boss"/)
    const stored = allText(at.at('.staf'))
    assert.ok(stored.includes('] in binary') && !stored.includes(TOKEN))
  }
}
