import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, isAlive, project, suite, until } from '../../support/project'
import { BLOCK, BOTH_WAYS, errorsOf, messagesOf, SHORT_WAITS } from './checks'

const IMPORTS = `import { execSync } from 'node:child_process'; import fs from 'node:fs'`
const FIFO = `execSync('mkfifo pipe' + process.pid); fs.readFileSync('pipe' + process.pid)`

export class BlockedEventLoopTest {
  async aWorkerIsReplacedAndTheLoopIsNamed() {
    const { exit, outcomes, test, trace } = await project({
      'test/a.test.ts': suite(`export class A {
        @timeout('2s') async loops(_, t) { console.log('so far'); await traced('beside'); await t.step('pay', () => { for (;;) {} }) }
        async beside() { if (nth('beside') === 1) await sleep(60_000) }
        @timeout(300) @dependsOn('beside') async loopsLater() { setTimeout(() => { ${BLOCK} }, 50) }
      }`),
    }).run(['--workers', '1', '--threads', '2'], SHORT_WAITS)
    assert.deepEqual([exit, outcomes.loops, outcomes.beside, outcomes.loopsLater], [1, 'broken', 'passed', 'broken'])
    const [{ stdout, errors }] = test('loops').attempts
    assert.match(errors[0].message, /^A\.loops timed out after 2 s in the body, in step "pay": it blocks/)
    assert.match(errors[0].stack.split('\n')[1], /a\.test\.ts:3:/)
    assert.equal(stdout, 'so far\n')
    assert.equal(test('beside').attempts.length, 1)
    assert.match(messagesOf(test('loopsLater')), /had ended, but its code went on/)
    assert.deepEqual(trace, ['beside', 'beside'])
  }

  async oneProcessWritesItsReportsAndCanBeResumed() {
    const site = project({
      'test/a.test.ts': suite(`export class A {
        async first() {}
        @timeout(300) async starves() { for (;;) await Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20) }
        async last() { trace('last') }
      }`),
    })
    const { exit, outcomes, stdout, stderr } = await site.run([], SHORT_WAITS)
    assert.deepEqual([exit, stderr, outcomes], [1, '', { first: 'passed', starves: 'broken', last: 'notRun' }])
    assert.match(stdout, /a\.test\.ts:4/)
    assert.deepEqual((await site.run(['--resume'])).outcomes, { first: 'passed', starves: 'broken', last: 'passed' })
  }

  @each(BOTH_WAYS)
  async aChildProcessThatIsWaitedForIsKilled({ args }) {
    const site = project({
      'test/a.test.ts': suite(`${IMPORTS}; export class A {
        @timeout(300) async waits(_, t) { t.onCleanup(() => trace('cleanup')); execSync('echo $$ > pid; exec sleep 600') }
        async next() {}
      }`),
    })
    const { outcomes, test, trace } = await site.run(args, SHORT_WAITS)
    assert.deepEqual([outcomes, trace], [{ waits: 'broken', next: 'passed' }, ['cleanup']])
    assert.match(errorsOf(test('waits'))[0].message, /timed out after 300 ms .* waited for a child process/)
    assert.match(errorsOf(test('waits'))[0].stack, /a\.test\.ts:3:/)
    assert.ok(!isAlive(site.read('pid').trim()))
  }

  async aNativeBlockCostsAWorkerOrEndsTheOnlyProcess() {
    const files = {
      'test/a.test.ts': suite(`${IMPORTS}; export class A { @timeout(300) async reads() { ${FIFO} } async next() {} }`),
    }
    const [inWorker, alone] = await Promise.all([
      project(files).run(['--workers', '1'], SHORT_WAITS),
      project(files).staf([], SHORT_WAITS),
    ])
    assert.deepEqual(inWorker.outcomes, { reads: 'broken', next: 'passed' })
    assert.match(messagesOf(inWorker.test('reads')), /cannot be interrupted/)
    assert.equal(alone.exit, 'SIGKILL')
    assert.match(alone.stderr, /cannot be interrupted\. Running: A\.reads\./)
  }

  async aFrozenWorkerIsKilled() {
    const { outcomes, test } = await project({
      'test/a.test.ts': suite(
        `export class A { @timeout(300) async freezes() { process.kill(process.pid, 'SIGSTOP') } async next() {} }`,
      ),
    }).run(['--workers', '1'], SHORT_WAITS)
    assert.deepEqual(outcomes, { freezes: 'broken', next: 'passed' })
    assert.match(messagesOf(test('freezes')), /frozen past the deadline/)
  }

  @each(BOTH_WAYS)
  async aSignalEndsARunThatIsStuckWithNoDeadline({ args }) {
    const site = project({
      'test/a.test.ts': suite(`export class A {
        @timeout(Infinity) async loops() { trace(process.pid); ${BLOCK} }
        async last() {}
      }`),
    })
    const { child, done } = site.start([...args, '--reporter', 'json=report.json'])
    const [pid] = await until(() => site.trace().length > 0 && site.trace())
    // The watchdog's thread may start after the first test does.
    const repeat = setInterval(() => args.length === 0 && child.kill('SIGINT'), 3000)
    child.kill('SIGINT')
    const { exit, outcomes, test } = site.withReport(await done.finally(() => clearInterval(repeat)))
    assert.deepEqual([exit, outcomes, isAlive(pid)], [130, { loops: 'broken', last: 'notRun' }, false])
    assert.match(messagesOf(test('loops')), /^Interrupted: the run got SIGINT/)
  }

  @each(BOTH_WAYS)
  async aSlowExitSaysNothingOfADebugger({ args }) {
    const { exit, output } = await project({
      'test/a.test.ts': suite(`export class A {
        async exitsSlowly() { process.on('exit', () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500)) }
      }`),
    }).staf(args, SHORT_WAITS)
    assert.deepEqual([exit, /debugger/.test(output)], [0, false])
  }

  @each(BOTH_WAYS)
  async noDeadlineFiresUnderADebugger({ args }) {
    const { outcomes } = await project({
      'staf.config.ts': config(
        'timeout: 50',
        `if (!process.env.STAF_WORKER) require('node:inspector').open(0, '127.0.0.1')`,
      ),
      'test/a.test.ts': `${IMPORTS}; export class A { async paused() { await sleep(100); execSync('sleep 2') } }`,
    }).run(args, SHORT_WAITS)
    assert.deepEqual(outcomes, { paused: 'passed' })
  }

  async ctrlCAtABreakpointRunsTheTeardowns() {
    const at = project({
      'staf.config.ts': config('', `require('node:inspector').open(0, '127.0.0.1')`),
      'debugger.cjs': `const session = new (require('node:inspector').Session)()
        session.connectToMainThread()
        session.on('Debugger.paused', () => trace('paused'))
        session.on('Debugger.resumed', () => setImmediate(() => session.disconnect()))
        session.post('Debugger.enable', () => trace('attached'))
        setInterval(() => {}, 1000)`,
      'test/a.test.ts': `export class A { async paused(_, t) {
        t.onCleanup(() => sleep(1).then(() => trace('cleaned')))
        new (require('node:worker_threads').Worker)('./debugger.cjs').unref()
        await traced('attached')
        debugger
        await sleep(600_000)
      } }`,
    })
    const { child, done } = at.start()
    await until(() => at.trace().includes('paused'))
    child.kill('SIGINT')
    const { exit, trace } = await done
    assert.deepEqual([exit, trace], [130, ['attached', 'paused', 'cleaned']])
  }
}
