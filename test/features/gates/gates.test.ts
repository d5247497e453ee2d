import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'

/** Those named in FAIL fail. */
const shop = (keys = '') =>
  project({
    'staf.config.ts': config(`${keys} gates: {
      release: [{ filter: 'priority = 1' }, { minPassRate: 0.75 }],
      urgent: [{ filter: 'priority = 1', minPassRate: 0 }],
      noNew: [{ minPassRate: 0, maxNew: 0 }],
      typo: [{ filter: 'priorty = 1' }],
    }`),
    'test/a.test.ts': suite(`const check = (name) => assert.ok(!process.env.FAIL?.includes(name), 'no stock')
      export class A {
        @quarantine @property('priority', 1) async a() { check('a') }
        @property('priority', 1) async b() { check('b') }
        async c() { check('c') }
        async d() { check('d') }
        @skip @property('priority', 1) async e() {}
      }`),
  })
const failing = (FAIL) => ({ env: { FAIL } })

export class GatesTest {
  async eachRuleMustHoldAndQuarantineExcusesNothingInOne() {
    const site = shop()
    const allowed = await site.run(['--gate', 'release'], failing('c'))
    assert.deepEqual([allowed.exit, allowed.report.gate], [0, { name: 'release', passed: true, problems: [] }])
    assert.match(allowed.output, /The gate "release" holds/)
    assert.equal((await site.staf(['report'])).exit, 0)
    const urgent = await site.run(['--gate', 'release', '--reporter', 'junit=junit.xml'], failing('a'))
    assert.deepEqual(
      [urgent.exit, urgent.report.gate.problems],
      [1, ['The rule for "priority = 1" needs 100% to pass, and 1 of 2 did. Not passed: A.a.']],
    )
    assert.match(site.read('junit.xml'), /<error[^>]*1 of 2 did/)
    assert.match(urgent.output, /1 of 2 did/)
  }

  async whatNoRuleCoversIsJudgedAsUsual() {
    const site = shop()
    const problems = async (args, names) => (await site.run(args, failing(names))).report.gate.problems.join('\n')
    assert.match(await problems(['--gate', 'urgent'], 'bc'), /^1 test that no rule covers failed: A\.c\.$/)
    assert.match(await problems(['--gate', 'urgent', '--bail'], 'b'), /^2 tests that no rule covers did not run/)
    assert.match(await problems(['--gate', 'typo'], ''), /needs at least 1 test, and covers 0/)
  }

  async maxNewCountsEveryFailureUntilThereIsARunToCompareWith() {
    const site = shop()
    const exits = []
    for (const names of ['c', 'c', 'cd']) exits.push((await site.staf(['--gate', 'noNew'], failing(names))).exit)
    assert.deepEqual(exits, [1, 0, 1])
  }

  async theReportJobFindsTheGatesInTheJournals() {
    const site = shop()
    for (const n of [1, 2]) await site.staf(['--shard', `${n}/2`, '--reporter', `journal=${n}.ndjson`], failing('c'))
    site.write({ 'staf.config.ts': 'throw new Error("not on this machine")' })
    const exit = async (...args) => (await site.staf(['report', ...args])).exit
    const both = ['1.ndjson', '2.ndjson']
    assert.deepEqual(
      [
        await exit(...both),
        await exit(...both, '--gate', 'release'),
        await exit('1.ndjson', '--gate', 'release'),
        await exit('--gate', 'release'),
      ],
      [1, 0, 1, 2],
    )
    assert.match((await site.staf(['report', ...both, '--gate', 'relase'])).output, /Did you mean "release"/)
    assert.match((await site.staf(['--gate', 'release', '--shard', '1/2'])).output, /cannot be used with --shard/)
  }

  async theExitHookCanFailARunButNotPassAGate() {
    const site = shop(`exit: () => Number(process.env.FAIL === 'c') * 3,`)
    assert.equal((await site.staf(['--gate', 'release'], failing('b'))).exit, 1)
    assert.equal((await site.staf([], failing('c'))).exit, 3)
    assert.equal((await site.staf(['report', '--gate', 'release'])).exit, 3)
  }

  async aProviderThatFailsDoesNotCountAsJustOneTest() {
    const { run } = project({
      'staf.config.ts': config('gates: { most: [{ minPassRate: 0.5 }], any: [{ minPassRate: 0 }] }'),
      'test/a.test.ts': suite(
        `export class A { a() {} b() {} @each(async () => { throw new Error('down') }) rows() {} }`,
      ),
    })
    const { exit, report } = await run(['--gate', 'most'])
    assert.equal(exit, 1)
    assert.deepEqual(report.gate.problems, [
      'The rule for all tests has no pass rate, since the rows of A.rows are not known.',
    ])
    assert.equal((await run(['--gate', 'any'])).exit, 0)
  }

  async anOrdinaryErrorNamedDataErrorCountsAsOneTest() {
    const { run } = project({
      'staf.config.ts': config('gates: { most: [{ minPassRate: 0.5 }] }'),
      'test/a.test.ts': `export class A { a() {} b() { throw new DOMException('bad key', 'DataError') } }`,
    })
    assert.equal((await run(['--gate', 'most'])).exit, 0)
  }
}
