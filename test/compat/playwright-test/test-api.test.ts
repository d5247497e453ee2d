import assert from 'node:assert/strict'
import { each, timeout } from 'staf'
import { attachmentNames, browserConfig, errorsOf, stepLines } from '../../libraries/playwright/browser-project'
import { project } from '../../support/project'

const IMPORTS = `import { expect, test } from 'staf/playwright'\n`
const specProject = (files, keys = '') =>
  project({
    'staf.config.ts': browserConfig(`baseURL: 'http://127.0.0.1:1', context: { locale: 'de' }`, keys),
    ...files,
  })

@timeout('3m')
export class PlaywrightTestApiTest {
  async declaresAndModifiesTests() {
    const at = project({
      'test/a.spec.ts': `${IMPORTS}
        test.afterEach(({}, info) => { if (info.status !== info.expectedStatus) trace(info.title, info.status) })
        test('tagged @smoke', { tag: '@slow', annotation: { type: 'issue' } }, async ({}, info) => {
          trace(info.tags.toSorted().join(), info.retry, info.annotations.length)
          info.annotations.push({ type: 'seen' })
          const value = await test.step('outer', async (step) => {
            await step.attach('note', { body: 'text' })
            await test.step('inner', (step) => { step.skip(); throw new Error('not reached') })
            return 3
          })
          expect(value).toBe(3)
        })
        test.skip('declared', () => trace('ran'))
        test.fixme('unfinished', () => trace('ran'))
        test('on chromium', ({ browserName }) => { test.skip(browserName === 'chromium', 'why'); trace('ran') })
        test('falsy', () => { test.skip(undefined); test.fail(false); expect(1).toBe(2) })
        test.fail('known bug', () => expect(1).toBe(2))
        test('fixed bug', () => test.fail())
        test('reads config', ({}, info) => expect(info.config.projects[0].timeout).toBe(info.timeout))
        test.describe('by fixture', () => {
          test.beforeEach(() => trace('hook'))
          test.skip(({ isMobile, viewport }) => !isMobile && viewport.width === 1280)
          test('phone only', () => trace('ran'))
        })
        test.describe(() => { test.skip(); test('all skipped', () => trace('ran')) })
        test.describe.serial('story', async () => {
          test('first', () => { throw new Error('no') })
          test('second', () => trace('ran'))
        })
        test.describe('timed', () => {
          test.describe.configure({ retries: 1, timeout: 20_000 })
          test.beforeEach(() => test.slow())
          test('slow', ({}, info) => { trace(info.timeout); expect(info.retry).toBe(1) })
        })
        test('hangs', async () => { test.setTimeout(20); await new Promise(() => {}) })`,
    })
    const { outcomes, trace, test } = await at.run()
    assert.deepEqual(outcomes, {
      'tagged @smoke': 'passed',
      declared: 'skipped',
      unfinished: 'skipped',
      'on chromium': 'skipped',
      falsy: 'failed',
      'known bug': 'passed',
      'fixed bug': 'failed',
      'reads config': 'passed',
      'phone only': 'skipped',
      'all skipped': 'skipped',
      first: 'broken',
      second: 'skipped',
      slow: 'flaky',
      hangs: 'broken',
    })
    const failures = ['falsy failed', 'fixed bug passed', 'first failed', 'slow failed']
    assert.deepEqual(trace.toSorted(), ['@slow,@smoke 0 1', '60000', '60000', 'hangs timedOut', ...failures].toSorted())
    assert.deepEqual(stepLines(test('tagged @smoke').attempts[0]), ['outer', '  inner', 'expect(…).toBe(3)'])
    assert.deepEqual(attachmentNames(test('tagged @smoke')), [['note', 'annotations']])
  }

  async extendsFixturesAndMergesOptions() {
    const at = specProject({
      'support/fixtures.ts': `import { test as base } from 'staf/playwright'
        export const test = base.extend({
          user: ['ann', { option: true }],
          server: [async ({}, use) => { trace('up'); await use('server'); trace('down') }, { scope: 'worker' }],
          reset: [async ({ server }, use, info) => { trace('reset', info.title); await use() }, { auto: true }],
          greeting: ({ user }, use) => use('hello ' + user),
        })
        export const loud = test.extend({ greeting: ({ greeting }, use) => use(greeting + '!') })`,
      'test/a.spec.ts': `import { loud, test } from '../support/fixtures'
        import { test as plain } from 'staf/playwright'
        test('one', ({ greeting }) => trace(greeting))
        loud('two', ({ greeting }) => trace(greeting))
        plain('three', () => trace('plain'))`,
      'test/b.spec.ts': `import { loud as test } from '../support/fixtures'
        test.use({ user: 'bob', baseURL: 'http://127.0.0.1:2', trace: 'retain-on-failure' })
        test.describe('phone', () => {
          test.use({ viewport: { width: 300, height: 200 } })
          test('four', ({ greeting, baseURL, viewport, browserOptions: { trace: mode, context, loginBaseURL } }) =>
            trace(greeting, baseURL, viewport.width, mode, context.locale, loginBaseURL))
        })`,
    })
    const { exit, trace, output } = await at.staf(['--strict'])
    assert.equal(exit, 0, output)
    assert.deepEqual(trace, [
      ...['up', 'reset one', 'hello ann', 'reset two', 'hello ann!', 'plain', 'reset four'],
      'hello bob! http://127.0.0.1:2 300 on-failure de http://127.0.0.1:1',
      'down',
    ])
  }

