import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project, suite } from '../../support/project'

const id = (name) => `test/a.test.ts::${name.replace('.', '::')}`

export class ArrangedRunTest {
  async runsInTheOrderNamedWithOneAttemptEach() {
    const got = await project({
      'staf.config.ts': config(`threadCount: 4, workers: 2, bail: 1, retries: 2, schedule: (tests) => tests.reverse()`),
      'test/a.test.ts': suite(`
        export class A {
          async signsIn() { trace('signsIn') }
          @dependsOn('signsIn') async buys() { await sleep(20); trace('buys') }
          @retries(3) @quarantine('known') async fails() { trace('fails'); assert.fail() }
          async unnamed() { trace('unnamed') }
        }
        @scenario export class S { async one() { trace('one') } async two() { trace('two') } async three() { trace('three') } }`),
    }).run(['--in-order', ...['A.fails', 'S.two', 'A.buys', 'A.fails'].map(id)])
    assert.deepEqual(got.trace, ['fails', 'one', 'two', 'signsIn', 'buys', 'fails'])
    assert.equal(got.exit, 1)
    assert.doesNotMatch(got.output, /budget/)
  }

  async startsTestsTogetherAfterTheirPrerequisitesAndKeepsLocks() {
    const shop = project({
      'test/a.test.ts': suite(`
        let release; const released = new Promise((resolve) => { release = resolve })
        export class A {
          async signsIn() { await sleep(30); trace('signsIn') }
          @dependsOn('signsIn') async waits() { trace('waits'); await released }
          async releases() { trace('releases'); release() }
          @lock('x') async first() { trace('first starts'); await sleep(30); trace('first ends') }
          @lock('x') async second() { trace('second') }
        }`),
    })
    const got = await shop.run(['--together=50,0', id('A.releases'), id('A.waits')])
    assert.deepEqual([got.exit, got.trace], [0, ['signsIn', 'waits', 'releases']])
    const locked = await shop.run(['--together', id('A.first'), id('A.second')])
    assert.deepEqual(locked.trace, ['first starts', 'first ends', 'second'])
  }

  async makesTheRunAgainInNewProcessesUntilItFails() {
    const shop = project({
      'test/a.test.ts': suite(`import fs from 'node:fs'
        export class A { async t() { trace(String(process.pid)); fs.appendFileSync('runs', '.'); assert.notEqual(fs.statSync('runs').size, 3) } }`),
    })
    const got = await shop.run(['--until-failure', '5'])
    assert.deepEqual([got.exit, new Set(got.trace).size, got.outcomes], [1, 3, { t: 'failed' }])
    assert.match(got.stderr, /Run 3 of at most 5 failed/)
    const passing = await shop.staf(['--until-failure', '2'])
    assert.deepEqual([passing.exit, passing.trace.length], [0, 2])
  }

  @each([
    { args: ['--in-order'], error: /needs the tests to run/ },
    { args: ['--in-order', '--shuffle', 'test'], error: /cannot be used with --shuffle/ },
    { args: ['--in-order', '--workers', '2', 'test'], error: /one process/ },
    { args: ['--together=1,2', 'test'], error: /one delay for each test named, but got 2 for 1/ },
    { args: ['--together=soon', 'test'], error: /expected milliseconds/ },
    { args: ['--until-failure', '0'], error: /expected a whole number/ },
  ])
  async refuses({ args, error }) {
    const got = await project({ 'test/a.test.ts': 'export class A { async t() {} }' }).staf(args)
    assert.equal(got.exit, 2)
    assert.match(got.output, error)
  }
}
