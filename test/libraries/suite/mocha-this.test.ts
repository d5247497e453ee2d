import assert from 'node:assert/strict'
import { each } from 'staf'
import { project } from '../../support/project'

const file = (code) =>
  `import assert from 'node:assert'; import { after, afterEach, before, beforeEach, describe, it } from 'staf/suite'\n${code}`

export class MochaThisTest {
  @each([{ workers: 0 }, { workers: 1 }])
  async valuesAndControlsWork({ workers }) {
    const got = await project({
      'test/a.test.ts': file(`describe('outer', function () {
        this.timeout('20s')
        before(function () { this.site = 'shop'; this.level = 'outer' })
        this.afterEach(function () {
          const { currentTest: test } = this
          if (test.parent.title === 'states') trace([test.fullTitle(), test.state, test.currentRetry(), test.err?.message].join('|'))
        })
        describe('inner', function () {
          before(function () { this.level = 'inner' })
          it('inherits', function () { trace([this.site, this.level, this.timeout(), this.test.title].join()); this.left = 1 })
          it('sees what a test left', function () { assert.equal(this.left, 1) })
        })
        it('keeps its own', function () { assert.deepEqual([this.level, this.left], ['outer', undefined]) })
        describe('states', function () {
          it('retries', function () { this.retries(1); if (this.test.currentRetry() === 0) assert.fail('once') })
          it('skips', function () { this.skip() })
        })
        describe('skipped', function () {
          before(function () { this.skip() })
          it('one', () => trace('one'))
          it('two', () => trace('two'))
        })
        it('shortens late', async function () { await sleep(1); this.timeout(20); await new Promise(() => {}) })
        it('lengthens', { timeout: 20 }, function () { this.timeout(0); return sleep(60) })
        it('chains', () => new Promise(() => {})).timeout(20)
        it('asserts in a callback', (done) => { setTimeout(() => assert.equal(1, 2)) })
        describe('by a hook', function () {
          beforeEach(function () { this.currentTest.timeout(20) })
          it('is shortened', () => new Promise(() => {}))
        })
      })`),
    }).run(['--workers', `${workers}`])
    assert.deepEqual(got.outcomes, {
      inherits: 'passed',
      'sees what a test left': 'passed',
      'keeps its own': 'passed',
      retries: 'flaky',
      skips: 'skipped',
      one: 'skipped',
      two: 'skipped',
      'shortens late': 'broken',
      lengthens: 'passed',
      chains: 'broken',
      'asserts in a callback': 'failed',
      'is shortened': 'broken',
    })
    for (const name of ['shortens late', 'chains', 'is shortened']) {
      assert.match(got.test(name).attempts[0].errors[0].message, /timed out after 20 ms in the body/)
    }
    assert.deepEqual(got.trace.sort(), [
      'outer states retries|failed|0|once',
      'outer states retries|passed|1|',
      'outer states skips|pending|0|',
      'shop,inner,20000,inherits',
    ])
  }

  async testsThatRunAtOnceKeepTheirOwnValues() {
    const got = await project({
      'test/a.test.ts': file(`describe('a', function () {
        beforeEach(function () { this.user = this.currentTest.title })
        let arrived = 0
        for (const name of ['ann', 'bob']) it(name, async function () {
          for (arrived++; arrived < 2; ) await sleep(1)
          assert.equal(this.user, name)
        })
      })`),
    }).run(['--threads', '2'])
    assert.deepEqual(got.outcomes, { ann: 'passed', bob: 'passed' })
  }

  async equalAndEmptyTitlesGetIdsThatAWorkerFinds() {
    const got = await project({
      'test/a.test.ts': file(`
        describe('a', () => { for (const n of [1, 2]) it('reads', () => trace(n)); it('reads (2)', () => trace(3)) })
        describe('a', () => it('reads', () => trace(4)))
        describe('', () => { it('', () => trace(5)); it('', () => trace(6)) })`),
    }).run(['--workers', '1'])
    assert.deepEqual(
      got.report.tests.map(({ id }) => id.replace('test/a.test.ts::', '')),
      [
        'a::reads',
        'a::reads (3)',
        'a::reads (2)',
        'a::reads (4)',
        '(untitled)::(untitled)',
        '(untitled)::(untitled) (2)',
      ],
    )
    assert.deepEqual(got.trace, ['1', '2', '3', '4', '5', '6'])
  }
}
