import assert from 'node:assert/strict'
import { recordOf } from '../../../src/base/model/run-record'
import { pendingUnder, updatePendingReruns } from '../../../src/features/reruns/pending-reruns'
import { config, project, suite } from '../../support/project'

const FIXED = { env: { FIXED: '1' } }
const FAILS = 'assert.ok(process.env.FIXED)'
const journal = (file) => ['--reporter', `journal=${file}.ndjson`]

export class RerunTest {
  async owesFailuresTheTestsThatTheyKeptFromRunningAndFilesThatDidNotLoad() {
    const site = project({
      'test/a.test.ts': suite(`export class A {
        fine() {} login() { ${FAILS} } @dependsOn('login') pays() {} @skip off() {} @dependsOn('off') behindOff() {}
        last() { ${FAILS} } cutByBail() {}
      }`),
      'test/b.test.ts': `import './missing'`,
    })
    assert.equal((await site.staf(['--bail', '2', ...journal('first')])).exit, 1)
    site.write({ 'test/b.test.ts': 'export class B { one() {} two() {} }' })
    const narrow = await site.run(['--last-failed', '-g', 'login|one', ...journal('narrow')], FIXED)
    assert.deepEqual(narrow.outcomes, { login: 'passed', one: 'passed' })
    const rest = await site.run(['--last-failed', ...journal('rest')], FIXED)
    assert.deepEqual(Object.keys(rest.outcomes), ['login', 'pays', 'last', 'cutByBail', 'two'])
    assert.match((await site.staf(['list', '--last-failed'])).stderr, /No tests to run/)

    assert.equal((await site.run(['report', 'first.ndjson', 'narrow.ndjson'])).exit, 1)
    const whole = await site.run(['report', '*.ndjson'])
    const { login, pays, cutByBail, two } = whole.outcomes
    assert.deepEqual([whole.exit, login, pays, cutByBail, two], [0, 'flaky', 'passed', 'passed', 'passed'])
    assert.deepEqual(
      whole.test('login').attempts.map(({ attempt }) => attempt),
      [1, 2, 3],
    )
    assert.equal((await site.staf(['report', '*.ndjson', '--fail-on-flaky'])).exit, 1)
    assert.match((await site.staf(['report', 'shard-*.ndjson'])).stderr, /No file matches shard-\*/)
  }

  async aReportTakesNeitherAnOlderRerunNorASecondWholeRunForARerun() {
    const leaks = `teardown() { if (!process.env.FIXED) throw new Error('rows left') }`
    const site = project({
      'staf.config.ts': config(leaks),
      'test/a.test.ts': suite(`export class A { a() {} b() { ${FAILS} } }`),
    })
    await site.staf()
    const old = await site.run(['--last-failed', ...journal('old')], FIXED)
    assert.match(old.report.warnings[0], /error outside any test, which a rerun may not repeat: .*rows left/)
    site.write({ 'staf.config.ts': config('') })
    await site.staf(journal('first'))
    await site.staf(journal('whole'), FIXED)
    await site.staf(['test/a.test.ts::A::b', ...journal('byId')], FIXED)
    const merged = async (other) => (await site.staf(['report', 'first.ndjson', `${other}.ndjson`])).exit
    assert.deepEqual(await Promise.all(['old', 'whole', 'byId'].map(merged)), [1, 1, 0])
  }

  async onlyARerunOfItsOwnTestsClearsAnErrorInAFile() {
    const site = project({
      'test/a.test.ts': suite(`export class A { a() {} }
        export class B {
          static afterAll() { ${FAILS} }
          b() {}
        }`),
      'staf.config.ts': config(
        `setup() { if (process.env.STOPS) return process.kill(process.pid, 'SIGTERM') && sleep(600_000) }`,
      ),
    })
    const shard = (index, name, more = [], options = {}) =>
      site.staf(['--shard', `${index}/2`, ...more, ...journal(name)], options)
    const merged = async (...names) => (await site.staf(['report', ...names.map((name) => `${name}.ndjson`)])).exit
    await shard(1, 'one')
    await shard(2, 'two')
    await shard(2, 'stopped', ['--last-failed'], { env: { STOPS: '1' } })
    await shard(1, 'other', ['--last-failed'])
    await shard(2, 'again', ['--last-failed'])
    await shard(2, 'fixed', ['--last-failed'], FIXED)
    const exits = ['other', 'stopped', 'fixed'].map((rerun) => merged('one', 'two', rerun))
    assert.deepEqual(await Promise.all(exits), [1, 1, 0])
    const { report } = await site.run(['report', 'one.ndjson', 'two.ndjson', 'again.ndjson'])
    assert.equal(report.errors.length, 1, 'an error that the rerun repeats is listed once')
  }

