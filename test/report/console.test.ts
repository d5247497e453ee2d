import assert from 'node:assert/strict'
import { timeout } from 'staf'
import { createConsoleReporter } from '../../src/report/formats/console'
import { config, project, suite } from '../support/project'
import { attempt, error, eventsOf, renderLog, STARTED } from './replay'

const withoutTimes = (text) => text.replace(/\b\d+(\.\d)? m?s\b/g, 'TIME')

const mixed = {
  'test/a.test.ts': suite(`export class A {
    @test async fine() { console.log('only with --verbose') }
    @retries(1) async wobbly(_, t) { if (t.attempt === 1) throw new Error('503') }
    @test async wrong() { assert.fail('wrong total') }
    @test async crashes() { throw new TypeError('boom') }
    @skip('no printer') async prints() {}
    @quarantine('bank is down') async refunds() { throw new Error('declined') }
  }`),
}

@timeout('2m')
export class ConsoleTest {
  async explainsAFailureAndHowToRunItAgain() {
    const { staf } = project({
      'test/cart.test.ts': suite(
        [
          'interface Cart {\n  total: number\n}',
          'export class CartTest {',
          "  @test('adds up') @retries(1) async adds(_, t) {",
          "    if (t.attempt === 1) throw new Error('503')",
          "    await t.step('open', () => console.log('opened'))",
          '    assert.deepEqual<Cart>({ total: 12 }, { total: 10 })',
          '  }',
          '  @test async other() {}',
          '}',
        ].join('\n'),
      ),
    })
    const { stdout, exit } = await staf()
    const text = withoutTimes(stdout)
    assert.equal(
      text.slice(text.indexOf('1) ')),
      `1) test/cart.test.ts:6 › CartTest › adds up

   Failed in the test body (TIME, attempt 2 of 2)
   AssertionError: Expected values to be strictly deep-equal:

   - expected
   + actual

     {
   -   total: 10
   +   total: 12
     }

      7 |     if (t.attempt === 1) throw new Error('503')
      8 |     await t.step('open', () => console.log('opened'))
   >  9 |     assert.deepEqual<Cart>({ total: 12 }, { total: 10 })
        |            ^
     10 |   }
     11 |   @test async other() {}

       at CartTest.adds (test/cart.test.ts:9:12)

   Steps
     ✓ open (TIME)

   stdout
     opened

   Earlier attempts
     attempt 1 broken in the test body: Error: 503

   Run it again: npx staf 'test/cart.test.ts::CartTest::adds up'

Run failed in TIME.
1 passed, 1 failed, 0 skipped
`,
    )
    assert.equal(exit, 1)
    const again = await staf(['test/cart.test.ts::CartTest::adds up'])
    assert.match(again.stdout, /Recent runs: ✗\n.*\n0 passed, 1 failed, 0 skipped\n$/s)
  }

  async printsPlainLinesToALog() {
    const { stdout } = await project(mixed).staf([], { env: { NO_COLOR: '' } })
    const text = withoutTimes(stdout).replaceAll('test/a.test.ts › A › ', '')
    for (const part of [
      '  ✓ fine (TIME)\n',
      '  ↻ wobbly (attempt 1 broken; runs again)\n',
      '  ✗ wrong (failed, TIME)\n      AssertionError: wrong total\n',
      '  - prints (skipped: no printer)\n',
      'Failures (2 tests)\n',
      'Flaky tests (1)\n  ~ wobbly (passed on attempt 2)\n      attempt 1 broken in the test body: Error: 503\n',
      'Quarantined failures, which do not fail the run (1)\n  ! refunds (quarantined: bank is down)\n',
      'Run failed in TIME. The counts include 1 flaky, 2 broken, 1 quarantined.\n2 passed, 3 failed, 1 skipped\n',
    ]) {
      assert.ok(text.includes(part), part)
    }
    assert.ok(!text.includes('\x1b') && !/^ +only with --verbose$/m.test(text))
    assert.doesNotMatch(text, /\bat .*(\/dist\/|node:)/)
  }

