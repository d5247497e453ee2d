import assert from 'node:assert/strict'
import fs from 'node:fs'
import { currentTest, timeout } from 'staf'
import { config, project, until } from '../support/project'

const passing = { 'test/a.test.ts': "export class A { async one() { trace('ran') } async two() {} }" }

@timeout('2m')
export class ReporterTroubleTest {
  async refusesAPathThatCannotBeWrittenBeforeAnyTestRuns() {
    const { staf, read } = project({ ...passing, taken: 'a file', 'old.json': 'the last report' })
    const refusals = [
      ['junit=taken/junit.xml', /Cannot write the junit report .*taken\/junit\.xml: a part of the path is a file/],
      ['html=test', /Cannot write the html report .*test: it is a folder/],
      ['tap=old.json', /The json and tap reporters would both write to .*old\.json/],
    ] as const
    for (const [reporter, message] of refusals) {
      const { exit, trace, stderr } = await staf(['--reporter', 'json=old.json', '--reporter', reporter])
      assert.deepEqual([exit, trace], [2, []])
      assert.match(read('old.json'), /The run could not start/)
      assert.match(stderr, message)
      assert.doesNotMatch(stderr, /^\s+at /m)
    }
  }

  async failsTheRunOnAFullDiskAndWritesTheOtherReports() {
    if (!fs.existsSync('/dev/full')) currentTest().skip('this system has no /dev/full')
    const { exit, stderr, stdout, outcomes } = await project(passing).run(['--reporter', 'junit=/dev/full'])
    assert.deepEqual([exit, outcomes], [1, { one: 'passed', two: 'passed' }])
    assert.equal(stderr, 'staf: could not write the junit report /dev/full: no space is left on the disk (ENOSPC).\n')
    assert.match(stdout, /\n2 passed, 0 failed, 0 skipped\n$/)
  }

  async finishesWhenStdoutIsClosed() {
    const { start, withReport, write, trace } = project({
      'test/a.test.ts': "export class A { async one() { trace('ran'); await traced('closed') } async two() {} }",
    })
    const { child, done } = start(['--reporter', 'json=report.json'])
    await until(() => trace().includes('ran'))
    await new Promise((resolve) => child.stdout.once('close', resolve).destroy())
    write({ 'trace.log': 'closed\n' })
    const { outcomes, stderr } = withReport(await done)
    assert.deepEqual(outcomes, { one: 'passed', two: 'passed' })
    assert.match(stderr, /^staf: .*stdout.*\n$/)
  }

  async finishesWhenReportersThrow() {
    const reporters = `reporters: ['console', new Chat(), { async onEvent({ type }) { if (type === 'runEnded') throw new Error('upload refused') } }]`
    const { exit, stderr, outcomes, stdout } = await project({
      ...passing,
      'staf.config.ts': config(reporters, "class Chat { onEvent() { throw new Error('chat is down') } }"),
    }).run()
    assert.deepEqual([exit, outcomes], [1, { one: 'passed', two: 'passed' }])
    assert.match(stderr, /^staf: the reporter Chat failed: Error: chat is down\n +at .*\(staf\.config\.ts:2:\d+\)\n/)
    assert.equal(stderr.match(/chat is down/g).length, 1)
    assert.match(stderr, /staf: custom reporter 2 failed: Error: upload refused/)
    assert.match(stdout, /2 passed, 0 failed, 0 skipped/)
  }

  async sendsEventsToACustomReporterAndWaitsForIt() {
    const { exit, trace } = await project({
      ...passing,
      'staf.config.ts': config(`reporters: [{ async onEvent(event, run) {
        if (event.type !== 'runEnded') return trace(event.type, run.summary.passed)
        await sleep(50)
        trace('uploaded', event.exitCode)
      } }]`),
    }).staf(['--grep', 'one'])
    const events = ['runStarted 0', 'testsPlanned 0', 'attemptStarted 0', 'ran', 'attemptEnded 1', 'testEnded 1']
    assert.deepEqual([exit, trace], [0, [...events, 'uploaded 0']])
  }

  async leavesNoOldOrHalfWrittenReportWhenKilled() {
    const { staf, at } = project({
      'out/junit.xml': 'green, from an earlier run',
      'test/a.test.ts': "export class A { async dies() { process.kill(process.pid, 'SIGKILL') } }",
    })
    const { exit } = await staf(['--reporter', 'junit=out/junit.xml', '--reporter', 'tap=out/run.tap'])
    assert.deepEqual([exit, fs.readdirSync(at('out'))], ['SIGKILL', []])
  }

  async keepsStdoutForJsonAndSurvivesAnyValue() {
    const { stdout, stderr } = await project({
      'test/a.test.ts': `import { property } from 'staf'
      const loop: any = { big: 10n }
      loop.self = loop
      console.log('loading')
      export class A { @property('loop', Object.freeze(loop)) async odd() { throw loop } }`,
    }).staf([
      '--reporter',
      'json',
      ...['console', 'junit=a.xml', 'html=a.html', 'tap=a.tap', 'allure=a'].flatMap((name) => ['--reporter', name]),
    ])
    const [test] = JSON.parse(stdout).tests
    assert.deepEqual([test.outcome, test.properties.loop], ['broken', { big: '10', self: '[circular]' }])
    assert.match(stderr, /loading.*\n0 passed, 1 failed, 0 skipped\n$/s)
    assert.doesNotMatch(stderr, /^staf:/m)
  }
}