  async runsTheFileOfAFailureWhoseIdHasChanged() {
    const site = project({
      'test/a.test.ts': suite(`export class A { old() { ${FAILS} } other() {} }`),
      'test/b.test.ts': suite(`export class B { moves() { ${FAILS} } }`),
      'test/c.test.ts': 'export class C { fine() {} }',
    })
    await site.staf()
    site.write({ 'test/a.test.ts': site.read('test/a.test.ts').replace('old', 'renamed') })
    require('node:fs').renameSync(site.at('test/b.test.ts'), site.at('test/moved.test.ts'))
    const { outcomes, report } = await site.run(['--last-failed'])
    assert.deepEqual(outcomes, { renamed: 'failed', other: 'passed', moves: 'failed' })
    assert.match(report.warnings[0], /no longer finds test\/a\.test\.ts::A::old/)
    const again = await site.run(['--last-failed'])
    assert.deepEqual([Object.keys(again.outcomes), again.report.warnings], [['renamed', 'moves'], []])
  }

  async keepsAFailureWithItsShardWhenTheSplitChanges() {
    const site = project({ 'test/a.test.ts': suite(`export class A { b() {} c() { ${FAILS} } }`) })
    assert.equal((await site.staf(['--shard', '2/2'])).exit, 1)
    site.write({ 'test/a.test.ts': site.read('test/a.test.ts').replace('b() {}', 'a() {} b() {}') })
    const [one, two] = [
      await site.run(['--shard', '1/2', '--last-failed']),
      await site.run(['--shard', '2/2', '--last-failed']),
    ]
    assert.deepEqual([one.exit, one.outcomes, two.exit, two.outcomes], [0, {}, 1, { c: 'failed' }])
  }

  async aShardRunsAllThatStandsForItsFailureOnceTheIdHasChanged() {
    const site = project({ 'test/a.test.ts': suite(`export class A { a() { ${FAILS} } b() {} }`) })
    assert.deepEqual((await site.run(['--shard', '1/2'])).outcomes, { a: 'failed' })
    site.write({ 'test/a.test.ts': suite(`export class A { b() {} c() { ${FAILS} } d() {} e() {} }`) })
    const rerun = async (...more) => (await site.run(['--shard', '1/2', '--last-failed', ...more])).outcomes
    assert.deepEqual(await rerun('-g', 'A.[de]'), { d: 'passed', e: 'passed' })
    assert.deepEqual(await rerun(), { b: 'passed', c: 'failed' })
  }

  async aProviderThatFailsFailsEveryShardAndOnlyARerunWithTheSameFiltersClearsIt() {
    const site = project({
      'staf.config.ts': config('projects: { web: {} }'),
      'test/a.test.ts': suite(`export class A {
        @each(async () => { ${FAILS}; return [{ n: 1 }, { n: 2 }, { n: 3 }] }) async rows({ n }, t) { if (n === 3) t.skip() }
        other() {}
      }`),
    })
    const run = (name, args, options = {}) => site.run([...args, '--repeat', '1', ...journal(name)], options)
    const one = await run('one', ['--shard', '1/2'])
    assert.deepEqual([one.exit, one.outcomes], [1, { 'other #1': 'passed' }])
    await run('two', ['--shard', '2/2'])
    await run('narrow', ['--last-failed', '-g', 'rows.1'], FIXED)
    assert.equal((await site.run(['report', '*.ndjson'])).outcomes['rows #1'], 'broken')
    await run('rest', ['--last-failed'], FIXED)
    const { exit, outcomes } = await site.run(['report', '*.ndjson'])
    const rows = { 'rows[1] #1': 'passed', 'rows[2] #1': 'flaky', 'rows[3] #1': 'skipped' }
    assert.deepEqual([exit, outcomes], [0, { ...rows, 'other #1': 'passed' }])
    assert.deepEqual((await site.run(['--last-failed'], FIXED)).outcomes, {})
  }

