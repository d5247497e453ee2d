import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'

const withPlugins = (plugins, head = '', keys = '') =>
  project({
    'staf.config.ts': config(`plugins: [${plugins}], ${keys}`, head),
    'test/a.test.ts': suite(`export class A { async a() { assert.ok(!process.env.FAIL) } async b() {} }`),
  })

export class PluginVerdictsTest {
  async aProblemFailsTheRunInEveryReportWhateverExitSays() {
    const site = withPlugins(
      `{ name: 'enough', verdict: async ({ tests, exitCode }) => [tests.length + ' tests, exit ' + exitCode] }, { name: 'odd', verdict: () => false }`,
      '',
      'exit: () => 0',
    )
    const got = await site.run(['--reporter', 'junit=junit.xml'])
    assert.deepEqual([got.exit, got.report.exitCode, (await site.staf(['report'])).exit], [1, 1, 1])
    assert.match(site.read('junit.xml'), /enough.* fails the run: 2 tests, exit 0/)
    assert.match(got.output, /verdict hook of the plugin "odd" threw: it must return an array/)
  }

  async aPluginCanStopARunButNotPassIt() {
    const site = withPlugins(
      `{ name: 'kind', stop: () => true, verdict(report) { report.tests[0].outcome = 'passed'; return [] } }`,
    )
    const got = await site.run([], { env: { FAIL: '1' } })
    assert.deepEqual([got.exit, got.outcomes], [1, { a: 'failed', b: 'notRun' }])
  }

  async aClassMayHaveStateButNoKeyOfTheConfig() {
    const site = withPlugins(
      'process.env.FAIL ? new Gate() : new Counter()',
      `class Counter { name = 'c'; calls = 0 }; class Gate extends Counter { exit() { return 1 } }`,
    )
    assert.equal((await site.staf()).exit, 0)
    const { exit, output } = await site.staf([], { env: { FAIL: '1' } })
    assert.equal(exit, 2)
    assert.match(output, /only a config can have the key "exit"/)
  }
}
