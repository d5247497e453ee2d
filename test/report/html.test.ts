import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { currentTest, timeout } from 'staf'
import { launchChromium, requireChromium } from '../support/chromium'
import { config, project, suite, tempDir, until } from '../support/project'
import { attempt, failure, report, START } from './html-run'

const PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="30" height="20"><script>top.ran = 1</script></svg>'

const shop = [
  { name: 'browses', properties: { tags: ['smoke'], owner: 'web' }, attempts: [attempt('passed')] },
  {
    name: 'pays',
    properties: { tags: ['smoke', 'money'], owner: 'pay' },
    attempts: [attempt('broken', 100, failure('order 17 got 503'))],
  },
  {
    name: 'refunds',
    properties: { tags: ['money'], owner: 'pay' },
    attempts: [attempt('broken', 200, failure('order 4 got 503'))],
  },
  {
    name: 'searches',
    recent: ['passed', 'failed'],
    attempts: [attempt('failed', 300, failure('no hits')), attempt('passed', 800)],
  },
  { name: 'exports', attempts: [attempt('skipped', 900, { skipReason: 'needs a printer', duration: 0 })] },
]

let browser

/** Fails the test if the page throws, breaks its own policy or asks for anything but itself. */
async function open(file, options = {}) {
  requireChromium()
  browser ??= launchChromium()
  const page = await (await browser).newPage(options)
  const url = pathToFileURL(file).href
  const problems: string[] = []
  page.on('pageerror', (error) => problems.push(error.stack))
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()))
  page.on('request', (request) => request.url().startsWith(url) || problems.push(request.url()))
  currentTest().onCleanup(async () => {
    await page.close()
    assert.deepEqual(problems, [])
  })
  await page.goto(url)
  const texts = (selector) => page.locator(selector).allTextContents()
  async function filter(text) {
    await page.getByLabel('Filter').fill(text)
    await until(() => new URLSearchParams(new URL(page.url()).hash.slice(1)).get('filter') === text)
  }
  return { page, texts, filter, names: () => texts('#tests .test > summary .name') }
}

@timeout('2m')
export class HtmlPageTest {
  static async afterAll() {
    const closing = browser
    browser = undefined
    await (await closing)?.close()
  }