  async mergesTestsAndExpects() {
    const spec = (body) => `import { mergeExpects, mergeTests } from 'staf/playwright'
      import { big, even, loud, served } from '../support/fixtures'
      const test = mergeTests(loud, served)
      const expect = mergeExpects(big, even)
      ${body}`
    const at = specProject({
      'support/fixtures.ts': `${IMPORTS}
        const base = test.extend({ user: ['ann', { option: true }], greeting: ({ user }, use) => use('hello ' + user) })
        export const loud = base.extend({ greeting: ({ greeting }, use) => use(greeting + '!') })
        export const served = base.extend({
          server: [async ({}, use) => { trace('up'); await use('server') }, { scope: 'worker', auto: true }],
        })
        export const big = expect.extend({ toBeBig: (n) => ({ pass: n > 9, message: () => n + ' is small' }) })
        export const even = expect.extend({ toBeEven: (n) => ({ pass: n % 2 === 0, message: () => n + ' is odd' }) })`,
      'test/a.spec.ts': spec(
        `test('one', ({ greeting }) => { expect.soft(3).toBeBig(); expect.soft(3).toBeEven(); trace(greeting) })`,
      ),
      'test/b.spec.ts': spec(
        `test.use({ user: 'bob' }); test('two', ({ greeting, server }) => trace(greeting, server))`,
      ),
    })
    const { test, trace } = await at.run()
    assert.deepEqual(trace, ['up', 'hello ann!', 'hello bob! server'])
    assert.match(errorsOf(test('one')).join(), /3 is small.*3 is odd/s)
  }

  async runsAFileInOrderAndGivesItsHooksFixturesOfTheirOwn() {
    const at = specProject(
      {
        'test/a.spec.ts': `import { expect, test as base } from 'staf/playwright'
          let count = 0, mine
          const test = base.extend({ api: async ({}, use) => { const id = ++count; await use(id); trace('down', id) } })
          test.beforeAll(({ api }) => trace('before', api))
          test.afterAll(({ api }) => trace('after', api))
          test.beforeEach(({ api }) => { mine = api })
          test('one', () => trace('one', mine))
          test.describe('group', () => test('two', () => trace('two', mine)))`,
        'test/b.spec.ts': `${IMPORTS}
          test.describe.configure({ mode: 'parallel' })
          let release
          const released = new Promise((resolve) => (release = resolve))
          test('waits', () => released)
          test('releases', () => release())
          test('has no baseline', () => expect('a').toMatchSnapshot())`,
      },
      'threadCount: 4',
    )
    const { test, trace } = await at.run()
    assert.deepEqual(trace, ['before 1', 'down 1', 'one 2', 'down 2', 'two 3', 'down 3', 'after 4', 'down 4'])
    assert.deepEqual(errorsOf(test('waits')), [])
    assert.deepEqual(stepLines(test('has no baseline').attempts[0]), ['expect(…).toMatchSnapshot()!'])
  }

  async endsAStepAtItsTimeout() {
    const at = specProject({
      'test/a.spec.ts': `${IMPORTS}
        test('hangs', () => test.step('waits', () => new Promise(() => {}), { timeout: 20 }))
        test('in time', async () => trace(await test.step('adds', async () => 1 + 2, { timeout: 60_000 })))`,
    })
    const { test, trace } = await at.run()
    assert.match(errorsOf(test('hangs'))[0], /The step "waits" timed out after 20 ?ms/)
    assert.deepEqual(stepLines(test('hangs').attempts[0]), ['waits!'])
    assert.deepEqual(trace, ['3'])
  }

  @each([
    { label: 'merge', code: `require('staf/playwright').mergeTests(test, {})`, error: /argument 2 is not a test of/ },
    {
      label: 'option',
      code: 'test.use({ viewPort: null })',
      error: /unknown option "viewPort". Did you mean "viewport"/,
    },
    { label: 'await', code: `test.describe('a', async () => { await 1 })`, error: /must not await/ },
    { label: 'async error', code: `test.describe('a', async () => { throw new Error('oops') })`, error: /oops/ },
    {
      label: 'old import',
      code: `require(${JSON.stringify(require.resolve('playwright/test'))}).test('a', () => {})`,
      error: /test\(\) is Playwright Test's own in test\/a.spec.ts. Import test and expect from 'staf\/playwright'/,
    },
    { label: 'no body', code: `test('a')`, error: /test\(\) takes a title and a function/ },
    { label: 'mode', code: `test.describe.configure({ mode: 'serials' })`, error: /but got "serials"/ },
  ])
  async refusesAMistake({ code, error }) {
    const { exit, output } = await specProject({ 'test/a.spec.ts': `${IMPORTS}${code}; test('b', () => {})` }).staf()
    assert.notEqual(exit, 0)
    assert.match(output, error)
  }
}
