import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project, suite } from '../../support/project'

const by = ({ report }, field) => Object.fromEntries(report.tests.map((test) => [test.name, field(test)]))

export class KnownIssuesTest {
  @each([{ workers: '0' }, { workers: '1' }])
  async excusesOnlyATestWhoseEveryErrorMatches({ workers }) {
    const site = project({
      'staf.config.ts': config(`retries: 1, bail: 50,
        knownIssues: [{ ticket: 'QA-7', filter: 'tax', error: /no tax/g }, { ticket: 'QA-1', error: 'old', until: '2020-01-01' }],
        environments: { staging: { knownIssues: [{ ticket: 'QA-8', error: 'slow', until: '2999-01-01' }] } }`),
      'test/a.test.ts': suite(`import { softly } from 'staf/assert'
        export class A {
          @tag('tax') async known() { assert.fail('no tax') }
          @tag('tax') async knownToo() { assert.fail('no tax') }
          async outsideTheFilter() { assert.fail('no tax') }
          @tag('tax') async anotherError() { assert.fail('charged twice') }
          @tag('tax') async andACleanup(_, t) { t.onCleanup(() => assert.fail('locked')); assert.fail('no tax') }
          @tag('tax') async amongSoftOnes() { softly(({ that }) => { that('no tax').equalTo(''); that('no total').equalTo('') }) }
          async expired() { assert.fail('old') }
          async ofTheEnvironment() { throw new Error('too slow') }
          @knownIssue('QA-9', { error: 'rounds', when: ({ env }) => env === 'staging' }) async here() { assert.fail('rounds down') }
          @knownIssue('QA-9', { error: 'rounds', when: ({ env }) => env === 'prod' }) async elsewhere() { assert.fail('rounds down') }
          @knownIssue('QA-10', { error: 'gone' }) async mended() {}
        }`),
    })
    const got = await site.run(['-e', 'staging', '--workers', workers])
    assert.equal(got.exit, 1)
    assert.deepEqual(
      by(got, (test) => `${test.outcome} ${test.attempts.length} ${test.knownIssue ?? '-'}`),
      {
        known: 'failed 1 QA-7',
        knownToo: 'failed 1 QA-7',
        outsideTheFilter: 'failed 2 -',
        anotherError: 'failed 2 -',
        andACleanup: 'failed 2 -',
        amongSoftOnes: 'failed 2 -',
        expired: 'failed 2 -',
        ofTheEnvironment: 'broken 1 QA-8',
        here: 'failed 1 QA-9',
        elsewhere: 'failed 2 -',
        mended: 'passed 1 -',
      },
    )
    assert.match(got.output, /QA-1 held until 2020-01-01/)
    assert.deepEqual(got.output.match(/QA-\d+(?= may be fixed)/g), ['QA-10'])
  }

  async aKnownFailureNeitherStopsTheRunNorRunsAgainNorHidesOtherTests() {
    const site = project({
      'staf.config.ts': config(`bail: 1, stop: ({ status }) => status === 'failed',
        analyze(test, { status }, tests, run) { if (status === 'failed') { tests.push(test); run.retry(test, { delay: '1h' }) } }`),
      'test/a.test.ts': suite(`export class A {
        @knownIssue('QA-7', { error: 'no tax' }) async a() { trace('a'); assert.fail('no tax') }
        async b() { trace('b') }
        @tag('late') @dependsOn('a') async c() {}
      }`),
    })
    const got = await site.run(['-f', 'not late', '--reporter', 'junit=junit.xml'])
    assert.deepEqual([got.exit, got.trace, (await site.staf(['report'])).exit], [0, ['a', 'b'], 0])
    assert.match(site.read('junit.xml'), /<skipped[^>]*QA-7/)
    const blocked = await site.run()
    assert.equal(blocked.exit, 1)
    assert.match(blocked.output, /A\.a has the known issue QA-7, but its failure kept .* from running: A\.c/)
    assert.equal((await site.staf(['--in-order', 'test/a.test.ts::A::a'])).exit, 1)
  }

  async anIssueThatWouldExcuseEverythingIsRefused() {
    const site = project({
      'wrong.config.ts': config(
        `knownIssues: [{ ticket: 'A' }, { ticket: 'B', error: 'x', until: '2027-02-30' }, { ticket: 'C', error: 'x', when: 1 }]`,
      ),
      'test/a.test.ts': suite(`export class A { @knownIssue('QA-7', { error: '' }) async a() {} }`),
    })
    const { exit, output } = await site.staf(['-c', 'wrong.config.ts'])
    assert.equal(exit, 2)
    assert.match(
      output,
      /knownIssues\[0\]: error: expected a part.*\n.*knownIssues\[1\]: until: .*\n.*unknown key "knownIssues\[2\]\.when"/,
    )
    assert.match(
      (await site.staf()).output,
      /@knownIssue\(ticket, \{ error \}\): error: expected a part of the message/,
    )
  }
}
