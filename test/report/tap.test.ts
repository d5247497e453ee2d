import assert from 'node:assert/strict'
import fc from 'fast-check'
import { timeout } from 'staf'
import { Parser } from 'tap-parser'
import { plainText } from '../../src/report/plain-text'
import { createTapReporter } from '../../src/report/tap'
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
  async ownsStdoutWhateverTheSuitePrints() {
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

  async carriesAnyTextToTheParser() {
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
