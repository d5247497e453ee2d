import assert from 'node:assert/strict'
import * as library from 'staf/assert'
import { failureOf, headlineOf, rejectionOf, sorts } from './failure'

const { asserting, assertString, assertThat, createAssert, defineGuard, defineMatcher, describeValue, every } = library
const { greaterThan, like, matches, rejects, softly, that } = library

const topFrame = (error) => error.stack.split('\n').find((line) => /^\s+at /.test(line))

export class StylesTest {
  everyStyleGivesTheSameFailure() {
    const order = { id: 7, items: [1, 2, 3, 0, 5, 6, 7, 8].map((qty) => ({ qty })) }
    const shape = { items: every(like({ qty: greaterThan(0) })) }
    const styles = [
      () => assertThat(order, like(shape), 'order 7'),
      () => asserting(like(shape), 'order 7')(order),
      () => that(order, 'order 7').isObject().like(shape),
    ]
    const message = `order 7: items[3].qty: expected a number greater than 0, but found 0

{
  id: 7
  items: [
    { qty: 1 }
    { qty: 2 }
    { qty: 3 }
    {
      qty: 0   <-- here
    }
    { qty: 5 }
    { qty: 6 }
    … 2 more
  ]
}`
    const fields = { name: 'AssertionError', path: 'items[3].qty', expected: 'a number greater than 0', actual: 0 }
    for (const style of styles) assert.throws(style, { ...fields, message })
  }

  async aStackStartsAtTheCaller() {
    const failing = [
      () => assertThat(1, 2),
      () => asserting(2)(1),
      () => that(1).not.equalTo(1),
      () => assertString(1),
      () => softly((soft) => soft.assertString(1)),
      () => softly((soft) => [1, 2].map(soft.assertString)),
    ]
    const waiting = [
      assertThat(Promise.resolve(), rejects()),
      that(Promise.resolve()).rejects(),
      library.eventually(() => false, { timeout: 0 }),
    ]
    const errors = [...failing.map(failureOf), ...(await Promise.all(waiting.map(rejectionOf)))]
    for (const error of errors) assert.match(topFrame(error), /styles\.test\.ts/)
  }

  notNegatesOnlyTheNextCheck() {
    const five = that(5)
    five.not.equalTo(4).greaterThan(0).not.isString().is(5)
    five.equalTo(5)
    assert.equal(
      headlineOf(() => five.greaterThan(0).not.equalTo(5)),
      'expected anything but 5, but found 5',
    )
  }

  definedChecksWorkInEveryStyle() {
    const paid = defineMatcher('a paid order', like({ status: 'paid' }))
    const multipleOf = defineMatcher(
      (n) => `a multiple of ${n}`,
      (n) => (value) => value % n === 0,
    )
    const isSku = defineGuard('a SKU', matches(/^[A-Z]+-\d+$/))
    sorts(paid, [{ status: 'paid' }], [{ status: 'open' }, null])
    sorts(multipleOf(3), [6], [7])
    assert.deepEqual(['A-1', 'a', 1].filter(isSku), ['A-1'])
    const mine = that
      .extend({ paid, multipleOf })
      .extend({ isSku, isShout: (text) => text.endsWith('!'), divides: (n, m) => m % n === 0 })
    mine(6).multipleOf(3).not.multipleOf(4).greaterThan(1).divides(12).not.divides(13)
    mine('A-1').isSku().not.isShout()
    const headlines = [
      () => mine({ status: 'open' }).paid(),
      () => mine(7).multipleOf(3),
      () => asserting(isSku)('a'),
      () => mine('a').isShout(),
    ]
    assert.deepEqual(headlines.map(headlineOf), [
      'status: expected "paid", but found "open" (needed for a paid order)',
      'expected a multiple of 3, but found 7',
      'expected a SKU, but found type string',
      'expected a value that satisfies isShout, but found "a"',
    ])
    assert.equal(that(1).truthy().paid, undefined)
    assert.throws(
      () =>
        that
          .extend({ shaped: () => ({ a: 1 }) })(1)
          .shaped(),
      /shaped must return a matcher/,
    )
  }

