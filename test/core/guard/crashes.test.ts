import assert from 'node:assert/strict'
import { config, isAlive, project, suite, until } from '../../support/project'
import { BLOCK, errorsOf, messagesOf } from './checks'

/** From another process, so that the worker cannot tell who asked for it. */
const signalSelf = (name) =>
  `require('node:child_process').execSync('kill -${name} ' + process.pid); await sleep(60_000)`

export class WorkerDeathTest {
  async theCauseOfACrashIsFoundByRunningEachTestAlone() {
    const { exit, outcomes, test, trace, output } = await project({
      'test/a.test.ts': suite(`export class A {
        async culprit() { trace('culprit'); await traced('innocent'); console.log('last words'); ${signalSelf('KILL')} }
        async innocent(_, t) { if (nth('innocent') === 1) await sleep(60_000); assert.equal(t.attempt, 1) }
      }`),
    }).run(['--workers', '1', '--threads', '2'])
    assert.deepEqual([exit, outcomes], [1, { culprit: 'broken', innocent: 'passed' }])
    assert.deepEqual(trace.toSorted(), ['culprit', 'culprit', 'innocent', 'innocent'])
    const [attempt, ...more] = test('culprit').attempts
    assert.deepEqual([more, attempt.stdout, attempt.errors[0].phase], [[], 'last words\n', 'crash'])
    assert.match(output, /A worker was ended by SIGKILL while it ran A\.culprit, A\.innocent/)
  }

  async oneKillFromOutsideFailsNoTestAndACertainCauseRunsOnce() {
    const { outcomes, test, trace } = await project({
      'test/a.test.ts': suite(`export class A {
        async exits() { trace('exits'); process.reallyExit(0) }
        async unlucky() { if (nth('unlucky') === 1) { ${signalSelf('KILL')} } }
        @retries(1) async killsItself() { if (nth('kills') === 1) process.kill(process.pid, 'SIGKILL') }
      }`),
    }).run(['--workers', '1'])
    assert.deepEqual(outcomes, { exits: 'broken', unlucky: 'passed', killsItself: 'flaky' })
    assert.deepEqual(trace, ['exits', 'unlucky', 'unlucky', 'kills', 'kills'])
    assert.match(messagesOf(test('exits')), /its worker exited with code 0/)
    assert.match(errorsOf(test('killsItself'))[0].stack, /ended its worker with SIGKILL[\s\S]*a\.test\.ts:5:/)
  }

  async runningOutOfMemoryIsNamed() {
    const site = project({
      'test/a.test.ts': `export class A { async eats() { for (const all = []; ; ) all.push(new Array(1e6).fill(0)) } async next() {} }`,
    })
    const command = ['--max-old-space-size=64', site.at('node_modules/staf/dist/cli.js')]
    const { outcomes, test } = await site.run(['--workers', '1'], { command })
    assert.deepEqual(outcomes, { eats: 'broken', next: 'passed' })
    assert.match(messagesOf(test('eats')), /ran out of memory/)
  }

  async aCrashInATeardownFailsTheRun() {
    const { exit, outcomes, report } = await project({
      'test/a.test.ts': `export class A { static afterAll() { process.reallyExit(0) } async a() {} }
        export class B { async b() {} }`,
    }).run(['--workers', '1'])
    assert.deepEqual([exit, outcomes], [1, { a: 'passed', b: 'passed' }])
    assert.match(report.errors[0].message, /exited with code 0 during an afterAll/)
  }

  async aWorkerThatCannotStartEndsTheRun() {
    const faults = [
      [`throw new Error('no licence')`, /could not start: no licence/],
      ['process.reallyExit(3)', /could not start: it exited with code 3/],
    ] as const
    for (const [fault, message] of faults) {
      const { exit, outcomes, report, trace } = await project({
        'staf.config.ts': config('workers: 1', `if (process.env.STAF_WORKER) { trace('start'); ${fault} }`),
        'test/a.test.ts': 'export class A { async a() {} async b() {} }',
      }).run()
      assert.deepEqual([exit, outcomes, trace], [1, { a: 'notRun', b: 'notRun' }, ['start']])
      assert.match(report.errors[0].message, message)
    }
  }

  async workersAndServicesEndWithAParentThatIsKilled() {
    const child = `require('node:child_process').spawn('sleep', ['600']).pid`
    const site = project({
      'service.cjs': `trace(process.pid); console.log('up'); setInterval(() => {}, 1000)`,
      'staf.config.ts': config(
        `workers: 2, timeout: Infinity, services: { shop: { command: 'node service.cjs', ready: { output: /up/ } } }`,
      ),
      'test/a.test.ts': `export class A {
        async waits() { trace(process.pid); trace(${child}); await sleep(600_000) }
        async loops() { trace(process.pid); trace(${child}); ${BLOCK} }
      }`,
    })
    const run = site.start()
    await until(() => site.trace().length === 5)
    run.child.kill('SIGKILL')
    assert.equal((await run.done).exit, 'SIGKILL')
    await until(() => !site.trace().some(isAlive))
  }
}
