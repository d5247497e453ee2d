// What the code under test does to `process`, as servers and their tests commonly do.
import assert from 'node:assert/strict'
import { each } from 'staf'
import { project } from '../../support/project'
import { BOTH_WAYS, messagesOf } from './checks'

const THROWS_LATER = `setTimeout(() => { throw new Error('boom') }); await sleep(600_000)`

const LISTENERS = [
  { name: 'exits', code: `process.on('uncaughtException', () => process.exit(1))` },
  { name: 'exits first', code: `process.prependListener('uncaughtException', () => process.exit(0))` },
  { name: 'exits later', code: `process.on('uncaughtException', () => { setImmediate(() => process.exit(1)) })` },
  { name: 'throws again', code: `process.on('uncaughtException', (error) => { throw error })` },
  { name: 'is removed', code: `process.removeAllListeners('uncaughtException')` },
  { name: 'is removed with all others', code: `process.removeAllListeners()` },
].flatMap((listener) => BOTH_WAYS.map(({ label, args }) => ({ ...listener, label: `${listener.name} ${label}`, args })))

export class ProcessListenersTest {
  @each(LISTENERS)
  async anUncaughtErrorBreaksOnlyItsTestWhenTheListener({ code, args }) {
    const { exit, outcomes, test, report } = await project({
      'test/a.test.ts': `export class A { async a() { ${code}; ${THROWS_LATER} } async b() {} }`,
    }).run(args)
    assert.deepEqual([exit, outcomes, report.errors], [1, { a: 'broken', b: 'passed' }, []])
    assert.equal(messagesOf(test('a')).match(/boom/g).length, 1)
    assert.ok(test('a').attempts[0].errors.length <= 2)
  }

  @each(BOTH_WAYS)
  async aTestMayTryItsOwnListeners({ args }) {
    const { exit, outcomes, trace } = await project({
      'test/a.test.ts': `export class A {
        async uncaught() {
          const others = process.listeners('uncaughtException')
          process.removeAllListeners('uncaughtException')
          await new Promise((done) => { process.once('uncaughtException', done); setTimeout(() => { throw new Error('meant') }) })
          for (const other of others) process.on('uncaughtException', other)
        }
        async signal() { process.once('SIGTERM', () => trace('closed')); process.emit('SIGTERM') }
        async next() {}
      }`,
    }).run(args)
    assert.deepEqual([exit, outcomes, trace], [0, { uncaught: 'passed', signal: 'passed', next: 'passed' }, ['closed']])
  }

  @each([
    { code: `process.reallyExit(0)`, says: /reallyExit\(\) ended the run early/ },
    { code: `process.on('exit', () => process.reallyExit(0)); throw new Error()`, says: /1 failed/ },
  ])
  async reallyExitCannotMakeARunPass({ code, says }) {
    const { exit, output } = await project({ 'test/a.test.ts': `export class A { async a() { ${code} } }` }).staf()
    assert.equal(exit, 1)
    assert.match(output, says)
  }
}