  aHandlerGetsFailuresInPlaceOfAThrow() {
    const seen: string[] = []
    const soft = createAssert({ onFailure: (error) => seen.push(error.message) })
    soft.assertThat(1, 2)
    soft.asserting(3)(1)
    soft.that(1).equalTo(4).equalTo(1).equalTo(5)
    soft.assertPort(0, 'port')
    assert.deepEqual(seen, [...[2, 3, 4, 5].map((n) => `expected ${n}, but found 1`), 'port'])
  }

  async softlyCollectsFailuresIntoOne() {
    assert.equal(
      softly(() => 5),
      5,
    )
    assert.equal(
      headlineOf(() => softly((soft) => soft.that(1).equalTo(2))),
      'expected 2, but found 1',
    )
    const error = await rejectionOf(
      softly(async (soft) => {
        soft.assertThat({ a: 1 }, { a: 2 })
        await soft.that(Promise.resolve(3)).resolves(4)
        throw new RangeError('gone')
      }),
    )
    assert.equal(error.message, '3 failures:\n  1. a: expected 2, but found 1\n  2. expected 4, but found 3\n  3. gone')
    assert.deepEqual(
      error.errors.map(({ name }) => name),
      ['AssertionError', 'AssertionError', 'RangeError'],
    )
    assert.throws(() => softly(() => JSON.parse('{')), SyntaxError)
    const kept = softly((soft) => soft)
    assert.equal(
      headlineOf(() => kept.assertThat(1, 2)),
      'expected 2, but found 1',
    )
  }

  messagesStayShortForHugeValues() {
    const rows = Array.from({ length: 20_000 }, (_, id) => ({ id, text: 'x'.repeat(500) }))
    const text = 'ab'.repeat(100_000)
    const failing = [
      () => assertThat(rows, rows.with(10_000, { id: 0, text: '' })),
      () => assertThat(rows, library.empty),
      () => assertThat(rows, library.containsExactly(rows.slice(1, 3))),
      () => assertThat({ [text]: 1 }, {}),
      () => assertThat(new Uint8Array(1e6), null),
    ]
    for (const body of failing) assert.ok(failureOf(body).message.length < 1500, `${body}`)
    assert.match(
      headlineOf(() => assertThat(`${text}X${text}`, `${text}Y${text}`)),
      /^expected …"[ab]{30}Y.*found …"[ab]{30}X.* from character 199970$/,
    )
  }

  describesAnyValue() {
    const loop = { list: [] as any[] }
    loop.list.push(loop)
    const { proxy, revoke } = Proxy.revocable({}, {})
    revoke()
    const cases = [
      [[-0, 1n, undefined, 'a\n\u00a0', Symbol('s')], '[-0, 1n, undefined, "a\\n\\u00a0", Symbol(s)]'],
      [new Map([[{ a: 1 }, new Set([/x/g])]]), 'Map { { a: 1 } => Set { /x/g } }'],
      [[new Date(0), new Date(Number.NaN)], '[Date(1970-01-01T00:00:00.000Z), Date(invalid)]'],
      [[new TypeError('no'), Object(1), Buffer.from([1])], '[TypeError("no"), Number(1), Buffer [1]]'],
      [
        new (class Cart {
          'a b' = Math.max
        })(),
        'Cart { "a b": [function max] }',
      ],
      [loop, '{ list: [[circular]] }'],
      [Object.defineProperty({}, 'x', { enumerable: true, get: assert.fail }), '{ x: [getter] }'],
      [[proxy, greaterThan(1)], '[[unreadable], <a number greater than 1>]'],
    ]
    for (const [value, text] of cases) assert.equal(describeValue(value), text)
    assert.equal(describeValue([...Array(100).keys()], { maxLength: 9 }), '[0, 1, 2, … 97 more]')
  }
}
