import assert from 'node:assert/strict'
import fc from 'fast-check'
import * as library from 'staf/assert'
import { failureOf, headlineOf, rejectionOf, sorts } from './failure'

const { allOf, anyOf, anything, assertThat, atLeast, atMost, closeTo, containsExactly, doesNotThrow, empty } = library
const { endsWith, every, falsy, greaterThan, has, hasLength, hasProperties, includes, instanceOf, isNumber } = library
const { isSequence, isString, lessThan, like, matches, not, ofType, optional, rejects, resolves, similarTo } = library
const { some, startsWith, that, throws, truthy } = library

const throwing = (thrown) => () => {
  throw thrown
}

/** By trying every order. */
function canPair(rows, taken: number[] = []) {
  if (taken.length === rows.length) return true
  return rows[taken.length].some((fits, item) => fits && !taken.includes(item) && canPair(rows, [...taken, item]))
}

export class MatchersTest {
  likeTakesANestedSubset() {
    const order = { id: 7, customer: { name: 'Ann', vip: true }, items: [{ qty: 1, sku: 'a' }] }
    sorts(
      like({ customer: { name: isString }, items: [{ qty: (qty) => qty > 0 }] }),
      [order],
      [null, 5, {}, { ...order, items: [] }, { ...order, items: [...order.items, {}] }],
    )
    sorts(like({ status: 201, ok: true }), [new Response('', { status: 201 })], [new Response('')])
    sorts(like({ at: new Date(1) }), [{ at: new Date(1) }], [{ at: new Date(2) }, { at: {} }])
    sorts(
      like(new Map([['a', { n: 1 }]])),
      [
        new Map([
          ['a', { n: 1, m: 2 }],
          ['b', {}],
        ]),
      ],
      [new Map(), { a: { n: 1 } }],
    )
    sorts(
      like({ id: anything(), note: optional(isString) }),
      [{ id: undefined }, { id: 1, note: '' }],
      [{}, { id: 1, note: null }],
    )
    sorts(like({ nested: {} }), [{ nested: { a: 1 } }], [{}, { nested: 1 }, { nested: null }])
  }

  likeEndsOnACyclicPattern() {
    const loop = (fields) => Object.assign(fields, { self: fields })
    sorts(like(loop({ a: 1 })), [loop({ a: 1, b: 2 })], [{ a: 1, self: loop({ a: 2 }) }])
  }

  properties() {
    sorts(hasProperties({ a: { b: 1 } }), [{ a: { b: 1 }, c: 2 }], [{ a: { b: 1, c: 2 } }, {}, null])
    sorts(hasProperties(['a', 'b']), [{ a: undefined, b: 1 }], [{ a: 1 }])
    sorts(has('a.b[1]'), [{ a: { b: [0, undefined] } }], [{ a: { b: [0] } }, { a: null }, undefined])
    sorts(has('a["x.y"].length', greaterThan(1)), [{ a: { 'x.y': 'ab' } }], [{ a: { 'x.y': 'a' } }])
    sorts(has(['a.b', 0], undefined), [{ 'a.b': [undefined] }], [{ 'a.b': [1] }, { 'a.b': [] }])
    assert.equal(failureOf(() => assertThat({ a: { c: 1 } }, has('a.b.c', 1))).path, 'a.b')
  }

  collections() {
    sorts(every(greaterThan(0)), [[], [1, 2], new Set([1]), new Uint8Array([1])], [[1, 0], new Array(1), '', null, {}])
    sorts(some({ id: 2 }), [[{ id: 1 }, { id: 2 }]], [[], [{ id: 1 }], undefined])
    sorts(
      includes('b'),
      ['abc', ['b'], new Set('b'), new Map([['b', 1]])],
      ['a', ['abc'], new Map([[1, 'b']]), { b: 1 }, 5],
    )
    sorts(includes(['k', { n: 1 }]), [new Map([['k', { n: 1 }]])], [new Map([['k', { n: 2 }]])])
    sorts(isSequence(1, isString), [[1, 'a'], new Set([1, 'a'])], [['a', 1], [1], [1, 'a', 2]])
    sorts(isSequence([[1, 2]]), [[[1, 2]]], [[1, 2]])
    sorts(
      containsExactly([1, 1, 2]),
      [[2, 1, 1]],
      [
        [1, 2],
        [1, 2, 2],
        [1, 1, 2, 3],
      ],
    )
    sorts(containsExactly(0, -0), [[-0, 0]], [[0, 0]])
    sorts(containsExactly(isNumber, greaterThan(5)), [[9, 1]], [[1, 2], [9]])
    for (const matcher of [empty, empty()]) {
      sorts(
        matcher,
        ['', [], {}, new Map(), new Headers()],
        [' ', [0], { length: 0 }, new Set([1]), 0, null, new Date()],
      )
    }
    sorts(hasLength(2), ['ab', [1, 2], new Set([1, 2])], ['a', { size: 2 }, null, (a, b) => a + b])
    sorts(hasLength(atLeast(1)), [[1]], [[]])
  }

  containsExactlyFindsAPairingWheneverOneExists() {
    const grids = fc.integer({ min: 1, max: 6 }).chain((size) => {
      const exactly = { minLength: size, maxLength: size }
      return fc.array(fc.array(fc.boolean(), exactly), exactly)
    })
    const property = fc.property(grids, (rows) => {
      const matcher = containsExactly(rows.map((row) => (item) => row[item]))
      return (matcher.explain([...rows.keys()]) === undefined) === canPair(rows)
    })
    fc.assert(property, { seed: 6, numRuns: 1000 })
  }

