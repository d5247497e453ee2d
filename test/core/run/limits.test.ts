import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project, stafBin, suite } from '../../support/project'
import { BOTH_WAYS } from '../guard/checks'

/** The test's own timeout caps the time. */
const SMALL_HEAP = { command: ['--max-old-space-size=200', stafBin] }
const SHARED = `const shared = () => Array.from({ length: 11 }).reduce((inner) => Object.fromEntries([...'abcdefghij'].map((key) => [key, inner])), 1)`

const depthOf = (steps) => Math.max(0, ...steps.map((step) => 1 + depthOf(step.steps)))

export class LimitsTest {
  @each(BOTH_WAYS)
  async hugeInputsAreCutAndKeepTheirResults({ args }) {
    const { outcomes, test } = await project({
      'staf.config.ts': config(
        `timeout: '2m', vars: { shared: shared() }, environments: { one: { vars: { shared: shared() } } }`,
        SHARED,
      ),
      'test/a.test.ts': suite(`${SHARED}
      export class A {
        async deep(_, t) { const go = (n) => t.step('level', async () => { await null; n < 6000 ? await go(n + 1) : assert.fail('at the bottom') }); await go(1) }
        async many(_, t) { for (let n = 0; n < 10_005; n++) await t.step('one', () => {}) }
        async long(_, t) { const text = 'x'.repeat(1e7); for (let n = 0; n < 30; n++) await t.step(text + n, () => {}); t.attach(text, ''); t.skip(text) }
        @property('shared', shared()) @property('texts', Array(9000).fill('y'.repeat(30_000))) async holds({ vars }) { assert.ok(vars.shared.a.b); return shared() }
        async nests() { throw [1, 2, 3].reduce((inner) => new AggregateError(Array(50).fill(inner), 'all', { cause: inner }), new Error('m'.repeat(40_000))) }
        async floods() { for (let n = 0; n < 500; n++) Promise.reject(new Error('one of many')); await sleep(50) }
      }`),
    }).run(['--env', 'one', '--reporter', 'junit=junit.xml', ...args], SMALL_HEAP)
    const attemptOf = (name) => test(name).attempts[0]
    assert.deepEqual(outcomes, {
      deep: 'failed',
      many: 'passed',
      long: 'skipped',
      holds: 'passed',
      nests: 'broken',
      floods: 'broken',
    })
    const [, note] = attemptOf('deep').steps
    assert.deepEqual([depthOf(attemptOf('deep').steps), note.status], [50, 'failed'])
    assert.match(note.title, /^\[steps left out: 5950\./)
    assert.equal(attemptOf('many').steps.length, 10_001)
    assert.equal(attemptOf('floods').errors.length, 100)
    for (const name of ['long', 'holds', 'nests']) assert.ok(JSON.stringify(test(name)).length < 5_000_000, name)
  }

  async aRowOrARunFixtureThatIsTooLargeBreaksOnlyItsTest() {
    const { outcomes, test } = await project({
      'staf.config.ts': config(`fixtures: { tree: fixture({ scope: 'run' }, () => shared()) }`, SHARED),
      'test/a.test.ts': suite(`${SHARED}
        export class A { @each(async () => [shared()]) async row() {} async fixture({ tree }) {} async other() {} }`),
    }).run([], SMALL_HEAP)
    assert.deepEqual(outcomes, { row: 'broken', fixture: 'broken', other: 'passed' })
    assert.match(test('row').attempts[0].errors[0].message, /too much in row 1/)
    assert.match(test('fixture').attempts[0].errors[0].message, /it is too large/)
  }

  async aRepeatOrATitleThatIsTooLargeIsRefused() {
    const site = project({
      'test/a.test.ts': suite(`export class A { @each(Array.from({ length: 1000 }, (_, n) => ({ n }))) async a() {} }`),
      'test/b.test.ts': suite(`export class B { @test('b'.repeat(1e7)) async b() {} }`),
    })
    const repeated = await site.staf(['test/a.test.ts', '--repeat', '100000'], SMALL_HEAP)
    assert.equal(repeated.exit, 2)
    assert.match(repeated.output, /--repeat 100000 of 1000 tests makes 100000000 copies/)
    const titled = await site.staf(['test/b.test.ts'], SMALL_HEAP)
    assert.ok(titled.exit !== 0 && titled.output.length < 5000)
    assert.match(titled.output, /a title may have 100000 characters/)
  }

  @each(BOTH_WAYS)
  async anAttachmentThatCannotBeSavedOnlyWarns({ args }) {
    const { outcomes, output } = await project({
      '.staf': '',
      'test/a.test.ts': `export class A {
        async attaches(_, t) { t.attach('one', 'text'); t.attach('two', { path: 'package.json' }) }
        async misses(_, t) { t.attach('three', { path: 'missing.txt' }) }
      }`,
    }).run(args)
    assert.deepEqual(outcomes, { attaches: 'passed', misses: 'broken' })
    assert.deepEqual(output.match(/The attachment "\w+" could not be saved/g), [
      'The attachment "one" could not be saved',
    ])
  }
}
