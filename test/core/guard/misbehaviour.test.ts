import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, isAlive, project, suite, until } from '../../support/project'
import { BOTH_WAYS, errorsOf, messagesOf } from './checks'

export class MisbehaviourTest {
  @each(BOTH_WAYS)
  async eachFaultGoesToItsOwnTest({ args }) {
    const { exit, outcomes, test, trace, report } = await project({
      'staf.config.ts': config(
        `fixtures: { shared: fixture({ scope: 'worker' }, () => { traced('bystander').then(() => { throw new Error('of no test') }) }) }`,
      ),
      'test/a.test.ts': suite(`export class A {
        async exits() { try { process.exit(0) } catch {} }
        @timeout(Infinity) async neverSettles(_, t) { t.onCleanup(() => trace('cleanup')); await new Promise(() => {}) }
        async rejectsLate({ shared }) { traced('bystander').then(() => { trace('rejected'); throw new Error('late') }) }
        @timeout(200) async goesOn(_, t) { await traced('bystander'); console.log('from the grave'); trace('aborted', t.signal.aborted) }
        async bystander() { trace('bystander'); await traced('rejected'); await traced('aborted true') }
        async last() { setTimeout(() => { throw new Error('after the end') }, 30) }
      }`),
    }).run(args)
    const { bystander, ...others } = outcomes
    assert.deepEqual([exit, bystander, new Set(Object.values(others))], [1, 'passed', new Set(['broken'])])
    assert.match(messagesOf(test('exits')), /process\.exit\(0\) was called/)
    assert.match(messagesOf(test('neverSettles')), /can never settle/)
    assert.deepEqual(
      ['rejectsLate', 'last'].flatMap((name) => errorsOf(test(name)).map(({ phase, message }) => [phase, message])),
      [
        ['uncaught', 'late'],
        ['uncaught', 'after the end'],
      ],
    )
    assert.deepEqual([trace[0], test('bystander').attempts[0].stdout], ['cleanup', ''])
    assert.deepEqual(
      report.errors.map(({ message }) => message),
      ['of no test'],
    )
  }

  async aWorkerWaitsForTheTestThatCanEndAWaitAndAHookThatHangsIsFound() {
    const { exit, outcomes, report } = await project({
      'staf.config.ts': config(
        `workers: 1, threadCount: 2, timeout: Infinity,
         analyze: (test) => test.testProperties.testName === 'waits' && new Promise(() => {})`,
      ),
      'test/a.test.ts': `let open; const gate = new Promise((resolve) => { open = resolve })
        export class A { async waits() { await gate } async between() {} async opens() { open() } }`,
    }).run()
    assert.deepEqual([exit, outcomes], [1, { waits: 'passed', between: 'passed', opens: 'passed' }])
    assert.match(report.errors[0].message, /analyze hook .*can never settle/)
  }

  @each(BOTH_WAYS)
  async leaksAreNamedAndEndedButADaemonIsLeft({ args }, t) {
    const { exit, output, trace } = await project({
      'test/a.test.ts': `import { spawn } from 'node:child_process'; import net from 'node:net'
        export class A { async leaks() {
          setInterval(() => {}, 1000)
          net.createServer().listen(0, '127.0.0.1')
          const daemon = spawn('sleep', ['60'], { detached: true, stdio: 'ignore' })
          daemon.unref()
          trace(daemon.pid)
          trace(spawn('sleep', ['601'], { detached: true }).pid)
          const shell = spawn('sh', ['-c', 'sleep 602 & echo $!; wait'])
          trace(await new Promise((resolve) => shell.stdout.once('data', (text) => resolve(Number(text)))))
        } }`,
    }).run(args)
    const [daemon, ...leaked] = trace
    t.onCleanup(() => isAlive(daemon) && process.kill(Number(daemon)))
    assert.equal(exit, 0)
    for (const name of ['1 timer', '1 server', 'the process "sleep 601" of A.leaks'])
      assert.ok(output.includes(name), name)
    assert.doesNotMatch(output, /"sleep 60"/)
    await until(() => !leaked.some(isAlive))
    assert.ok(isAlive(daemon))
  }
}
