import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project, suite } from '../../support/project'

const three = suite(`export class A {
  async a() { trace('a') }
  async b() { trace('b'); assert.ok(process.env.FIXED) }
  async c() { trace('c') }
}`)

export class RunHooksTest {
  async scheduleOrdersSetsPropertiesAndMayCopyOrWrapTests() {
    const { run } = project({
      'staf.config.ts': config(`async schedule([a, b, c], run) {
        b.testProperties.skip = run.env
        const copy = { ...a, testProperties: { ...a.testProperties, browser: 'firefox' } }
        return [{ ...c, testBody: (provided) => (trace('wrapped'), c.testBody(provided)) }, b, a, copy]
      }`),
      'test/a.test.ts': three,
    })
    const got = await run()
    assert.deepEqual(got.trace, ['wrapped', 'c', 'a', 'a'])
    assert.deepEqual(got.outcomes, { c: 'passed', b: 'skipped', a: 'passed', 'a (2)': 'passed' })
  }

  async analyzeEditsTheLiveQueueAndItsCallsNeverOverlap() {
    const { run } = project({
      'staf.config.ts': config(
        `threadCount: 2,
        schedule: (tests) => ((spare = tests.pop()), tests),
        async analyze(test, result, tests, run) {
          assert.equal(inside++, 0)
          await sleep(20)
          const name = test.testProperties.testName
          if (name === 'a') { tests.splice(tests.findIndex((each) => each.id.endsWith('dropped')), 1); tests.push(spare) }
          if (name === 'b' && result.attempt === 1) run.retry(test, { delay: '30ms' })
          inside--
        }`,
        `import assert from 'node:assert'\nlet spare, inside = 0`,
      ),
      'test/a.test.ts': suite(`export class A {
        async a() {} async b() { await sleep(5); assert.equal(nth('b'), 2) } async c() {} async dropped() {} async spare() {}
      }`),
    })
    const got = await run()
    assert.deepEqual(
      [got.exit, got.outcomes],
      [0, { a: 'passed', b: 'flaky', c: 'passed', dropped: 'notRun', spare: 'passed' }],
    )
  }

  async aRunawayAnalyzeIsStopped() {
    const { run } = project({
      'staf.config.ts': config(`maxAttempts: 4, analyze: (test, result, tests) => tests.push(test)`),
      'test/a.test.ts': `export class A { async passes() {} }`,
    })
    const got = await run()
    assert.deepEqual([got.exit, got.test('passes').attempts.length], [1, 4])
    assert.match(got.output, /maxAttempts/)
  }

  @each(['setup', 'schedule', 'report', 'stop', 'analyze', 'teardown', 'exit'].map((hook) => ({ hook })))
  async aHookThatThrowsEndsTheRunWithItsName({ hook }) {
    const { run } = project({
      'staf.config.ts': config(
        `teardown() { trace('teardown') }, ...{ async ${hook}() { throw new Error('vault sealed') } }`,
      ),
      'test/a.test.ts': three,
    })
    const got = await run([], { env: { FIXED: '1' } })
    assert.deepEqual(
      [got.exit, got.report.errors.map(({ message }) => message)],
      [1, [`The ${hook} hook threw: vault sealed`]],
    )
    assert.match(got.output, /staf\.config\.ts:3/)
    const ran = { setup: 'teardown', schedule: '', report: 'teardown', teardown: 'a b c', exit: 'a b c teardown' }
    assert.equal(got.trace.join(' '), ran[hook] ?? 'a teardown')
  }

  async stopEndsEveryThreadAndRunningAttemptsFinish() {
    const { run } = project({
      'staf.config.ts': config(
        `threadCount: 2, retries: 3, stop: (result) => result.status === 'failed' && (trace('stop'), true)`,
      ),
      'test/a.test.ts': suite(
        `export class A { async slow() { await traced('stop', 2) } @quarantine() @retries(0) async known() { assert.fail() } async bad() { assert.fail() } async never() {} }`,
      ),
    })
    const got = await run()
    assert.deepEqual([got.exit, got.outcomes], [1, { slow: 'passed', known: 'failed', bad: 'failed', never: 'notRun' }])
    assert.equal(got.test('bad').attempts.length, 1)
  }

  async bailCountsTestsThatFailedInTheEnd() {
    const { run } = project({
      'test/a.test.ts': suite(`@retries(1) export class A {
        async wobbly() { assert.equal(nth('w'), 2) }
        @quarantine() async known() { assert.fail() }
        async one() { assert.fail() } async two() { assert.fail() } async three() {}
      }`),
    })
    assert.deepEqual(Object.values((await run(['--bail'])).outcomes), ['flaky', 'failed', 'failed', 'notRun', 'notRun'])
    assert.deepEqual(Object.values((await run(['--bail', '2'])).outcomes), [
      'flaky',
      'failed',
      'failed',
      'failed',
      'notRun',
    ])
  }

  async exitDecidesTheCodeButCannotHideAnErrorOfTheRun() {
    const { staf, write } = project({
      'staf.config.ts': config(`exit: (results) => eval(process.env.ANSWER)`),
      'test/a.test.ts': three,
    })
    const exitWith = async (ANSWER) => (await staf([], { env: { ANSWER } })).exit
    const codes = []
    for (const answer of ['0', '256', 'undefined', 'process.exit(7)', 'false']) codes.push(await exitWith(answer))
    assert.deepEqual(codes, [0, 255, 1, 7, 1])
    write({ 'test/b.test.ts': 'throw new Error("broken file")' })
    assert.equal(await exitWith('0'), 1)
  }

  async aRunInWhichNothingRanIsNotGreen() {
    const { staf, write } = project({
      'staf.config.ts': config(`setup: (run) => run.stop('wrong day')`),
      'test/a.test.ts': three,
    })
    const stopped = await staf()
    assert.equal(stopped.exit, 1)
    assert.match(stopped.output, /No test ran: wrong day/)
    write({ 'staf.config.ts': config('') })
    const empty = await staf(['-g', 'nothing'])
    assert.equal(empty.exit, 1)
    assert.match(empty.output, /none of the 3 found is chosen by --grep \(nothing\)/)
    assert.equal((await staf(['-g', 'nothing', '--pass-with-no-tests'])).exit, 0)
  }

  async theRetryPolicyHoldsRetriesToLastAndKeepsToItsBudget() {
    const { run } = project({
      'staf.config.ts': config(
        `retries: { count: 2, last: true, budget: 3, when: ({ errors }) => errors[0].message !== 'bug' }`,
      ),
      'test/a.test.ts': suite(`export class A {
        async a() { throw new Error(String(nth('a'))) }
        async bug() { trace('bug'); throw new Error('bug') }
        @retries(0) async once() { trace('once'); throw new Error('x') }
        async b() { throw new Error(String(nth('b'))) }
      }`),
    })
    const got = await run()
    assert.equal(got.trace.join(' '), 'a bug once b a b a')
    assert.match(got.output, /retries\.budget of 3/)
  }

  async maxDurationEndsTheRunWithItsReports() {
    const { run } = project({
      'staf.config.ts': config(`maxDuration: '4s', timeout: '1h', threadCount: 2, analyze: () => sleep(1e6)`),
      'test/a.test.ts': `export class A { async slow() { await sleep(1e6) } async stallsAnalyze() { throw new Error('x') } async never() {} }`,
    })
    const got = await run()
    assert.deepEqual([got.exit, got.report.summary.passed], [1, 0])
    assert.match(got.report.errors[0].message, /maxDuration of 4 s/)
  }
}