  async totalsFiltersAndGroups() {
    const { page, texts, names, filter } = await open(report(shop))
    assert.deepEqual(await texts('h1'), ['Run failed'])
    assert.deepEqual(await texts('.total b'), ['0', '2', '1', '0', '1', '1'])
    assert.deepEqual(await texts('.problems :is(h2, .title)'), ['1 cause', 'Error: order … got 503'])
    await page.getByLabel('Group by').selectOption('cause')
    assert.deepEqual(await texts('#tests .title'), ['Error: order … got 503', 'Error: no hits', 'No failure'])
    assert.deepEqual(await names(), ['pays', 'refunds', 'searches', 'exports', 'browses'])
    assert.deepEqual(await texts('.note'), [
      'Error: order 17 got 503',
      'Error: order 4 got 503',
      'Error: no hits',
      'needs a printer',
    ])
    assert.equal(await page.getByLabel('Earlier runs, oldest first: passed, failed').count(), 1)

    await page.getByLabel('Group by').selectOption('tag')
    assert.deepEqual(await texts('#tests .title'), ['smoke', 'money', 'No tag'])
    assert.deepEqual(await names(), ['pays', 'browses', 'pays', 'refunds', 'searches', 'exports'])
    await page.getByLabel('Group by').selectOption('property:owner')
    assert.deepEqual(await texts('#tests .title'), ['owner = pay', 'owner = web', 'No owner'])

    await filter('smoke and not owner = pay or attempts > 1')
    assert.deepEqual(await names(), ['browses', 'searches'])
    await page.getByLabel('1 flaky').click()
    await page.reload()
    assert.deepEqual([await names(), await texts('.shown')], [['searches'], ['1 of 5 tests']])

    await page.goto(page.url().replace(/#.*/, '#outcomes=broken&filter=funds'))
    await until(async () => `${await names()}` === 'refunds')
    assert.deepEqual(await texts('.total[aria-pressed=true] b'), ['2'])
  }

  async leadsWithWhatIsNewInAMergedNightly() {
    const { staf, at } = project({
      'staf.config.ts': config(`projects: { desktop: {}, phone: {} }, links: { ticket: 'https://tracker.example/{}' },
        knownIssues: [{ ticket: 'QA-7', filter: 'testName = taxes', error: 'tax' }, { ticket: 'QA-8', filter: 'testName = opens', error: 'x' }],
        gates: { release: [{ maxNew: 0, minPassRate: 0 }] }`),
      'test/a.test.ts': `import { failing, property } from 'staf'
        const later = Boolean(process.env.LATER)
        export class A {
          @property('owner', 'web') @property('ticket', 'QA-1') async old() { throw new Error('no stock') }
          async changes() { throw new Error(later ? 'no session' : 'no price') }
          async breaks() { if (later) throw new Error('no cart') }
          async heals() { if (!later) throw new Error('no search') }
          async taxes() { throw new Error('wrong tax') }
          @failing('rounds down') async rounds() { require('node:assert').equal(1, 2) }
          async opens() {}
        }`,
    })
    const commit = (digit) => ({ GITHUB_ACTIONS: 'true', GITHUB_SHA: digit.repeat(40) })
    await staf([], { env: commit('1') })
    const env = { ...commit('2'), LATER: '1' }
    for (const shard of [1, 2]) await staf([`--shard=${shard}/2`, `--reporter=journal=${shard}.ndjson`], { env })
    await staf(['report', '1.ndjson', '2.ndjson', '--gate=release', '--reporter=html=report.html'])

    const { page, texts, names, filter } = await open(at('report.html'), { viewport: { width: 1280, height: 800 } })
    currentTest().attach('nightly.png', await page.screenshot())
    assert.deepEqual(await texts('.problems h2'), ['4 causes, 2 new'])
    const facts = (await texts('.problems .about')).map((text) => text.replace(/ \(.*?\)| · test\/a.test.ts:\d+/g, ''))
    assert.deepEqual(facts, [
      'new2 tests · in desktop, phone · since 2222222',
      'new2 tests · in desktop, phone · since 2222222',
      '2 tests · in desktop, phone · owner web · ticket QA-1 · since 1111111',
      'known issue2 tests · in desktop, phone · ticket QA-7 · since 1111111',
    ])
    assert.deepEqual(await texts('.problems a'), ['QA-1', 'QA-7'])
    const { y, height } = await page.locator('.problems').boundingBox()
    assert.ok(y + height <= 800)
    assert.match((await texts('.gate.failed'))[0], /^The gate "release" does not hold:\n./)
    assert.match(`${await texts('.notices')}`, /QA-8 may be fixed/)
    assert.deepEqual(await texts('.lanes div'), ['shard 1/2, thread 0', 'shard 2/2, thread 0'])
    await page.getByLabel('Pass rate of the last 2 runs, oldest first: 42%, 42%').waitFor()

    await page.getByLabel('Project', { exact: true }).selectOption('phone')
    await page.getByLabel('Group by').selectOption('change')
    assert.deepEqual(await names(), ['breaks', 'changes', 'old', 'taxes', 'heals', 'rounds', 'opens'])
    assert.deepEqual((await texts('#tests .excuse, #tests .note')).slice(3), [
      ...['known issue QA-7', 'Error: wrong tax', 'expected to fail', 'rounds down'],
    ])
    await filter('change = same and not knownIssue')
    assert.deepEqual(await names(), ['old'])
    await filter('.test')
    await page.getByLabel('Change', { exact: true }).selectOption('fixed')
    assert.deepEqual(await names(), ['heals'])
  }

  async showsWhatAnUnreliableSystemDidAndNoGapBeforeARerun() {
    const request = { method: 'GET', url: 'http://shop/cart', status: 503, duration: 50 }
    const disturbed = { ...request, startedAt: new Date(START).toISOString(), disturbance: 'GET /cart status 503' }
    const facts = { brokenBy: request, requests: [disturbed], leftBehind: ['user <7>'], traceId: 'abc' }
    const hour = 3_600_000
    const tests = [
      { name: 'pays', attempts: [attempt('broken', 0, { ...failure('503'), ...facts })] },
      { name: 'ships', attempts: [attempt('passed', hour, { threadID: 1 })] },
    ]
    const parts = [
      { name: 'run', from: START, until: START + 500, threads: [0, 1] },
      { name: 'rerun', from: START + hour, until: START + hour + 500, threads: [1, 2] },
    ]
    const events = [
      { type: 'paused', cause: 'rateLimit', reason: '429', at: START + hour + 100 },
      { type: 'resumed', cause: 'rateLimit', at: START + hour + 300 },
    ]
    const info = { parts, links: { traceId: 'https://traces.example/{}' } }
    const { page, texts } = await open(report(tests, { events, info, end: { at: START + hour + 500 } }))
    assert.deepEqual(await texts('.pause'), ['Rate limit: 429 (at 600 ms, for 200 ms)'])
    assert.match((await texts('.run-facts'))[0], /^2 tests · 1 s · merged from run, rerun/)
    await page.locator('.problems summary').click()
    currentTest().attach('unreliable.png', await page.screenshot())
    assert.match(`${await texts('.notices')}`, /Left behind.*user <7> \(a.ts::Shop::pays\)/s)
    assert.match(`${await texts('.attempt .notice')}`, /^Broken by GET http:\/\/shop\/cart 503.*Left behind: user <7>$/)
    assert.deepEqual(await texts('tr:has(.track .disturbed) .disturbance'), ['disturbed by GET /cart status 503'])
    assert.equal(await page.getByRole('link', { name: 'abc' }).getAttribute('href'), 'https://traces.example/abc')
  }

  async showsLinksTheDescriptionAndTheAttachmentsOfAStep() {
    const step = (title, steps = []) => ({ title, status: 'passed', duration: 1, steps })
    const attached = (name, step?) => ({ name, contentType: 'text/plain', path: 'gone.txt', step })
    const evidence = {
      steps: [step('open'), step('pay', [step('card')])],
      attachments: [attached('reply', [1, 0]), attached('loose')],
    }
    const properties = { description: 'Pays <b>once</b>', issue: ['https://tracker.example/7', 'javascript:alert(1)'] }
    const { page, texts } = await open(
      report([{ name: 'pays', properties, attempts: [attempt('passed', 0, evidence)] }]),
    )
    await page.locator('#tests .test > summary').click()
    assert.deepEqual(await texts('.description'), ['Pays <b>once</b>'])
    const links = await page.locator('.facts a[target]').evaluateAll((all) => all.map(({ href }) => href))
    assert.deepEqual(links, ['https://tracker.example/7'])
    assert.match((await texts('.steps .steps li')).join(), /card.*reply/)
    assert.match((await texts('section > .attachments')).join(), /^loose(?!.*reply)/)
  }

  async helpsWithAWrongFilter() {
    const { texts, names, filter } = await open(report(shop))
    await filter('smoke and (')
    assert.match((await texts('#advice'))[0], /position 12/)
    assert.equal((await names()).length, 5)
    await filter('smoek')
    assert.match((await texts('#advice'))[0], /Did you mean "smoke"/)
  }

  async searchesNamesForPlainWords() {
    const more = ['saves and exits', 'smoke alarm', 'adds [EUR] (2)'].map((name) => ({
      name,
      attempts: [attempt('passed')],
    }))
    const { texts, names, filter } = await open(report([...shop, ...more]))
    const found = async (text) => {
      await filter(text)
      return [...(await names()).sort(), ...(await texts('#advice p'))]
    }
    assert.deepEqual(await found('FUND shop'), ['refunds'])
    assert.deepEqual(await found('saves and exits'), ['saves and exits'])
    assert.deepEqual(await found('adds [EUR] (2)'), ['adds [EUR] (2)'])
    assert.deepEqual(await found('smoke'), ['browses', 'pays', 'smoke alarm'])
    assert.deepEqual(await found('smoke and money'), ['pays'])
  }

  async showsProjectsAsAGridWhoseCellsLeadToTheirTests() {
    const inProject = (project, name, ...attempts) => ({
      id: `a.ts::Shop::${name}@${project}`,
      project,
      name,
      attempts,
    })
    const file = report([
      inProject('desk', 'browses', attempt('passed')),
      inProject('desk', 'pays', attempt('passed')),
      inProject('phone', 'pays', attempt('failed', 0, failure('too narrow\n+ a\n- b'))),
    ])
    const { page, texts, names, filter } = await open(file)
    assert.deepEqual(await texts('.grid tr'), ['Testdeskphone', 'Shop › pays✓✕', 'Shop › browses✓'])
    for (const text of ['a.ts::Shop::pays@phone', 'pays@phone', 'Shop.pays@phone', 'a.ts › Shop › pays@phone']) {
      await filter(text)
      assert.deepEqual(await texts('#tests .project'), ['phone'], text)
    }
    await filter('Shop.')
    await page.getByLabel('Shop › pays in desk: passed').press('ArrowRight')
    await page.keyboard.press('Enter')
    await page.locator('.linked').waitFor()
    await page.reload()
    assert.equal(await page.getByLabel('Filter').inputValue(), 'Shop.')
    assert.deepEqual(await texts('.linked pre'), ['Error: too narrow\n+ a\n- b'])
    await page.getByLabel('Group by').selectOption('project')
    assert.deepEqual(await texts('#tests .title'), ['phone', 'desk'])
    await page.getByLabel('Project', { exact: true }).selectOption('desk')
    assert.deepEqual(await names(), ['browses', 'pays'])
  }

  async tellsTestsOfOneNameApartAlsoOnAPhoneAndReachesACauseInAFewTabs() {
    const tests = ['a.ts', 'b.ts'].flatMap((file) =>
      ['desk', 'phone', 'tablet', 'television'].flatMap((project) =>
        Array.from({ length: 12 }, (_, n) => ({
          ...{ id: `${file}::${n}@${project}`, file, project, name: `checksOutWithCoupon${n}` },
          attempts: [attempt('broken', 0, failure(`Shop.coupon${n} timed out after 5 s`, { name: 'TimeoutError' }))],
        })),
      ),
    )
    const { page, texts } = await open(report(tests), { viewport: { width: 375, height: 700 } })
    assert.deepEqual(await texts('.problems .title'), ['TimeoutError: … timed out after 5 s'])
    assert.deepEqual([...new Set(await texts('.grid th .dim'))], ['a.ts', 'b.ts'])
    assert.ok((await page.locator('.grid tbody th').first().boundingBox()).width >= 170)
    assert.equal(await page.evaluate('document.documentElement.scrollWidth'), 375)
    for (const key of ['Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key)
    assert.deepEqual([...new Set(await texts('.problems .file'))], ['a.ts', 'b.ts'])
    assert.equal(await page.locator('.grid a[tabindex="0"]').count(), 1)
  }

  async keepsLargeAttachmentsBesideTheReportOnRequestAndSaysHowToOpenATrace() {
    const { staf, at, exists } = project({
      'test/a.test.ts': suite(`export class A { async pays() {
        for (const name of ['trace.zip', 'page.html']) currentTest().attach(name, Buffer.alloc(6_000_000))
      } }`),
    })
    await staf(['--reporter', 'html=plain.html'])
    const plain = await open(at('plain.html'))
    await plain.page.locator('.test > summary').click()
    assert.match((await plain.texts('figure'))[0], /--large-attachments keeps.*show-trace \.staf\/runs\/.*trace\.zip/)

    for (const _ of [1, 2]) await staf(['report', '--reporter', 'html=out/r.html', '--large-attachments'])
    const kept = fs.readdirSync(at('out/r-attachments')).map((name) => path.extname(name))
    assert.deepEqual(kept.sort(), ['.txt', '.zip'])
    const { page, texts } = await open(at('out/r.html'))
    await page.locator('.test > summary').click()
    assert.ok(exists(`out/${await page.getByText('Download').first().getAttribute('href')}`))
    assert.match((await texts('figure'))[0], /show-trace r-attachments\/.*\.zip/)
  }

  async comparesScreenshotsWithASlider() {
    const root = tempDir()
    fs.writeFileSync(path.join(root, 'shot.svg'), PICTURE)
    const attachments = ['cart-actual.png', 'cart-expected.png', 'cart-diff.png', 'new-actual.png'].map((name) => ({
      name,
      contentType: 'image/svg+xml',
      path: name.includes('expected') ? 'small.svg' : 'shot.svg',
    }))
    fs.writeFileSync(path.join(root, 'small.svg'), PICTURE.replace('"30" height="20"', '"15" height="10"'))
    const { page, texts } = await open(
      report([{ name: 'a', attempts: [attempt('failed', 0, { attachments })] }], { root }),
    )
    await page.locator('.test > summary').click()
    const captions = ['cart-expected.png', 'cart-actual.png', 'cart-diff.png', 'new-actual.png']
    assert.deepEqual(
      await texts('figcaption'),
      captions.map((name) => `${name}Download`),
    )
    await page.getByRole('slider').fill('20')
    assert.match(await page.locator('.stack .expected').evaluate((cover) => getComputedStyle(cover).clipPath), /80%/)
    const size = async (found) => Object.values(await found.boundingBox()).slice(2)
    await until(() => page.locator('.stack[style*=width]').count())
    assert.deepEqual(await size(page.getByAltText('cart, expected')), [15, 10])
    assert.deepEqual(await size(page.locator('.stack .expected')), [30, 20])
  }

  async showsAllOfAnAttempt() {
    const root = tempDir()
    fs.writeFileSync(path.join(root, 'a.ts'), 'const total = 12\ncheck(total)\n')
    fs.writeFileSync(path.join(root, 'shot.svg'), PICTURE)
    fs.writeFileSync(path.join(root, 'reply.json'), '{"é":1}')
    const details = {
      ...failure('wrong total', {
        stack: `Error: wrong total\n    at Shop.pays (${root}/a.ts:2:1)\n    at x (node:internal/timers:1:1)`,
        comparison: { expected: 'total: 10', actual: 'total: 12' },
        cause: { name: 'RangeError', message: 'rounding', stack: '' },
      }),
      stdout: '\x1b[32mpaid\x1b[39m\n',
      stderr: 'slow\n',
      steps: [
        {
          title: 'pay',
          status: 'failed',
          duration: 5,
          steps: [{ title: 'card', status: 'passed', duration: 2, steps: [] }],
        },
      ],
      incidents: [{ service: 'api', reason: 'exited with code 9', logTail: 'out of memory' }],
      attachments: [
        { name: 'shot', contentType: 'image/svg+xml', path: 'shot.svg' },
        { name: 'reply', contentType: 'application/json', path: 'reply.json' },
        { name: 'trace', contentType: 'application/zip', path: 'gone.zip' },
      ],
    }
    const file = report([{ name: 'pays', quarantine: 'bank sandbox', attempts: [attempt('failed', 0, details)] }], {
      root,
    })
    const { page, texts } = await open(file)
    await page.locator('.test > summary').click()
    assert.deepEqual(await texts('.paint-green'), ['- expected', '- total: 10'])
    const shown = await page.locator('.test').innerText()
    const parts = ['+ total: 12', '> 2 | check(total)', 'at Shop.pays (a.ts:2:1)', 'Caused by RangeError: rounding']
    parts.push('exited with code 9', 'out of memory', 'the file was not found', 'Quarantined: bank sandbox')
    for (const part of [...parts, 'npx staf a.ts::Shop::pays']) assert.ok(shown.includes(part), `${part} in ${shown}`)
    assert.deepEqual((await texts('.test section pre')).slice(2), ['paid\n', 'slow\n', '{"é":1}'])
    assert.match((await texts('.steps .steps'))[0], /card/)
    assert.equal(await page.getByAltText('shot').evaluate((image) => image.decode().then(() => image.naturalWidth)), 30)
    assert.equal(await page.evaluate('window.ran'), undefined)
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download').last().click()])
    assert.deepEqual(
      [download.suggestedFilename(), fs.readFileSync(await download.path(), 'utf8')],
      ['reply.json', '{"é":1}'],
    )
    assert.doesNotMatch(fs.readFileSync(file, 'utf8'), new RegExp(`${path.basename(root)}|node:internal`))
  }

  async keepsTextAsText() {
    const text = '</script><!--<script>window.ran = 1</script><img src=x onerror="window.ran = 1">&amp;$&'
    const steps = [{ title: text, status: 'failed', duration: 1, steps: [] }]
    const attachments = [{ name: text, contentType: text, path: text }]
    const properties = JSON.parse(`{"__proto__":"x","tags":[${JSON.stringify(text)}],${JSON.stringify(text)}:1}`)
    const tests = [
      {
        name: text,
        properties,
        attempts: [attempt('failed', 0, { ...failure(text), stdout: text, steps, attachments })],
      },
    ]
    const events = [
      { type: 'warning', message: text },
      { type: 'runError', error: { name: 'Error', message: text, stack: '', file: text } },
    ]
    const file = report(tests, { events, env: `</title>${text}` })
    assert.equal(fs.readFileSync(file, 'utf8').match(/<script|<img|<!--/g)?.length, 2)
    const { page, names, texts } = await open(file)
    await page.locator('.test > summary').click()
    assert.deepEqual([await names(), await texts('.notice')], [[text], [text]])
    assert.deepEqual(await texts('pre'), [`Error: ${text}`, `Error: ${text}`, text])
    assert.deepEqual([await page.evaluate('window.ran'), await page.locator('img').count()], [undefined, 0])
  }

  async drawsRetriesWaitsAndOutages() {
    const outage = {
      name: 'syncs',
      attempts: [attempt('broken', 400, { threadID: 1, excused: true }), attempt('passed', 700, { threadID: 1 })],
    }
    const events = [
      { type: 'paused', cause: 'outage', reason: 'the health check failed', at: START + 500 },
      { type: 'resumed', cause: 'outage', at: START + 700 },
    ]
    const { page, texts } = await open(report([...shop, outage], { events }))
    assert.deepEqual(await texts('.lanes div'), ['thread 0', 'thread 1', 'waiting', ''])
    const spanOf = (kind) =>
      page.locator(`.chart .${kind}`).evaluate((shape) => [shape.getBBox().x, shape.getBBox().width])
    const spans = await Promise.all(['outage', 'wait', 'excused', 'flaky'].map(spanOf))
    assert.deepEqual(spans, [
      [500, 200],
      [400, 399],
      [400, 99],
      [800, 99],
    ])
    assert.deepEqual(await texts('.pause'), ['Outage: the health check failed (at 500 ms, for 200 ms)'])
    await page.locator('.chart .excused').click()
    assert.deepEqual(await texts('.opened .attempt .name'), [
      'Attempt 1 broken in an outage, not counted',
      'Attempt 2 passed',
    ])
  }

  async worksByKeyboard() {
    const { page, texts } = await open(report(shop))
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key)
    }
    await press('/', 'Tab', 'Tab', 'Tab', 'Tab', 'Enter')
    assert.deepEqual(await texts('#tests .test[open] pre'), ['Error: order 17 got 503'])
    await press('/', 'Shift+Tab', 'Shift+Tab', 'ArrowRight', 'ArrowRight', 'ArrowDown', 'Enter')
    assert.deepEqual(await texts('.readout'), ['Shop › searches: waited for attempt 2, 400 ms'])
    assert.deepEqual(await texts('.opened .what .name'), ['searches'])
  }

  async followsTheColourSchemeUntilOneIsChosen() {
    const { page } = await open(report(shop), { colorScheme: 'dark' })
    const brightness = async () =>
      Number(/\d+/.exec(await page.evaluate('getComputedStyle(document.body).backgroundColor')))
    assert.ok((await brightness()) < 50)
    await page.getByLabel('Theme').selectOption('light')
    await page.reload()
    assert.ok((await brightness()) > 200)
  }

  async staysSmallWithTenThousandTests() {
    const tests = Array.from({ length: 10_000 }, (_, index) => ({
      name: `t${index}`,
      file: `f${index % 500}.ts`,
      attempts: [attempt('passed', 100 * Math.floor(index / 8), { threadID: index % 8 })],
    }))
    const { page, names, filter } = await open(report(tests, { end: { exitCode: 0 } }))
    assert.ok((await page.locator('*').count()) < 4000)
    await page.getByLabel('Group by').selectOption('nothing')
    await page.getByText('Show 100 more of 9,900').click()
    assert.equal((await names()).length, 200)
    await filter('testName = t9999')
    assert.deepEqual(await names(), ['t9999'])
  }

  async explainsARedRunWithNoFailedTest() {
    const { texts } = await open(
      report([{ name: 'late', attempts: [] }], { end: { stopReason: 'the environment was down' } }),
    )
    assert.deepEqual(await texts('h1'), ['Run failed'])
    assert.match((await texts('.run-error pre'))[0], /the environment was down/)
  }

  async listsFailuresWhereScriptsAreBlocked() {
    const { page } = await open(report(shop), { javaScriptEnabled: false })
    assert.match(await page.locator('main').innerText(), /1 flaky, 0 failed, 2 broken.*pays: Error: order 17 got 503/s)
  }
}
