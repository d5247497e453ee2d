import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import fc from 'fast-check'
import { frameText, visibleFrames } from '../../src/base/errors/stack-frames'
import { causeOf } from '../../src/report/text/causes'
import { diffLines, markedLine } from '../../src/report/text/diff'
import { errorLines, headline } from '../../src/report/text/error-text'
import { rerunCommand } from '../../src/report/text/rerun-command'
import { error } from './replay'

export class FailureTextTest {
  async diffHoldsBothSides() {
    const side = fc.array(fc.constantFrom('a', 'b', 'c', ''), { minLength: 1, maxLength: 5 })
    const holds = (expected, actual) => {
      fc.pre(expected.join() !== actual.join())
      const lines = diffLines({ expected: expected.join('\n'), actual: actual.join('\n') })
      const without = (other) => lines.filter(({ kind }) => kind !== other).map(({ text }) => text)
      assert.deepEqual([without('actual'), without('expected')], [expected, actual])
    }
    fc.assert(fc.property(side, side, holds), { seed: 1 })
  }

  async diffShowsADifferenceThatIsHardToSee() {
    const diffText = (sides: { expected: string; actual: string }) => diffLines(sides).map(markedLine).join('\n')
    assert.match(diffText({ expected: 'a\nb', actual: 'a\r\nb' }), /^- a\n\+ a\\x0d$/m)
    const long = 'x'.repeat(5000)
    assert.match(diffText({ expected: `${long}1${long}`, actual: `${long}2${long}` }), /^- …x+1x+…\n\+ …x+2x+…$/m)
    const lines = 'same\n'.repeat(1000)
    assert.match(
      diffText({ expected: `${lines}1`, actual: `${lines}2` }),
      /… 997 equal lines\n( {2}same\n){3}- 1\n\+ 2$/,
    )
  }

  async anErrorOfAnHttpClientShowsTheBodyOfItsResponse() {
    const headers = { padding: 'x'.repeat(300) }
    const shown = (fields) =>
      errorLines(error('refused', { fields, stack: '' }) as any, { root: '/', maxStack: false }).slice(1)
    const response = { status: 422, headers, data: { sku: 'unknown' } }
    assert.deepEqual(shown({ isAxiosError: true, config: {}, request: {}, response }), [
      '  response: 422 {"sku":"unknown"}',
    ])
    assert.deepEqual(shown({ response: { headers, status: 503, text: 'down' } }), ['  response: 503 "down"'])
    assert.deepEqual(shown({ response: { status: 200, data: null, errors: ['no'] } }), [
      '  response: 200 {"errors":["no"],"data":null}',
    ])
    assert.deepEqual(shown({ config: 1, response: { status: 'open', text: 'a' } }), [
      '  config: 1',
      '  response: {"status":"open","text":"a"}',
    ])
  }

  async framesAreTheUsersOwn() {
    const message = 'quoted:\n    at Server.fake (/srv/app.js:1:1)'
    const stack = [
      `Error: ${message}`,
      '    at Cart.add (/suite/my (new) tests/cart.ts:3:9)',
      '    at async file:///suite/caf%C3%A9%20%231.mts?namespace=1:4:2',
      '    at Proxy.<anonymous> (/suite/a.spec.js:5:3)',
      '    at Array.map (<anonymous>)',
      '    at <anonymous>:1:37',
      '    at run (/suite/node_modules/staf/dist/cli.js:1:1)',
      '    at listOnTimeout (node:internal/timers:1:1)',
    ].join('\n')
    assert.deepEqual(
      visibleFrames({ message, stack }).map((frame) => frameText(frame, '/suite')),
      ['at Cart.add (my (new) tests/cart.ts:3:9)', 'at café #1.mts:4:2', 'at a.spec.js:5:3'],
    )
    assert.equal(visibleFrames({ message, stack }, true).length, 7)
  }

  async aCauseIgnoresIdsButNotTypeWordsOrPlace() {
    const key = (message, more = {}) => causeOf(error(message, more) as any, '/suite').key
    const same = key('order 7 (a3f9c2e1) took 1.5s')
    assert.equal(key('order 1024 (12345678) took 20s'), same)
    const others = [
      key('refund 7 (a3f9c2e1) took 1.5s'),
      key('order 7 (a3f9c2e1) took 1.5s', { name: 'TypeError' }),
      key('order 7 (a3f9c2e1) took 1.5s', { stack: '    at /suite/a.ts:1:1' }),
    ]
    assert.ok(!others.includes(same))
  }

  async aHeadlineNamesTheCauseOnce() {
    const cause = error('connect ECONNREFUSED')
    assert.equal(
      headline(error('fetch failed\nat length', { cause }) as any),
      'Error: fetch failed (connect ECONNREFUSED)',
    )
    assert.equal(headline(error('no: connect ECONNREFUSED', { cause }) as any), 'Error: no: connect ECONNREFUSED')
  }

  async aShellReadsTheRerunCommandAsTheId() {
    for (const id of ['a.ts::A::b', `a b.ts::A::it's "$HOME" [1] \\ \`x\` !`, "a.ts::A::two\nlines' \\n é"]) {
      const command = rerunCommand({ id } as any, { command: ['printf', '%s'] } as any)
      assert.equal(execFileSync('bash', ['-c', command], { encoding: 'utf8' }), id)
    }
  }
}
