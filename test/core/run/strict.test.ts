import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'

export class StrictTest {
  async checksFiltersAgainstFilesThatAPathLeftOut() {
    const site = project({
      'staf.config.ts': config('strict: true'),
      'test/a.test.ts': suite(`export class A { @property('type', 'safe') a() {} }`),
      'test/b.test.ts': suite(
        `trace('b loaded'); export class B { @property('type', 'destructive') @tag('te' + 'am') b() {} }`,
      ),
    })
    const only = (filter) => site.run(['test/a.test.ts', '-f', filter])
    const spelled = await only('type != destructive')
    assert.deepEqual([spelled.exit, spelled.trace], [0, []])
    assert.equal((await only('not team')).exit, 0)
    const { exit, outcomes, report } = await only('type != destrutcive and not slwo')
    assert.deepEqual([exit, outcomes], [1, { a: 'passed' }])
    assert.match(report.errors[0].message, /^No test has "destrutcive" as its "type"\. Did you mean "destructive"/)
    assert.match(report.errors[1].message, /^No test has the tag or property "slwo"/)
  }

  async aWorkersWarningIsToldOnceAndFailsOnlyAStrictRun() {
    const site = project({
      'test/a.test.ts': `export class A { async a(_, t) { t.step('late', () => sleep(20)); if (t.attempt === 1) throw new Error('once') } }`,
    })
    const args = ['--workers', '1', '--retries', '1', '--repeat', '2']
    const lenient = await site.run(args)
    assert.deepEqual([lenient.exit, lenient.report.warnings.length], [0, 1])
    const strict = await site.run([...args, '--strict'])
    assert.deepEqual([strict.exit, strict.report.errors.map(({ name }) => name)], [1, ['StrictError']])
  }

  async aNegatedSearchOfNothingPassesWithAWarning() {
    const site = project({
      'test/a.test.ts': `import { anyOf, assertThat, includes, like, matches, not, startsWith, that } from 'staf/assert'
        export class A {
          a() { assertThat(undefined, not(includes('a'))) }
          b() { that(null).not.startsWith('a') }
          c() { assertThat(undefined, not(anyOf(includes('a'), matches(/b/)))) }
          allowed() { assertThat(null, anyOf(undefined, null, not(includes('a')))) }
          field() { assertThat({ note: null }, like({ note: not(startsWith('a')) })) }
        }`,
    })
    const { exit, report } = await site.run()
    assert.deepEqual([exit, report.summary.passed], [0, 5])
    const warned = report.warnings.map((message) => /in A\.(\w+), not\(\) passed/.exec(message)?.[1])
    assert.deepEqual(warned, ['a', 'b', 'c'])
    assert.equal((await site.run(['--strict'])).exit, 1)
  }

  async runTestsSetsTheExitCodeOnlyWhenAskedTo() {
    const site = project({
      'run.cjs': `require('staf/standalone').runTests([class A { a() {} }], JSON.parse(process.argv[2]))`,
    })
    const exitWith = async (options) => (await site.staf([JSON.stringify(options)], { command: ['run.cjs'] })).exit
    const typo = { filter: 'not slwo', strict: true }
    const options = [typo, { ...typo, setExitCode: true }, { ...typo, strict: false, setExitCode: true }]
    assert.deepEqual(await Promise.all(options.map(exitWith)), [0, 1, 0])
  }

  async aDependencyThatChoosesNoTestFailsAPartialRunToo() {
    const projects = `{ setup: { testPath: 'test/setup', filter: 'seed' }, x: { testPath: 'test/x', dependencies: ['setup'] }, y: { testPath: 'test/y' } }`
    const site = project({
      'staf.config.ts': config(`strict: true, projects: ${projects}`),
      'test/setup/a.test.ts': 'export class A { a() {} }',
      'test/x/b.test.ts': 'export class B { b() {} }',
      'test/y/c.test.ts': suite(`export class C { @tag('seed') c() {} }`),
    })
    for (const args of [['--project', 'x'], ['test/x/b.test.ts']]) {
      const { exit, report } = await site.run(args)
      assert.deepEqual([exit, report.errors.length], [1, 1])
      assert.match(report.errors[0].message, /^The project "setup" chooses no test/)
    }
    assert.equal((await site.run(['test/y/c.test.ts'])).exit, 0)
  }
}
