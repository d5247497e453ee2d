import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project, suite } from '../../support/project'

const TESTS = `export class A { @quarantine('bug 7') login() { assert.fail('down') } pays() {} ships() {} }`
const failed = `result.status === 'failed'`

const CUTS = [
  { name: 'run.stop', settings: `analyze(test, result, tests, run) { if (${failed}) run.stop() }` },
  { name: 'an emptied queue', settings: `analyze(test, result, tests) { if (${failed}) tests.length = 0 }` },
  {
    name: 'a skip mark',
    settings: `analyze(test, result, tests) { if (${failed}) tests[1].testProperties.skip = true }`,
  },
  { name: 'a stop hook that counts', settings: `stop: (result) => (globalThis.seen ||= ${failed})` },
]

export class QuarantineVerdictTest {
  @each(CUTS)
  async failsARunWhoseOtherTestsWereCutBy({ settings }) {
    const { exit, report } = await project({ 'staf.config.ts': config(settings), 'test/a.test.ts': suite(TESTS) }).run()
    assert.equal(exit, 1)
    assert.match(
      report.errors[0].message,
      /^A\.login is in quarantine, but its failure kept .* from running: .*A\.ships/,
    )
  }

  async followsAChainOfDependenciesAndSparesQuarantinedDependents() {
    const site = project({
      'test/a.test.ts': suite(`export class A {
        @quarantine('bug 7') login() { assert.fail('down') }
        @quarantine('bug 7') @dependsOn('login') pays() {}
        @dependsOn('pays') ships() {}
        other() {}
      }`),
    })
    const { exit, report, test } = await site.run()
    assert.deepEqual([exit, test('ships').attempts[0].blockedBy], [1, test('login').id])
    assert.match(report.errors[0].message, /from running: A\.ships\. /)
    assert.equal((await site.run(['-g', 'pays|other'])).exit, 0)
  }

  async warnsOfALaterCutThatItCannotTrace() {
    const settings = `analyze(test, result, tests) { if (test.testProperties.testName === 'pays') tests.length = 0 }`
    const site = project({ 'staf.config.ts': config(settings), 'test/a.test.ts': suite(TESTS) })
    const { exit, report } = await site.run()
    assert.equal(exit, 0)
    assert.match(report.warnings[0], /A hook kept tests from running \(A\.ships\).*in quarantine \(A\.login\)/)
    assert.equal((await site.run(['--strict'])).exit, 1)
  }
}
