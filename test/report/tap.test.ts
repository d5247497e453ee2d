import assert from 'node:assert/strict'
import fc from 'fast-check'
import { timeout } from 'staf'
import { Parser } from 'tap-parser'
import { plainText } from '../../src/base/values/plain-text'
import { createTapReporter } from '../../src/report/formats/tap'
import { project, suite } from '../support/project'
import { attempt, awkwardText, eventsOf, failingWith, render } from './replay'

/** In strict mode a line that is not TAP counts as a failure. */
function parse(text) {
  const events: any[] = Parser.parse(text, { strict: true })
  const all = (kind) => events.filter(([type]) => type === kind).map(([, value]) => value)
  assert.deepEqual([all('version'), all('extra'), all('child'), all('bailout')], [[14], [], [], []], text)
  return { points: all('assert'), result: all('complete')[0] }
}

@timeout('2m')
export class TapTest {
  async verboseMakesASubtestOfEachStepAndCheck() {
    const { staf } = project({
      'test/a.test.ts': `import { assertString, assertThat, eventually, that } from 'staf/assert'
      export class A {
        async buys(_, t) {
          assertString('a')
          await t.step('pays # now', async () => { await eventually(() => that(1).equalTo(1)); assertThat(2, 2, 'total') })
          await t.step('caught', () => that(1).greaterThan(1)).catch(() => {})
          that([]).empty().deepEqualTo([]); that(2).equalTo(2)
        }
      }`,
    })
    const { stdout, exit } = await staf(['--reporter', 'tap', '--verbose', '--workers', '1'])
    const tree = (events) =>
      events.flatMap(([type, value]) => {
        assert.notEqual(type, 'extra', stdout)
        if (type === 'assert') return `${value.ok ? '' : 'not '}${value.name}`
        return type === 'child' ? [tree(value)] : []
      })
    const events: any[] = Parser.parse(stdout, { strict: true })
    assert.deepEqual(tree(events)[0], [
      'a string',
      ['eventually()', 'total'],
      'pays # now',
      ['not a number greater than 1'],
      'not caught',
      'an empty value',
      'equal to []',
      'equal to 2',
    ])
    assert.deepEqual([exit, events.findLast(([type]) => type === 'complete')[1].ok], [0, true])
  }

  async maxStackLimitsTheFrames() {
    const { staf } = project({
      'test/a.test.ts': `const inner = () => { throw new Error('no') }, outer = () => { inner() }
      export class A { async fails() { outer() } }`,
    })
    const { stdout } = await staf(['--reporter', 'tap', '--max-stack=2'])
    assert.deepEqual(stdout.match(/at \S+ \(/g), ['at inner (', 'at outer ('])
    assert.match((await staf(['--max-stack=few'])).stderr, /--max-stack/)
  }

  async keepsTestOutputOffStdout() {
    const { staf } = project({
      'test/a.test.ts': suite(`console.log('Bail out! while loading')
      export class A {
        @test('fine # SKIP') async fine() { console.log('not ok 9 - forged') }
        @test async wrong() { console.log('ok 1\\n  ...\\n1..1'); assert.equal(2, 3) }
        @retries(1) async wobbly(_, t) { assert.equal(t.attempt, 2) }
        @skip('no printer') async prints() {}
        @quarantine('bank is down') async refunds() { assert.fail('declined') }
      }`),
    })
    const { stdout, stderr, exit } = await staf(['--reporter', 'tap'])
    const { points, result } = parse(stdout)
    assert.deepEqual(
      points.map(({ ok, name, skip, todo }) => [ok, name.replace('test/a.test.ts › A › ', ''), skip, todo]),
      [
        [true, 'fine # SKIP', false, false],
        [false, 'wrong', false, false],
        [true, 'wobbly', false, false],
        [true, 'prints', 'no printer', false],
        [false, 'refunds', false, 'quarantined: bank is down'],
      ],
    )
    const { expected, actual, at, phase, stdout: printed } = points[1].diag
    assert.deepEqual([expected, actual, phase, printed], ['3', '2', 'body', 'ok 1\n  ...\n1..1\n'])
    assert.deepEqual([at.file, at.line], ['test/a.test.ts', 5])
    assert.equal(points[2].diag.outcome, 'flaky')
    assert.deepEqual([exit, result.ok, result.plan.end], [1, false, 5])
    assert.match(stderr, /Bail out! while loading/)
  }

  async anyTextSurvivesParsing() {
    const holds = (text) => {
      const skipped = { name: text, attempts: [attempt('skipped', { skipReason: text })] }
      const tests = [failingWith(text), { name: text, attempts: [attempt('passed')] }, skipped]
      const { points } = parse(
        render(createTapReporter, eventsOf(tests, { later: [{ type: 'warning', message: text }] })),
      )
      assert.deepEqual(
        points.map(({ ok, skip, todo }) => [ok, skip !== false, todo]),
        [
          [false, false, false],
          [true, false, false],
          [true, true, false],
        ],
      )
      assert.deepEqual([points[0].diag.message, points[0].diag.cause.message], [plainText(text), plainText(text)])
    }
    fc.assert(fc.property(awkwardText, holds), { seed: 1, numRuns: 300 })
  }

  async isNotOkWheneverTheRunIsRed() {
    const flaky = [{ name: 'a', attempts: [attempt('broken'), attempt('passed')] }]
    const isOk = (tests, options) => parse(render(createTapReporter, eventsOf(tests, options))).result.ok
    assert.equal(isOk(flaky, {}), true)
    assert.equal(isOk(flaky, { info: { failOnFlaky: true }, end: { exitCode: 1 } }), false)
    assert.equal(isOk([], { end: { exitCode: 1 } }), false)
    assert.equal(isOk([{ name: 'a', attempts: [] }], { end: { exitCode: 130 } }), false)
  }
}
