import assert from 'node:assert/strict'
import { appendFileSync, readdirSync } from 'node:fs'
import { KEPT_RUNS } from '../../../src/core/journal/runs'
import { config, project, suite, until } from '../../support/project'

const nightly = suite(`export class A {
  async passes() { trace('passes') }
  async fails() { trace('fails'); assert.ok(process.env.FIXED) }
  async hangs() { trace('hangs'); if (process.env.HANG) await sleep(1e6) }
  @dependsOn('passes') async last() { trace('last') }
  @tag('slow') async filtered() { trace('filtered') }
}`)

const journals = ({ at }) =>
  readdirSync(at('.staf/runs'))
    .filter((name) => name.endsWith('.ndjson'))
    .sort()
    .map((name) => `.staf/runs/${name}`)

async function hung(site, args = []) {
  const started = site.start(['-f', 'not slow', '--timeout', '1h', ...args], { env: { HANG: '1' } })
  await until(() => site.trace().includes('hangs'))
  return started
}

async function killed(site, signal, args = []) {
  const { child, done } = await hung(site, args)
  child.kill(signal)
  return done
}

export class JournalTest {
  async aKilledRunResumesItsOwnPlanAndKeepsItsFailures() {
    const site = project({
      'staf.config.ts': config(
        `schedule: (tests) => (process.env.ONE ? tests.slice(0, 1) : tests),
        exit: (results, stat) => [...results.values()].filter((r) => r.testResult instanceof Error).length * 7 + stat.planned - stat.executed`,
      ),
      'test/a.test.ts': nightly,
    })
    await killed(site, 'SIGKILL')
    appendFileSync(site.at(journals(site)[0]), '{"type":"attemptEn')
    const got = await site.run(['--resume', '-g', 'filtered'], { env: { FIXED: '1', ONE: '1' } })
    assert.deepEqual([got.exit, got.trace], [7, ['hangs', 'last']])
    assert.deepEqual(got.outcomes, { passes: 'passed', fails: 'failed', hangs: 'passed', last: 'passed' })
    const again = await site.staf(['--resume'])
    assert.match(again.output, /no unfinished run to resume/)
    assert.equal(again.trace.length, 5)
    assert.equal(site.read('.staf/.gitignore'), '*\n')
  }

  async anInterruptedAttemptDoesNotCountAgainstItsTest() {
    const site = project({ 'staf.config.ts': config('environments: { other: {} }'), 'test/a.test.ts': nightly })
    assert.equal((await killed(site, 'SIGTERM')).exit, 143)
    assert.equal((await site.staf(['--resume', '-e', 'other'])).trace.length, 5)
    const got = await site.run(['--resume'])
    assert.deepEqual(
      [got.trace, got.outcomes.hangs, got.test('hangs').attempts.length],
      [['hangs', 'last'], 'passed', 1],
    )
  }