  text() {
    sorts(startsWith('ab'), ['abc'], ['cab', ['ab'], 5])
    sorts(endsWith('1'), ['a1'], ['1a', 1])
    sorts(matches(/\d/g), ['1', '1', 'a1'], ['a', 1])
    sorts(similarTo('Say "hi", { a: 1 }'), [' say  ‘HI’,{a:1}\n'], ['Say hi, { a: 1 }', 'S ay "hi", { a: 1 }'])
    sorts(similarTo('A "b"', { ignoreCase: false }), ["A  'b'"], ['a "b"'])
    sorts(similarTo('A "b"', { ignoreSpacing: false }), ["a 'b'"], ['A  "b"'])
    sorts(similarTo('A "b"', { ignoreQuotes: false }), ['a  "b"'], ["A 'b'"])
  }

  values() {
    sorts(greaterThan(1), [2, 2n], [1, '2', [2], Number.NaN, new Date()])
    sorts(lessThan(new Date(5)), [new Date(4)], [new Date(5), 4])
    sorts(atLeast(0), [0, 1], [-1, null, ''])
    sorts(atMost('b'), ['a', 'b'], ['c', 0])
    sorts(closeTo(0.3), [0.1 + 0.2], [0.301, '0.3', Number.NaN])
    sorts(closeTo(1, 0.1), [0.9, 1.1], [1.11, 0.89])
    sorts(instanceOf(Error), [new TypeError()], [{}, null])
    sorts(ofType('object'), [{}, []], [null, () => {}])
    sorts(ofType('array'), [[]], [{}])
    sorts(truthy, [1, 'a'], [0, '', null])
    sorts(falsy(), [0, ''], [[], 1])
    sorts(anything, [undefined, null], [])
  }

  logic() {
    sorts(
      allOf(isNumber, greaterThan(1), (n) => n < 4),
      [2],
      [1, 4, '2'],
    )
    sorts(anyOf(1, isString, { a: 1 }), [1, 'a', { a: 1 }], [2, { a: 2 }])
    sorts(optional(1), [1, undefined], [null, 2])
  }

  calls() {
    const boom = throwing(Object.assign(new RangeError('too far'), { code: 'FAR' }))
    const other = throwing(new Error('other'))
    for (const wanted of [RangeError, 'far', /^too/, { code: 'FAR' }, has('code'), (error) => error.code === 'FAR']) {
      sorts(throws(wanted), [boom], [other, () => {}])
    }
    sorts(throws(new Error('other')), [other], [boom])
    sorts(throws(), [boom, throwing(undefined)], [() => new Error('only returned')])
    sorts(throws(undefined), [], [boom])
    sorts(doesNotThrow(), [() => {}], [boom, throwing(undefined)])
    assert.equal(failureOf(() => assertThat(other, doesNotThrow())).cause.message, 'other')
  }

  async promises() {
    const failing = () => Promise.reject(new RangeError('too far'))
    await assertThat(failing(), rejects(RangeError))
    await assertThat(failing, allOf(rejects('far'), not(resolves())))
    await assertThat(Promise.resolve({ a: 1 }), resolves(like({ a: 1 })))
    await that(Promise.resolve(1)).not.rejects()
    const failures = [
      [assertThat(Promise.resolve(1), rejects()), 'expected a promise that rejects, but found one that resolved to 1'],
      [assertThat(failing, rejects(TypeError)), 'expected an instance of TypeError, but found RangeError("too far")'],
      [
        that(failing()).resolves(),
        'expected a promise that resolves, but found one that rejected with RangeError("too far")',
      ],
      [assertThat(Promise.resolve(1), resolves(undefined)), 'expected undefined, but found 1'],
    ].map(async ([pending, message]) => assert.equal((await rejectionOf(pending)).message, message))
    await Promise.all(failures)
    await assert.rejects(assertThat(5, not(rejects())), { name: 'TypeError', message: /checks a promise/ })
  }

  aMistakeInTheTestNeverPasses() {
    const mistakes = [
      [() => assertThat(false), /needs a matcher/],
      [() => assertThat(1, greaterThan), /must be called/],
      [() => assertThat(() => {}, throws), /must be called/],
      [() => assertThat(1, async () => false), /returned a promise/],
      [() => assertThat({ id: 1 }, like({ id: String })), /String is a class/],
      [() => assertThat(async () => {}, doesNotThrow()), /Await resolves/],
      [() => assertThat(undefined, throws()), /checks a function/],
      [() => assertThat([1], every(resolves())), /is asynchronous/],
      [() => assertThat({ a: 1 }, like({ a: rejects() })), /is asynchronous/],
      [() => assertThat({ a: 1 }, not({ a: rejects() })), /is asynchronous/],
      [() => assertThat('1', not(includes(1))), /only for a string/],
      [() => that(1).not.greaterThan(undefined), /greaterThan\(\) takes a number.*undefined/],
      [() => that(crypto.randomUUID()).isUuid(4), /takes no argument/],
      [() => allOf(), /at least one/],
      [() => has('a..b'), /takes a path/],
      [() => ofType('strnig'), /one of string/],
      [() => matches('a'), /use includes/],
    ]
    for (const [body, message] of mistakes) assert.throws(body, { name: 'TypeError', message })
  }

  aSearchThatFailsNamesTheNearestItem() {
    const users = [5, { name: 'ann', address: { city: 'Oslo' } }, { name: 'bob' }]
    assert.match(
      headlineOf(() => assertThat(users, some(like({ name: 'ann', address: { city: 'Rome' } })))),
      /\(nearest: \[1\]\.address\.city: expected "Rome", but found "Oslo"\)$/,
    )
  }
}
