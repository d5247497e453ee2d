import assert from 'node:assert/strict'
import { currentTest, dependsOn, only, quarantine } from 'staf'
import { runTests } from 'staf/standalone'
import { project } from '../../support/project'
import { node } from './runtimes'

async function run(classes, options = {}) {
  let tap = ''
  const write = async (text) => {
    await null
    tap += text
  }
  return { ...(await runTests(classes, { ...options, write })), tap }
}

class Sound {
  async passes() {}
}

/** Runs `code` as a script of its own, where what goes uncaught cannot reach the run of these tests. */
function script(code) {
  const head = `import { runTests } from 'staf/standalone'; import { it } from 'staf/suite'\n`
  return node(project({ 'main.mjs': head + code }).dir, 'main.mjs')
}

export class RunTestsTest {
  async runsInsideAnotherTest(_, t) {
    const got = await run([Sound, Sound])
    assert.equal(got.tap, 'TAP version 14\nok 1 - Sound › passes\n1..1\n# 1 passed, 0 failed, 0 skipped\n')
    assert.equal(got.ok, true)
    assert.equal(currentTest(), t)
  }

  async takesRetriesTimeoutAndEnvironment() {
    class Patient {
      async wobbles({ env }, t) {
        assert.equal(env, 'staging')
        if (t.attempt < 3) await new Promise(() => {})
      }
    }
    const got = await run([Patient], { retries: { count: 50, delay: 1 }, timeout: 50, env: 'staging' })
    assert.deepEqual([got.flaky, got.ok], [1, true])
    assert.match(got.tap, /timed out after 50 ms/)
  }

  async focusBringsPrerequisitesAndQuarantineIsNoFailure() {
    class Focused {
      @only @dependsOn('first') @quarantine('known') async second() {
        assert.fail()
      }
      async first() {}
      async other() {}
    }
    const got = await run([Focused])
    assert.deepEqual([got.passed, got.failed, got.ok], [1, 1, true])
  }

  async classesOfOneNameKeepTheirOwnHooks() {
    const seen = []
    const make = (name) =>
      class Twin {
        static beforeAll() {
          seen.push(name)
        }
        async passes() {}
      }
    const got = await run([make('a'), make('b')])
    assert.deepEqual(seen, ['a', 'b'])
    assert.match(got.tap, /ok 2 - Twin \(2\) › passes/)
  }

  async whatFailsOutsideATestIsNotOk() {
    class Leaky {
      static afterAll() {
        throw new Error('no way out')
      }
      async passes() {}
    }
    class Orphan {
      @dependsOn('nobody') async waits() {}
    }
    const cases = [
      [[Leaky], {}, /no way out/],
      [[class Empty {}, Sound], {}, /Empty has no tests/],
      [[Orphan], {}, /message: "?Orphan.waits depends on/],
      [[Sound], { filter: 'smok' }, /# Warning: .*smok.*no test ran/s],
    ] as const
    for (const [classes, options, message] of cases) {
      const got = await run(classes, options)
      assert.deepEqual([got.ok, got.failed + got.broken], [false, 0])
      assert.match(got.tap, /^not ok \d - Error outside any test/m)
      assert.match(got.tap, message)
    }
  }

  async aWrongArgumentRejects() {
    const mistakes = [
      [Sound, {}, /takes an array of classes, but got a function/],
      [[Sound, undefined], {}, /item 2 is nothing/],
      [[Sound], { filtre: 'a' }, /unknown option "filtre"\. Did you mean "filter"/],
      [[Sound], { filter: 'a and' }, /a and/],
      [[Sound], { filter: /a/ }, /filter: expected a string, but got an object/],
      [[Sound], { retries: -1 }, /retries: expected a whole number/],
      [[Sound], { timeout: 'soon' }, /timeout: "soon" is not a duration/],
      [[Sound], { fixtures: { a: ({ a }) => a } }, /a -> a: these fixtures form a cycle/],
    ] as const
    for (const [classes, options, message] of mistakes) await assert.rejects(run(classes, options), message)
    await assert.rejects(runTests([Sound], { write: () => Promise.reject(new Error('disk full')) }), /disk full/)
  }

  async aLateErrorBreaksTheTestThatCausedIt() {
    const { stdout } = await script(`
      let release
      it('leaks', () => { new Promise((resolve) => { release = resolve }).then(() => { throw new Error('late') }) })
      it('is innocent', async () => { release(); await new Promise((resolve) => setTimeout(resolve, 5)) })
      it('is last', () => { setTimeout(() => { throw new Error('at the very end') }) })
      await runTests({ timeout: '1m' })
      console.log('listeners', ['uncaughtException', 'unhandledRejection'].map((name) => process.listenerCount(name)).join())`)
    assert.deepEqual(stdout.match(/^(not )?ok.*/gm), ['not ok 1 - leaks', 'ok 2 - is innocent', 'not ok 3 - is last'])
    assert.match(stdout, /^listeners 0,0$/m)
  }

  async aProcessThatEndsEarlyIsRed() {
    for (const body of ['process.exit(0)', 'new Promise(() => {})']) {
      const got = await script(`it('ends it', { timeout: Infinity }, () => ${body}); runTests()`)
      assert.equal(got.exit, 1)
      assert.match(got.stdout, /^Bail out!/m)
    }
  }
}