  async aShardResumesTwiceWithItsCopiesAndSecretIdsAndIsNotResumedWhileRunning() {
    const site = project({
      '.env': 'TOKEN=hunter2',
      'staf.config.ts': config(`secrets: ['TOKEN'], timeout: '1h'`),
      'test/a.test.ts': suite(`export class A {
        @test('a hunter2') async mine() { trace('mine'); if (nth('mine again') === Number(process.env.HANG)) await sleep(1e6) }
        @test async other() { trace('other') }
      }`),
    })
    const hangsAt = async (HANG, args) => {
      const started = site.start(args, { env: { HANG: String(HANG) } })
      await until(() => site.trace().length === 2 * HANG)
      return started
    }
    const kill = ({ child, done }, signal) => child.kill(signal) && done
    await kill(await hangsAt(2, ['--shard', '1/2', '--repeat', '3']), 'SIGINT')
    // As if hours had passed since the first run began.
    const [first] = journals(site)
    site.write({ [first]: site.read(first).replace(/"startedAt":"\d+/, '"startedAt":"2020') })
    assert.deepEqual((await site.staf(['--resume', '--shard', '2/2'])).trace, ['other'])
    const live = await hangsAt(2, ['--resume', '--workers', '1'])
    const beside = await site.staf(['--resume', '-g', 'other'], { keepTrace: true })
    assert.match(beside.output, /no unfinished run to resume/)
    await kill(live, 'SIGKILL')
    const got = await site.run(['--resume'])
    assert.deepEqual([got.exit, got.trace, got.report.summary.passed], [0, ['mine', 'mine again'], 3])
    assert.match(got.output, /resumes the run of 2020.*others have finished since/)
  }

  async aResumedRunIsRedIfItsPlanLostTests() {
    const site = project({ 'test/a.test.ts': nightly.replace('process.env.FIXED', 'true'), 'test/b.test.ts': 'nope(' })
    await killed(site, 'SIGKILL')
    site.write({
      'test/b.test.ts': 'export class B { fine() {} }',
      'test/a.test.ts': nightly.replace('last()', 'renamed()'),
    })
    const got = await site.run(['--resume'])
    assert.deepEqual([got.exit, got.outcomes.last], [1, 'notRun'])
    assert.deepEqual(
      got.report.errors.map(({ file }) => file),
      ['test/b.test.ts', 'test/a.test.ts'],
    )
  }

  async aLiveRunIsNeitherResumedNorPruned() {
    const site = project({ 'test/a.test.ts': nightly })
    await hung(site)
    const [live] = journals(site)
    for (let n = 0; n < KEPT_RUNS + 3; n++)
      site.write({ [`.staf/runs/30000101T0000${n + 10}.ndjson`]: '', [`.staf/runs/30000101T0000${n + 10}/a.txt`]: '' })
    assert.equal((await site.staf(['--resume'])).trace.length, 5)
    assert.ok(site.exists(live))
    assert.ok(!site.exists('.staf/runs/30000101T000012') && site.exists('.staf/runs/30000101T000013/a.txt'))
  }

  async aNewerOrDamagedJournalIsRefused() {
    const site = project({ 'test/a.test.ts': nightly })
    await killed(site, 'SIGKILL')
    const [file] = journals(site)
    const text = site.read(file)
    site.write({
      [file]: text.replace('"version":1', '"version":2'),
      'stray.ndjson': text.replace(/("attemptEnded","id":")/, '$1x'),
      'holed.ndjson': text.replace('"attemptEnded"', '"attem'),
    })
    // `report` goes first: a run that cannot start becomes the last run.
    for (const args of [['report'], ['--resume']]) {
      const got = await site.staf(args)
      assert.deepEqual([got.exit, got.trace], [2, []])
      assert.match(got.stderr, /is from a newer staf: it has format version 2/)
    }
    for (const name of ['holed.ndjson', 'stray.ndjson'])
      assert.match((await site.staf(['report', name])).stderr, /^\w+\.ndjson:5: the journal is damaged/)
    assert.match((await site.staf(['report', 'package.json'])).stderr, /not a staf journal/)
  }

  async aStateFolderThatCannotBeWrittenOnlyWarns() {
    const got = await project({ '.staf': 'a file', 'test/a.test.ts': 'export class A { async fine() {} }' }).staf()
    assert.equal(got.exit, 0)
    assert.match(got.output, /Warning: This run cannot be resumed/)
  }

  async reportRebuildsTheLastRunAndExitsAsItDid() {
    const site = project({ 'test/a.test.ts': nightly })
    const first = await site.run(['--retries', '1'])
    const rebuilt = await site.run(['report'])
    assert.deepEqual([rebuilt.exit, rebuilt.trace, rebuilt.report], [1, [], first.report])
    await killed(site, 'SIGKILL', ['-g', 'passes|hangs'])
    const cutShort = await site.run(['report'])
    assert.deepEqual([cutShort.exit, cutShort.outcomes], [1, { passes: 'passed', hangs: 'notRun' }])
  }

  async aJournalOfFormatVersionOneStillOpens() {
    const got = await project({}).run(['report', `${__dirname}/journal-v1.ndjson`])
    assert.deepEqual(
      [got.exit, got.outcomes],
      [1, { passes: 'passed', wobbles: 'flaky', fails: 'failed', later: 'skipped' }],
    )
    assert.equal(got.test('passes').attempts[0].steps[0].title, 'pay')
  }
}