  async resumeSaysWhatItTakesUpAndWhatDiffers() {
    const site = project({ 'test/a.test.ts': suite(`export class A { a() { ${FAILS} } ab() {} c() {} }`) })
    await site.staf(['-g', '^a', '--bail'])
    site.write({ 'test/new.test.ts': 'export class New { added() {} }' })
    const { stdout, report } = await site.run(['--resume'])
    assert.match(stdout, /Resuming the run of .*, with 1 of 2 tests left/)
    assert.match(report.warnings[0], /chosen by --grep \(\^a\), and keeps to those. This command asks for all tests/)
    assert.match(report.warnings[1], /changed since the resumed run began: test\/new\.test\.ts\./)
  }

  async testsWhoseIdsMaskAlikeStayApartInReportsHistoryAndCommands() {
    const site = project({
      'staf.config.ts': config(`secrets: ['PASSWORD']`),
      'test/a.test.ts': suite(`const P = process.env.PASSWORD
        export class A { @each([{ sent: encodeURIComponent(P) }, { sent: P }]) logsIn({ sent }) { assert.notEqual(sent, P) } }`),
    })
    const options = { env: { PASSWORD: 'p@ss-word-1' } }
    const [plain, numbered] = (await site.run(['--workers', '1'], options)).report.tests
    assert.deepEqual([plain.outcome, numbered.outcome, numbered.id], ['passed', 'failed', `${plain.id} (2)`])
    for (const args of [['--last-failed'], [numbered.id]]) {
      const { tests } = (await site.run(args, options)).report
      assert.deepEqual(
        tests.map(({ id, outcome }) => [id, outcome]),
        [[numbered.id, 'failed']],
      )
    }
  }

  async readsDurationsBeforeItWritesAReportOfThatName() {
    const site = project({ 'test/a.test.ts': 'export class A { a() {} }', 'last.json': '{ "tests": [] }' })
    assert.equal(
      (await site.staf(['--shard', '1/1', '--durations', 'last.json', '--reporter', 'json=last.json'])).exit,
      0,
    )
  }

  async aPassUnderAnotherVarOrLayerClearsNoFailure() {
    const site = project({
      'staf.config.ts': config('environments: { ci: {} }'),
      'test/a.test.ts': suite(`export class A { fine() {} login() { ${FAILS} } @dependsOn('login') pays() {} }`),
    })
    const rerun = async (...args) =>
      Object.keys((await site.run(['--last-failed', '--pass-with-no-tests', ...args], FIXED)).outcomes)
    for (const args of [[], ['--var', 'site=eu']]) assert.equal((await site.staf(args)).exit, 1)
    for (const args of [['--with', 'ci'], ['--var', 'site=eu'], []]) {
      assert.deepEqual(await rerun(...args), ['login', 'pays'])
      assert.deepEqual(await rerun(...args), [])
    }
  }

  keepsTheListsOfTheLastTwentyLayers() {
    const stored = new Map()
    const builds = Array.from({ length: 22 }, (_, n) => ({ vars: [`build=${n}`] }))
    for (const [n, info] of builds.entries()) {
      const error = { name: 'Error', message: 'no', stack: '', file: `${n}.ts` }
      updatePendingReruns(stored, recordOf(info, [{ type: 'runError', error }]), [], 1)
      stored.delete(error.file)
    }
    const kept = builds.flatMap((info) => [...pendingUnder(stored, info).keys()])
    assert.deepEqual([kept.length, kept[0], kept.at(-1)], [20, '2.ts', '21.ts'])
  }
}