  async followsQuietAndVerbose() {
    const { staf } = project(mixed)
    const quiet = await staf(['--quiet'])
    assert.doesNotMatch(quiet.stdout, /› (fine|wobbly|prints)|Running/)
    assert.match(quiet.stdout, /wrong total.*TypeError: boom.*\n2 passed, 3 failed, 1 skipped\n$/s)
    const verbose = await staf(['--verbose', '--max-stack'], { env: { NO_COLOR: '', FORCE_COLOR: '1' } })
    assert.match(verbose.stdout, /^ +only with --verbose$/m)
    assert.match(verbose.stdout, /\bat .*\/dist\//)
    assert.ok(verbose.stdout.includes('\x1b[32m✓\x1b[39m'))
  }

  async printsADotForEachTest() {
    const { stdout } = await project(mixed).staf(['--reporter', 'dot'])
    assert.match(stdout, /^\.~FEsE\n\n3 causes\n.*\nFailures \(2 tests\)\n.*\n2 passed, 3 failed, 1 skipped\n$/ms)
  }

  async groupsFailuresWithOneCause() {
    const { stdout } = await project({
      'test/a.test.ts':
        suite(`const call = (order) => { throw new Error('order ' + order + ' got 503, trace ' + crypto.randomUUID()) }
      export class A {
        @test async other() { throw new Error('order 1 got 503, trace ' + crypto.randomUUID()) }
        @each(Array.from({ length: 200 }, (_, order) => ({ order }))) async pays({ order }) { call(order) }
      }`),
    }).staf()
    assert.match(stdout, /Failures \(201 tests, 2 causes\)\n\n1\) 200 tests with one cause, at test\/a\.test\.ts:2\n/)
    assert.match(stdout, /… and 179 more\n\n2\) test\/a\.test\.ts:4 › A › other\n/)
    assert.equal(stdout.match(/Run it again/g).length, 2)
  }

  async groupsTimeoutsAndPointsAtASyntaxError() {
    const { stdout } = await project({
      'test/a.test.ts': suite(
        '@timeout(800) export class A { async pays() { await sleep(900) } async ships() { await sleep(900) } }',
      ),
      'test/b.test.ts': 'export class B {\n  broken(] {}\n}',
    }).staf()
    assert.match(stdout, /Failures \(2 tests, 1 cause\)/)
    assert.ok(stdout.includes('> 2 |   broken(] {}\n      |          ^\n'))
  }

  async givesPassRatesForRepeats() {
    const { stdout, report } = await project({
      'test/a.test.ts': suite("export class A { async steady() {} async wobbly() { assert.notEqual(nth('w'), 2) } }"),
    }).run(['--repeat', '3'])
    assert.match(stdout, /Pass rates\n +2\/3 \(66%\) +test\/a\.test\.ts::A::wobbly\n +3\/3 \(100%\) +\S+::steady\n/)
    assert.match(stdout, /Run it again: npx staf test\/a\.test\.ts::A::wobbly\n/)
    assert.deepEqual(report.passRates[0], { id: 'test/a.test.ts::A::wobbly', passed: 2, flaky: 0, ran: 3 })
  }

  async masksSecretsInTheSourceThatItQuotes() {
    const { staf, read } = project({
      'staf.config.ts': config("secrets: ['TOKEN']"),
      'test/a.test.ts': "export class A { async logsIn() { throw new Error('refused') } } // tok-93f1c7",
    })
    const { output } = await staf(['--reporter', 'html=r.html'], { env: { TOKEN: 'tok-93f1c7' } })
    for (const text of [output, read('r.html')]) {
      assert.ok(text.includes('// [secret TOKEN]') && !text.includes('tok-93f1c7'))
    }
  }

  async showsADiffAlthoughATestLeftAStubBehind() {
    const red = await project({
      'test/a.test.ts': suite(`import fs from 'node:fs'
      export class A { async wrong() { fs.readFileSync = () => 'a stub that was left behind'; assert.equal(1, 2) } }`),
    }).staf()
    assert.match(red.stdout, /- 2\n +\+ 1\n/)
  }

  async printsOutagesLateErrorsAndAnEarlyStop() {
    const later = [
      { type: 'paused', cause: 'outage', reason: 'the health check failed', at: STARTED },
      { type: 'attemptExcused', id: 't1', reason: 'down' },
      { type: 'attemptAmended', id: 't0', attempt: 1, error: error('too late', { phase: 'uncaught' }) },
    ]
    const tests = [
      { name: 'early', attempts: [attempt('passed')] },
      { name: 'unlucky', attempts: [attempt('broken')] },
    ]
    const end = { exitCode: 1, stopReason: 'the environment was down', unfinished: true }
    const log = renderLog(createConsoleReporter, eventsOf(tests, { later, end }))
    assert.match(log, /early \(broken after its attempt ended\).*Broken by an uncaught error.*Error: too late/s)
    assert.deepEqual(log.split('\n').slice(-7, -3), [
      'Paused for 1 s by an outage: the health check failed',
      '1 attempt failed in an outage and did not count.',
      'Stopped early: the environment was down',
      'Use --resume to run the rest.',
    ])
  }
}
