import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'

const messagesOf = (test) => test.attempts.flatMap(({ errors }) => errors.map(({ message }) => message)).join('\n')

/** All of a report that may not depend on where the attempts ran. */
function essence({ exit, report }) {
  const steps = (list) => list.map((step) => [step.title, step.status, steps(step.steps)])
  const attempt = (each) => ({
    status: each.status,
    printed: [each.stdout, each.stderr],
    errors: each.errors.map(({ phase, name, message }) => [phase, name, message]),
    steps: steps(each.steps),
    attachments: each.attachments.map(({ name }) => name),
  })
  const tests = report.tests.map(({ id, outcome, attempts }) => ({ id, outcome, attempts: attempts.map(attempt) }))
  return { exit, errors: report.errors, tests }
}

export class WorkersTest {
  async aSuiteGivesTheSameReportWithAndWithoutWorkers() {
    const site = project({
      'staf.config.ts': config(
        `secrets: ['TOKEN'], vars: { url: 'base' }, environments: { ci: { vars: { url: 'ci' } } }`,
      ),
      '.env': 'TOKEN=hunter2hunter2',
      'test/all.test.ts': `export { Kinds } from './kinds.test'\nexport class Own { async own() {} }`,
      'test/kinds.test.ts': suite(`export class Kinds {
        async passes({ vars, env }, t) {
          assert.deepEqual([vars.url, env], ['ci', 'ci'])
          console.log('out', process.env.TOKEN); console.error('{"type":"closed"}')
          process.send?.({ type: 'closed' })
          await t.step('outer', () => t.step('inner', () => t.attach('note.txt', 'text')))
        }
        async fails() { assert.equal(1, 2) }
        async throwsText() { throw 'text' }
        async skips(_, t) { t.skip('not today') }
        @retries(1) async flaky(_, t) { assert.equal(t.attempt, 2) }
        @failing() async expected() { assert.fail() }
        @timeout(200) async slow() { await new Promise(() => {}) }
        @each([{ n: 1 }, { n: 2 }]) async rows({ n }) { assert.equal(n, 1) }
        @dependsOn('fails') async dependent() {}
      }`),
      'test/m.test.ts': `import { beforeEach, it } from 'staf/suite'
        export const shared = 1
        beforeEach(() => console.log('hook of m'))
        it('of m', () => {})`,
      'test/z.test.ts': `import { describe, it } from 'staf/suite'
        import { shared } from './m.test'
        describe('block', () => it('of z', () => console.log(shared)))`,
    })
    const args = ['--env', 'ci', '--repeat', '2']
    const alone = await site.run(args)
    const spread = await site.run([...args, '--workers', '2', '--threads', '2'])
    assert.deepEqual(alone.report.summary, { passed: 12, flaky: 2, failed: 4, broken: 4, skipped: 4, notRun: 0 })
    assert.deepEqual(essence(spread), essence(alone))
    const [attempt] = spread.test('passes #1').attempts
    assert.equal(attempt.stdout, 'out [secret TOKEN]\n')
    assert.equal(site.read(attempt.attachments[0].path), 'text')
  }

  async aFileThatImportsAnotherDoesNotTakeItsTests() {
    const { outcomes, test } = await project({
      'staf.config.ts': config('workers: 1, schedule: (tests) => tests.toReversed()'),
      'test/a.test.ts': `import { beforeEach, it } from 'staf/suite'
        beforeEach(() => console.log('hook of a'))
        it('of a', () => {})`,
      'test/b.test.ts': `import { it } from 'staf/suite'\nimport './a.test'\nit('of b', () => {})`,
    }).run()
    assert.deepEqual(outcomes, { 'of a': 'passed', 'of b': 'passed' })
    assert.deepEqual([test('of a').attempts[0].stdout, test('of b').attempts[0].stdout], ['hook of a\n', ''])
  }

