import assert from 'node:assert/strict'
import { createRequire } from 'node:module'
import { project } from '../../support/project'

const fakeTimers = createRequire(__filename).resolve('@sinonjs/fake-timers')

export class InARunTest {
  async failuresPlansAndAbortsReachTheRunner() {
    const site = project({
      'test/a.test.ts': `import { timeout } from 'staf'
        import { assertString, assertThat, consistently, eventually, rejects, softly, that } from 'staf/assert'
        import { expect } from 'staf/expect'
        export class A {
          differs() { assertThat({ a: 'left', b: 'same', c: 'old' }, { a: 'right', b: 'same', c: 'new' }) }
          soft() { softly(({ that }) => { that(1).equalTo(2).equalTo(3) }) }
          jest() { expect(1).toBe(2) }
          async planned(_, t) {
            t.plan(5)
            assertString('a')
            that(1).atLeast(1).not.equalTo(2)
            const poll = (name) => eventually(() => t.step('poll', async () => { await sleep(1); assertThat(nth(name), 3) }), { interval: 1, timeout: '1m' })
            await Promise.all([poll('x'), poll('y')])
          }
          async short(_, t) { t.plan(2); assertThat(1, 1) }
          async skips(_, t) { await eventually(() => t.skip('later'), { timeout: '1h' }) }
          @timeout(100) async abortsEventually() { await eventually(() => false, { timeout: '1h', interval: '1h' }).catch((error) => trace(error.name)) }
          @timeout(100) async abortsConsistently() { await consistently(() => new Promise(() => {}), { duration: '1h' }).catch((error) => trace(error.name)) }
          async faked(_, t) {
            const clock = require(${JSON.stringify(fakeTimers)}).install({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] })
            t.onCleanup(() => clock.uninstall())
            await eventually(() => nth('faked') === 3, { interval: 1, timeout: '1m' })
            await consistently(() => true, { duration: 20 })
          }
        }`,
    })
    const got = await site.run(['--reporter', 'html=report.html'])
    assert.deepEqual(got.outcomes, {
      differs: 'failed',
      soft: 'failed',
      jest: 'failed',
      planned: 'passed',
      short: 'failed',
      skips: 'skipped',
      abortsEventually: 'broken',
      abortsConsistently: 'broken',
      faked: 'passed',
    })
    assert.deepEqual(
      got.trace.filter((line) => line.endsWith('Error')),
      ['TimeoutError', 'TimeoutError'],
    )
    assert.match(got.output, /planned 2 assertions, but made 1/)
    assert.match(got.output, /- expected\n\s*\+ actual[\s\S]*- .*right[\s\S]*\+ .*left/)
    // Only the diff holds the expected side of the second difference.
    assert.match(got.output, /^\s*- .*c"?: ['"]new/m)
    assert.match(site.read('report.html'), /- +c: 'new'/)
    assert.match(got.test('differs').attempts[0].errors[0].stack, /\n\}\n {4}at .*a\.test\.ts:5:/)
  }

  async aLongSecretIsMaskedBeforeItIsCutShort() {
    const site = project({
      'staf.config.ts': `export default { secrets: ['TOKEN'] }`,
      'test/a.test.ts': `import { assertThat, empty, like } from 'staf/assert'
        const token = process.env.TOKEN
        export class A {
          neighbour() { assertThat({ token, n: 1 }, like({ n: 2 })) }
          whole() { assertThat(token, empty) }
          differs() { assertThat(token + 'a', token + 'b') }
        }`,
    })
    const got = await site.run(['--workers', '1'], { env: { TOKEN: 'hush'.repeat(100) } })
    assert.deepEqual(got.outcomes, { neighbour: 'failed', whole: 'failed', differs: 'failed' })
    assert.match(got.output, /token: "\[secret TOKEN\]"/)
    assert.doesNotMatch(got.output + site.read('report.json'), /hush/)
  }

  async bothCopiesWorkTogetherWithoutTheRunner() {
    const site = project({
      'both.mjs': `import assert from 'node:assert/strict'
        import { createRequire } from 'node:module'
        import * as imported from 'staf/assert'
        import { expect } from 'staf/expect'
        const require = createRequire(import.meta.url)
        const required = require('staf/assert')
        assert.notEqual(imported.like, required.like)
        assert.deepEqual(Object.keys(imported).sort(), Object.keys(required).sort())
        assert.equal(expect, require('staf/expect').expect)
        const shape = imported.like({ a: required.greaterThan(1), b: required.isString })
        required.assertThat({ a: 2, b: '' }, shape)
        assert.throws(() => required.assertThat({ a: 1 }, shape), imported.AssertionError)
        assert.throws(() => imported.assertThat({ a: 2, b: 1 }, shape), /b: expected a string, but found type number/)
        console.log(await imported.eventually(() => 'done'))`,
    })
    const { output } = await site.staf([], { command: ['both.mjs'] })
    assert.equal(output, 'done\n')
  }

  async theDefaultIntervalIsAThirtiethWithinBounds() {
    const site = project({
      // A clock that is faked before staf first reads it is the one that staf keeps.
      'tries.cjs': `const clock = require(${JSON.stringify(fakeTimers)}).install({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] })
        const { consistently, eventually } = require('staf/assert')
        consistently(() => clock.now, { duration: 250 }).then((last) => console.log('held until', last))
        for (const timeout of ['1s', '30s', '10m']) eventually(() => false, { timeout }).catch((error) => console.log(error.message))
        clock.runAllAsync()`,
    })
    const { output } = await site.staf([], { command: ['tries.cjs'] })
    assert.deepEqual(output.match(/\d+ tries/g), ['11 tries', '31 tries', '121 tries'])
    assert.match(output, /^held until 250$/m)
  }
}
