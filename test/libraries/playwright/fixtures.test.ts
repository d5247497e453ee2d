import assert from 'node:assert/strict'
import fs from 'node:fs'
import { timeout } from 'staf'
import { isAlive, until } from '../../support/project'
import { attachmentNames, browserPids, browserProject } from './browser-project'

@timeout('5m')
export class BrowserFixturesTest {
  async isolatesAttemptsAndExplainsFailures() {
    const at = browserProject(
      `async first({ browser, context, page }) {
        await tracePid(browser)
        await page.route('**', (route) => route.fulfill({ body: 'hello' }))
        await page.goto('/start')
        await page.evaluate("console.log('not kept')")
        await context.addCookies([{ name: 'a', value: 'b', url: page.url() }])
        const size = await page.evaluate('[innerWidth, innerHeight]')
        assert.deepEqual([page.url(), size], ['http://127.0.0.1:4001/start', [320, 200]])
      }
      @retries(1) async flaky({ browser, context, page }, t) {
        await tracePid(browser)
        assert.deepEqual(await context.cookies(), [])
        if (t.attempt > 1) return
        const raised = page.waitForEvent('pageerror')
        await page.evaluate((key) => {
          console.warn('key', key)
          for (let line = 0; line < 410; line++) console.log(line === 1 ? 'x'.repeat(30000) : line)
          setTimeout(() => { throw new Error('page bug') })
        }, process.env.API_KEY)
        await raised
        await context.newPage()
        assert.fail('wrong')
      }
      @timeout(50) async timesOut({ page }) {
        await page.waitForEvent('popup', { timeout: 0 }).catch(() => trace('stopped'))
      }
      async listenerThrows({ page }) {
        page.on('console', () => { console.log('heard'); assert.fail('in a listener') })
        await page.evaluate('console.log(1)')
        await sleep(100000)
      }
      async routeThrows({ page }) {
        await page.route('**', async () => { throw new Error('in a route') })
        await page.goto('/')
      }`,
      `trace: 'on-retry', context: { viewport: { width: 100, height: 200 } }`,
      `secrets: ['API_KEY'], vars: { baseUrl: 'http://127.0.0.1:4000' }, environments: { wide: {
        vars: { baseUrl: 'http://127.0.0.1:4001' }, fixtures: browserFixtures({ context: { viewport: { width: 320 } } }) } }`,
    )
    const { exit, test, report, trace } = await at.run(['--env', 'wide'], { env: { API_KEY: 'hunter2hunter2' } })
    const errorsOf = (name) => test(name).attempts[0].errors.map(({ message }) => message)
    assert.deepEqual([exit, report.errors, test('first').outcome, test('flaky').outcome], [1, [], 'passed', 'flaky'])
    assert.deepEqual([...new Set(browserPids(trace))].map(isAlive), [false])

    assert.deepEqual(attachmentNames(test('first')), [[]])
    assert.deepEqual(attachmentNames(test('flaky')), [['screenshot', 'screenshot 2', 'console'], ['trace']])
    const [picture, , log, zip] = test('flaky').attempts.flatMap(({ attachments }) => attachments)
    assert.equal(fs.readFileSync(at.at(picture.path)).readUInt32BE(16), 320)
    assert.match(at.read(zip.path), /^PK/)
    assert.match(at.read(log.path), /^\[warning] key \[secret API_KEY].*\n.*\n\[log] \(300\d\d characters left out\)/)
    assert.match(at.read(log.path), /\[staf] 12 messages left out\n[\s\S]*\[log] 409.*\n\[uncaught] Error: page bug/)

    assert.match(errorsOf('timesOut').join('|'), /^A.timesOut timed out after 50 ms in the body[^|]*$/)
    assert.deepEqual([attachmentNames(test('timesOut')), trace.includes('stopped')], [[['screenshot']], true])

    assert.deepEqual([errorsOf('listenerThrows'), errorsOf('routeThrows')], [['in a listener'], ['in a route']])
    assert.equal(attachmentNames(test('routeThrows'))[0][0], 'screenshot', 'though its navigation hangs')
    assert.equal(test('listenerThrows').attempts[0].stdout, 'heard\n')
  }

  async launchesAgainAfterACrashAndClosesOnASignal() {
    const at = browserProject(
      `async crashes({ browser, page }) {
        process.kill(await tracePid(browser), 'SIGKILL')
        await page.waitForEvent('popup')
      }
      async recovers({ browser, page }) {
        await tracePid(browser)
        assert.equal(await page.evaluate('1 + 1'), 2)
      }
      async killsUnnoticed({ browser }) { process.kill(await tracePid(browser), 'SIGKILL') }
      async isInterrupted({ browser, page }) {
        await tracePid(browser)
        trace('waiting')
        await page.waitForEvent('popup')
      }`,
      `trace: 'on-failure'`,
    )
    const { child, done } = at.start(['--reporter', 'json=report.json'])
    await until(() => at.trace().includes('waiting') || child.exitCode !== null)
    child.kill('SIGINT')
    const { exit, test, report, trace } = at.withReport(await done)
    assert.deepEqual([exit, test('crashes').outcome, test('recovers').outcome], [130, 'broken', 'passed'])
    const [crash] = test('crashes').attempts
    assert.deepEqual([crash.errors.length, report.errors], [1, []])
    assert.match(at.read(crash.attachments[0].path), /The browser crashed/)
    assert.deepEqual(attachmentNames(test('recovers')), [[]])
    assert.deepEqual(attachmentNames(test('isInterrupted')), [['screenshot', 'trace']])
    assert.deepEqual([...new Set(browserPids(trace))].map(isAlive), [false, false, false])
  }

  async aKilledWorkerLeavesNoBrowserAndTheNextHasItsOwn() {
    const at = browserProject(
      `async dies({ browser }) { await tracePid(browser); process.kill(process.pid, 'SIGKILL') }
      async fails({ browser, page }) { await tracePid(browser); assert.fail('wrong') }`,
    )
    // A killed browser's profile stays behind, so it goes in a folder that is removed.
    const { outcomes, output, test, trace } = await at.run(['--workers', '1'], { env: { TMPDIR: at.dir } })
    assert.deepEqual(
      [outcomes, attachmentNames(test('fails'))],
      [{ dies: 'broken', fails: 'failed' }, [['screenshot']]],
    )
    assert.equal(new Set(browserPids(trace)).size, 2)
    assert.doesNotMatch(output, /Left running/)
    await until(() => !browserPids(trace).some(isAlive))
  }
}
