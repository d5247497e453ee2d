// While tests are quick, a worker gets several in one message. Nothing that a user can see may change.
import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'

const quick = (name, count) =>
  Array.from({ length: count }, (_, index) => `${name}${index}() { trace('${name}${index}') }`).join('\n')
/** Enough quick tests come first for batches to begin, and `odd` stands in the middle of one. */
const around = (name, odd) => `export class ${name}Warm { ${quick(`warm${name}`, 150)} }
  export class ${name}Test { ${quick(`before${name}`, 3)}\n${odd}\n${quick(`after${name}`, 3)} }`
const DEBUG = { env: { STAF_DEBUG: '1' } }
const usedBatches = ({ stderr }) => /got \d+ followers/.test(stderr)

export class BatchesTest {
  async everyResultStaysWithItsTest() {
    const odd = {
      Retry: `flaky() { assert.ok(nth('flaky') > 1) }`,
      Crash: `crashes() { process.kill(process.pid, 'SIGSEGV') }`,
      Late: `rejects() { Promise.reject(new Error('dropped')) }`,
      Meet: `async waits() { await traced('arrives') }  arrives() { trace('arrives') }`,
      Skip: `@skip('no') skipped() { trace('never') }  fails() { assert.fail('red') }  @dependsOn('fails') blocked() { trace('never') }`,
      Hook: `static afterAll() { trace('afterAll') }  asks({ shared }) { assert.equal(shared, 7) }`,
    }
    const at = project({
      'staf.config.ts': config(`workers: 2, retries: 1, fixtures: { shared: fixture({ scope: 'run' }, () => 7) }`),
      'test/a.test.ts': suite(
        Object.entries(odd)
          .map(([name, code]) => around(name, code))
          .join('\n'),
      ),
    })
    const got = await at.run([], DEBUG)
    assert.ok(usedBatches(got))
    const isQuick = (name) => /^(warm|before|after)[A-Z]\w+\d$/.test(name)
    const names = Object.keys(got.outcomes)
    assert.deepEqual(Object.fromEntries(names.filter((name) => !isQuick(name)).map((n) => [n, got.outcomes[n]])), {
      flaky: 'flaky',
      crashes: 'broken',
      rejects: 'broken',
      waits: 'passed',
      arrives: 'passed',
      skipped: 'skipped',
      fails: 'failed',
      blocked: 'skipped',
      asks: 'passed',
    })
    assert.equal(names.filter((name) => isQuick(name) && got.outcomes[name] === 'passed').length, 6 * 156)
    assert.deepEqual(got.trace.filter(isQuick).sort(), names.filter(isQuick).sort())
    assert.ok(got.trace.lastIndexOf('afterAll') > got.trace.indexOf('afterHook2'))
    assert.deepEqual([got.exit, got.trace.includes('never')], [1, false])
  }

  async anInterruptStartsNoFollowerAndResumeRunsTheRest() {
    const at = project({
      'staf.config.ts': config('workers: 1'),
      'test/a.test.ts': suite(
        around(
          'Stop',
          `async stops() {
            if (nth('stops') > 1) return
            process.kill(process.ppid, 'SIGINT')
            await sleep(600_000)
          }`,
        ),
      ),
    })
    const first = await at.run([], DEBUG)
    assert.deepEqual([usedBatches(first), first.exit, first.trace.at(-1)], [true, 130, 'stops'])
    const second = await at.run(['--resume'], { keepTrace: true })
    assert.deepEqual(second.trace.slice(first.trace.length), ['stops', 'afterStop0', 'afterStop1', 'afterStop2'])
    assert.equal(second.exit, 0)
  }

  async aConfigThatCanChangeTheQueueGetsNone() {
    const at = project({
      'staf.config.ts': config(
        `workers: 1, analyze(test, result, tests) { if (result.testResult === 'cut') tests.length = 0 }`,
      ),
      'test/a.test.ts': suite(around('Cut', `cuts() { trace('cuts'); return 'cut' }`)),
    })
    const got = await at.run([], DEBUG)
    assert.deepEqual([usedBatches(got), got.trace.at(-1)], [false, 'cuts'])
  }
}
