import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { each } from 'staf'
import { config, project, suite } from '../../support/project'

/** The most of these spans that were open at once. */
function mostAtOnce(trace, pattern) {
  let open = 0
  return Math.max(...trace.filter((line) => pattern.test(line)).map((line) => (open += line.startsWith('+') ? 1 : -1)))
}

const chain = suite(`export class A {
  @dependsOn('signsUp') @lock('db') async logsIn() { trace('logsIn') }
  @retries({ count: 1, delay: 30 }) async signsUp() { assert.equal(nth('signsUp'), 2) }
  @test('pays "now" \\\\ <b>') async pays() { assert.fail() }
  @dependsOn('pays') async refunds() { trace('refunds') }
  @dependsOn('refunds') @exclusive async audits() { trace('audits') }
}`)

export class TogetherTest {
  @each([{ workers: '0' }, { workers: '2' }])
  async locksAndSerialClassesHold({ workers }) {
    const { staf } = project({
      'staf.config.ts': config(`threadCount: 4, serial: true, locks: { db: 2 }`),
      'test/a.test.ts': suite(`const rows = [1, 2, 3, 4].map((n) => ({ n }))
        @serial(false) export class Free {
          @lock('db') @each(rows) async db({ n }) { trace('+db'); nth('in'); await traced('in', 2); await sleep(20); trace('-db') }
          @exclusive async alone() { await span('alone') }
        }
        export class Steps { @each(rows) async step({ n }) { await span('step' + n) } }`),
    })
    const { exit, trace } = await staf(['--workers', workers])
    assert.deepEqual([exit, mostAtOnce(trace, /db/), mostAtOnce(trace, /step/)], [0, 2, 1])
    assert.deepEqual(
      trace.filter((line) => line.startsWith('+step')),
      ['+step1', '+step2', '+step3', '+step4'],
    )
    const before = trace.slice(0, trace.indexOf('+alone')).filter((line) => line !== 'in')
    assert.equal(before.filter((line) => line.startsWith('+')).length * 2, before.length)
    assert.equal(trace[trace.indexOf('+alone') + 1], '-alone')
  }

  async dependentsFollowTheFinalOutcomeAndBringTheirPrerequisites() {
    const { run } = project({
      'test/a.test.ts': chain,
      'test/b.test.ts': suite(`export class B { @dependsOn('A.logsIn') async shops() { trace('shops') } }`),
    })
    const all = await run(['--threads', '4'])
    assert.deepEqual(Object.values(all.outcomes), ['passed', 'flaky', 'failed', 'skipped', 'skipped', 'passed'])
    assert.equal(all.test('audits').attempts[0].skipReason, 'it depends on A.refunds, which was skipped')
    assert.deepEqual((await run(['test/b.test.ts'])).trace, ['signsUp', 'signsUp', 'logsIn', 'shops'])
  }

  async aCycleOrAnUnknownNameStopsTheRunBeforeItStarts() {
    const { staf, write } = project({
      'staf.config.ts': config(`schedule: (tests) => tests.map(({ testProperties: own, ...test }) =>
        ({ ...test, testProperties: own.after ? { ...own, dependsOn: own.after } : own }))`),
    })
    const mistakes = {
      "@dependsOn('b') async a() {} @dependsOn('a') async b() {}":
        /a\.test\.ts:2: dependsOn forms a cycle: A\.a -> A\.b -> A\.a/,
      "@dependsOn('b') async a() {} @property('after', 'a') async b() {}": /dependsOn forms a cycle: A\.a -> A\.b/,
      "@dependsOn('fien') async a() {}": /A\.a depends on "fien", but there is no such test\. Did you mean "fine"\?/,
    }
    for (const [methods, message] of Object.entries(mistakes)) {
      write({ 'test/a.test.ts': suite(`export class A { async fine() { trace('ran') } ${methods} }`) })
      const got = await staf()
      assert.deepEqual([got.exit, got.trace], [1, []])
      assert.match(got.output, message)
    }
  }

  async graphDrawsDependenciesAndLocks(_, t) {
    const { staf } = project({ 'test/a.test.ts': chain })
    const mermaid = (await staf(['graph', '--format', 'mermaid'])).stdout
    for (const line of ['t1 --> t0', 't0 -.- lock0', 't2["pays #34;now#34; #92; #60;b#62;"]'])
      assert.ok(mermaid.includes(line), line)
    const drawn = spawnSync('dot', ['-Tsvg'], { input: (await staf(['graph'])).stdout, encoding: 'utf8' })
    if (drawn.error && !process.env.CI) t.skip('Graphviz is not installed')
    assert.equal(drawn.stderr, '')
    for (const text of ['pays &quot;now&quot; \\ &lt;b&gt;', 'lock db (1)', 'audits (exclusive)', 't1&#45;&gt;t0'])
      assert.ok(drawn.stdout.includes(text), text)
  }
}
