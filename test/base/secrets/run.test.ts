import assert from 'node:assert/strict'
import { each } from 'staf'
import { secretNamesIn } from '../../../config/secrets'
import { BOTH_WAYS } from '../../core/guard/checks'
import { config, project, suite } from '../../support/project'
import { ARGS, assertNoNeedle, assertNothingLeaked, ENV, FILES } from './leaks'

export class SecretsInARunTest {
  @each(BOTH_WAYS)
  async nothingThatIsPrintedOrStoredHoldsOne({ args }) {
    const site = project(FILES)
    const env = { ...ENV, FORCE_COLOR: '1', NO_COLOR: '' }
    assertNothingLeaked(site, await site.run([...ARGS, ...args], { env }))
  }

  async aValueThatOneWorkerSetsIsMaskedInAnothersAttachmentAndChangesNoId() {
    const site = project({
      'staf.config.ts': config(`secrets: ['ROLE'], workers: 2`),
      'test/a.test.ts': suite(`export class A {
        @test async manager() { await traced('other'); process.env.ROLE = 'manager' }
        @test async other(_, t) { trace('other'); await traced('set'); await sleep(200); t.attach('note', 'by the manager') }
        @dependsOn('manager') async next() { trace('set') }
      }`),
    })
    const { exit, outcomes, test } = await site.run(['--strict'])
    assert.deepEqual([exit, outcomes], [0, { manager: 'passed', other: 'passed', next: 'passed' }])
    assert.equal(site.read(test('other').attempts[0].attachments[0].path), 'by the [secret ROLE]')
  }

  async aConfigThatThrowsOrIsRefusedShowsNone() {
    const site = project({
      'throws.config.ts': config(`secrets: ['TOKEN']`, `new URL('postgres://qa:' + process.env.TOKEN + '@db:port')`),
      'wrong.config.ts': config(`['sec' + 'rets']: ['TOKEN'], timeout: process.env.TOKEN`),
    })
    for (const file of ['throws.config.ts', 'wrong.config.ts']) {
      const { exit, output } = await site.staf(['-c', file], { env: ENV })
      assert.deepEqual([exit, output.includes('[secret TOKEN]')], [2, true])
      assertNoNeedle(output, file)
    }
  }

  async namesAreReadFromCodeJsonAndYaml() {
    const sources = [
      `export default { secrets: [\n  'A', // the key\n  "B",\n] }`,
      `const secrets: readonly string[] = ['A', \`B\`]; export default { secrets }`,
      `const MORE = ['B']; const ALL = ['A', ...MORE]; module.exports = { secrets: ALL }`,
      `{ "secrets": ["A"], "environments": { "ci": { "secrets": ["B"] } } }`,
      'secrets:\n  - A\n  - "B"\ntimeout: C',
      'secrets: [A, B]',
    ]
    for (const source of sources) {
      assert.deepEqual(
        secretNamesIn(source)
          .filter((name) => name.length === 1)
          .sort(),
        ['A', 'B'],
        source,
      )
    }
    assert.deepEqual(secretNamesIn(`export default { tags: ['A'] }`), [])
  }
}
