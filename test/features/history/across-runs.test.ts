import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'

const mixed = suite(`export class A {
  async fine() { trace('fine') }
  async slow() { trace('slow'); await sleep(1500) }
  async bad() { trace('bad'); assert.ok(process.env.FIXED) }
}`)

export class AcrossRunsTest {
  async historyOrdersAndChoosesTestsForEachEnvironment() {
    const { staf } = project({
      'staf.config.ts': config(`order: process.env.ORDER, environments: { other: {} },
        schedule: (tests, run) => (console.error(tests.map((test) => run.history(test).failures).join()), tests)`),
      'test/a.test.ts': mixed,
    })
    await staf()
    const listed = async (args, ORDER?) =>
      (await staf(['list', ...args], { env: { ORDER } })).output
        .match(/\w+(?=\n)/g)
        .slice(0, -1)
        .join(' ')
    assert.equal(await listed([], 'failed-first'), '0 bad fine slow')
    assert.match(await listed([], 'slowest-first'), /^\d slow /)
    assert.equal((await staf(['--last-failed', '-e', 'other'])).exit, 1)
    const fixed = await staf(['--last-failed'], { env: { FIXED: '1' } })
    assert.deepEqual([fixed.exit, fixed.trace, fixed.stderr], [0, ['bad'], '1\n'])
  }

  async lastFailedFindsCopiesAndIdsThatHoldASecret() {
    const { staf } = project({
      '.env': 'TOKEN=hunter2',
      'staf.config.ts': config(`secrets: ['TOKEN'], schedule: (tests) =>
        tests.flatMap((test) => [test, { ...test, id: test.id + '@firefox', testProperties: { ...test.testProperties, firefox: true } }])`),
      'test/a.test.ts': suite(`export class A {
        @test async pay() { trace('pay') }
        @test('pay hunter2') async secret(_, t) { trace('secret'); assert.ok(!t.properties.firefox) }
      }`),
    })
    await staf()
    assert.deepEqual((await staf(['--last-failed'])).trace, ['secret', 'secret'])
  }

  async aShuffleCanBeRepeatedFromItsPrintedSeed() {
    const { staf } = project({
      'test/a.test.ts': suite(
        `export class A { @each([...'abcdefghijklmnop'].map((n) => ({ n }))) async row({ n }) { trace(n) } }`,
      ),
    })
    const first = await staf(['--shuffle'])
    assert.notDeepEqual(first.trace, first.trace.toSorted())
    assert.deepEqual((await staf(['--shuffle', first.stdout.match(/(?:seed|shuffle) (\d+)/)[1]])).trace, first.trace)
  }

  async repeatRunsCopiesSideBySideAndAFailedCopyFailsTheRun() {
    const { run } = project({
      'test/a.test.ts': suite(
        `export class A { async wobbly() { const n = nth('in'); await traced('in', 4); assert.notEqual(n, 2) } }`,
      ),
    })
    const got = await run(['--repeat', '4', '--threads', '4'])
    assert.deepEqual([got.exit, got.report.summary.passed, got.report.summary.failed], [1, 3, 1])
    assert.match(got.stdout, /75%/)
  }

  async aFlakyTestEntersQuarantineAndOneThatAlwaysFailsDoesNot() {
    const { staf, run } = project({
      'staf.config.ts': config(`retries: 1, quarantine: { flakeRate: 0.5, minRuns: 2 }`),
      'test/a.test.ts': suite(`export class A {
        async wobbly(_, t) { assert.ok(t.attempt > 1 && !process.env.WORSE) }
        async bug() { assert.fail() }
      }`),
    })
    await staf()
    await staf()
    assert.deepEqual(
      JSON.parse((await staf(['flaky', '--json'])).stdout).tests.map(({ id }) => id),
      ['test/a.test.ts::A::wobbly'],
    )
    const worse = await run(['-g', 'wobbly'], { env: { WORSE: '1' } })
    assert.deepEqual([worse.exit, worse.outcomes], [0, { wobbly: 'failed' }])
    assert.equal((await staf()).exit, 1)
  }

  async shardsMergeAndAMissingRepeatedOrForeignOneFails() {
    const { staf, run, read, write } = project({ 'test/a.test.ts': mixed.replace('1500', '0') })
    const shard = (name, file, ...more) =>
      staf(['--shard', name, '--reporter', `journal=${file}`, ...more], { env: { FIXED: '1' } })
    const runs = [await shard('1/2', 'one'), await shard('2/2', 'two')]
    assert.deepEqual(runs.flatMap(({ trace }) => trace).sort(), ['bad', 'fine', 'slow'])
    assert.equal((await shard('2/2', 'foreign', '-g', 'fine')).exit, 0)
    const whole = await run(['report', 'two', 'one'])
    assert.deepEqual([whole.exit, whole.report.summary.passed], [0, 3])
    const mistakes = {
      one: /Shard 2\/2 is missing/,
      'one two two': /Shard 2\/2 is repeated/,
      'one foreign': /not shards of one run/,
    }
    for (const [files, message] of Object.entries(mistakes)) {
      const got = await run(['report', ...files.split(' ')])
      assert.equal(got.exit, 1)
      assert.match(got.report.errors[0].message, message)
    }
    await staf(['--shard', '1/2', '--reporter', 'journal=one'])
    const error = { name: 'SyntaxError', message: 'met by every shard', stack: '', file: 'test/b.test.ts' }
    for (const file of ['one', 'two'])
      write({ [file]: `${read(file)}${JSON.stringify({ type: 'runError', error })}\n` })
    const red = await run(['report', 'one', 'two'])
    assert.deepEqual([red.exit, red.report.errors.length], [1, 1])
  }
}