  async whatHooksAndTestsChangeCrossesOver() {
    const { outcomes, test, trace } = await project({
      'staf.config.ts': config(`workers: 1,
        vars: { db: { url: 'old', connect: () => 'connected' }, client: null },
        setup({ vars }) { process.env.FROM_SETUP = 'yes'; vars.db.url = 'new'; vars.client = new Map() },
        schedule(tests) {
          for (const test of tests) test.testProperties.ticket = 7
          const own = tests.find((test) => test.testProperties.testName === 'replaced')
          own.testBody = async () => ({})
          return tests
        },
        analyze(test, { testResult, attempt }, tests) {
          const { testName, seen } = test.testProperties
          if (testName === 'returns') trace(JSON.stringify(testResult))
          if (testName !== 'retried' || attempt > 1) return
          trace(seen, testResult instanceof TypeError, testResult.code, testResult.cause.message)
          test.testProperties.ticket++
          tests.push(test)
        }`),
      'test/a.test.ts': suite(`export class A {
        async reads({ vars }) { assert.deepEqual([process.env.FROM_SETUP, vars.db.url, vars.db.connect()], ['yes', 'new', 'connected']) }
        async readsLiveValue({ vars }) { vars.client?.clear() }
        async returns() { return { total: 3 } }
        async retried(_, { properties }) {
          properties.seen = properties.ticket
          if (properties.ticket === 7) throw Object.assign(new TypeError('no', { cause: new Error('why') }), { code: 'E7' })
        }
        async replaced() { trace('the original body') }
        @each([{ label: 'in ' + (process.env.STAF_WORKER ?? 'parent') }]) async unstable() {}
      }`),
    }).run()
    assert.deepEqual(Object.values(outcomes), ['passed', 'broken', 'passed', 'flaky', 'broken', 'broken'])
    assert.deepEqual(trace, ['{"total":3}', '7 true E7 why'])
    assert.match(messagesOf(test('readsLiveValue')), /^vars\.client was set .* not JSON/)
    assert.match(messagesOf(test('replaced')), /A\.replaced a testBody of its own/)
    assert.match(messagesOf(test(Object.keys(outcomes)[5])), /found no test .*unstable/)
  }

  async eachWorkerLoadsAndTearsDownOnlyWhatItUses() {
    const where = `const at = (word) => trace(word, process.env.STAF_WORKER ?? 'parent')`
    const site = project({
      'staf.config.ts': config(
        `workers: 2, teardown: () => at('teardown'),
         fixtures: { pool: fixture({ scope: 'worker' }, function* () { yield 1; at('pool') }) }`,
        `${where}; at('config')`,
      ),
      'test/a.test.ts': `${where}; at('a')
        export class A {
          static afterAll() { at('afterAll') }
          async one({ pool }, t) { trace('thread', t.threadID); await traced('thread 1') }
          async two({ pool }, t) { trace('thread', t.threadID); await traced('thread 0') }
        }`,
      'test/b.test.ts': `${where}; at('b')\nexport class B { async last() { at('last') } }`,
    })
    const { exit, trace } = await site.run()
    const count = (word) => trace.filter((line) => new RegExp(`^${word} \\d`).test(line)).length
    assert.equal(exit, 0)
    assert.deepEqual(['config', 'a', 'b', 'afterAll', 'pool'].map(count), [2, 2, 1, 2, 2])
    assert.equal(trace.at(-1), 'teardown parent')

    const one = await site.run(['--workers', '8', '--grep', 'last'])
    assert.deepEqual(
      one.trace.filter((line) => !line.endsWith('parent')),
      ['config 1', 'b 1', 'last 1'],
    )
  }

  async loadingAFileDoesNotEatTheTimeOfARunningTest() {
    const { outcomes } = await project({
      'test/a.test.ts': suite(`export class A {
        @timeout('3s') async waits() { trace('waits'); await traced('loaded') }
        async makesRoom() { await traced('waits') }
      }`),
      'test/b.test.ts': `if (process.env.STAF_WORKER) for (const end = Date.now() + 3500; Date.now() < end; ) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50)
        export class B { async late() { await sleep(20); trace('loaded') } }`,
    }).run(['--workers', '1', '--threads', '2'])
    assert.deepEqual(outcomes, { waits: 'passed', makesRoom: 'passed', late: 'passed' })
  }

  async aConfigThatIsOnlyAnObjectIsRefused() {
    const site = project({
      'main.cjs': `require('staf').run({ workers: 2 }).then((code) => { process.exitCode = code })`,
      'test/a.test.ts': `export class A { async a() { trace('ran') } }`,
    })
    const { exit, stderr, trace } = await site.staf([], { command: ['main.cjs'] })
    assert.deepEqual([exit, trace], [2, []])
    assert.match(stderr, /run\(config\) cannot use workers/)
  }
}
