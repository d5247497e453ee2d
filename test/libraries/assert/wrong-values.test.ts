// An assertion checks all that it was given, or throws a TypeError: no wrong value or wrong call may pass.
import assert from 'node:assert/strict'
import { SocketAddress } from 'node:net'
import fc from 'fast-check'
import * as library from 'staf/assert'
import { expect } from 'staf/expect'
import { headlineOf, sorts } from './failure'

const staf = { ...library }
const { allOf, anyOf, assertString, assertThat, asserting, createAssert, every, greaterThan, has, hasOwn } = staf
const { deepEqualTo, includes, isNumber, isString, like, not, optional, softly, some, that } = staf

const fail = () => {
  throw new RangeError('thrown')
}
const uuid = (version) => `5d0c0f1e-8a43-${version}c7b-9b1f-2f6a1c3e7d90`

/** For two different numbers `n` < `m` and their texts: the arguments, a value that matches and one that does not. */
const MATCHERS = ({ n, m, s, other }) => ({
  equalTo: [[n], n, m],
  deepEqualTo: [[{ a: [n] }], { a: [n] }, { a: [m] }],
  exactlyEqualTo: [[new Set([n])], new Set([n]), new Set([m])],
  like: [[{ a: { n } }], { a: { n, m } }, { a: { n: m } }],
  hasProperties: [[{ n }], { n, m }, { n: m }],
  has: [['a.n', n], { a: { n } }, { a: { n: m } }],
  hasOwn: [[s, n], { [s]: n }, Object.create({ [s]: n })],
  every: [[n], [n, n], [n, m]],
  some: [[n], [m, n], [m, m]],
  includes: [[s], `a${s}`, other],
  containsExactly: [[[n, m]], [m, n], [n, n]],
  isSequence: [[[n, m]], [n, m], [m, n]],
  empty: [[], [], [n]],
  hasLength: [[1], [n], [n, m]],
  startsWith: [[s], s + other, other + s],
  endsWith: [[s], other + s, s + other],
  matches: [[new RegExp(s)], s, other],
  similarTo: [[s, {}], s.toUpperCase(), other],
  greaterThan: [[n], m, n],
  lessThan: [[m], n, m],
  atLeast: [[m], m, n],
  atMost: [[n], n, m],
  closeTo: [[n, 0.5], n + 0.25, m],
  instanceOf: [[Date], new Date(n), { n }],
  ofType: [['number'], n, s],
  truthy: [[], s, 0],
  falsy: [[], 0, s],
  throws: [[RangeError], fail, () => n],
  doesNotThrow: [[], () => n, fail],
  rejects: [[RangeError], async () => fail(), async () => n],
  resolves: [[n], async () => n, async () => m],
  not: [[n], m, n],
  allOf: [[isNumber, n], n, m],
  anyOf: [[s, n], n, m],
  optional: [[n], undefined, m],
})
const GUARDS = ({ n, s }) => ({
  ...Object.fromEntries(['Number', 'Integer', 'SafeInteger'].map((kind) => [kind, [n, s]])),
  ...Object.fromEntries(['String', 'NonEmptyString'].map((kind) => [kind, [s, n]])),
  ...Object.fromEntries([1, 3, 4, 5, 7].map((version) => [`UuidV${version}`, [uuid(version), uuid(8)]])),
  ...{ Boolean: [true, n], BigInt: [1n, n], Symbol: [Symbol(s), s], Function: [fail, s], Primitive: [n, [n]] },
  ...{ Array: [[], s], NonEmptyArray: [[n], []], Object: [{}, null], PlainObject: [{}, [n]], Map: [new Map(), {}] },
  ...{ Set: [new Set(), []], RegExp: [/a/, s], Error: [new Error(s), {}], ValidDate: [new Date(n), new Date(NaN)] },
  ...{ Promise: [Promise.resolve(), n], Null: [null, n], Undefined: [undefined, n], Nullish: [null, n] },
  ...{ Defined: [n, null], IntegerString: [`${n}`, s], SafeIntegerString: [`${n}`, '9'.repeat(16)] },
  ...{ IsoDateTime: [new Date(n).toJSON(), s], Uuid: [uuid(8), uuid(0)], Ean13: ['4006381333931', '4006381333932'] },
  ...{ Port: [80, 0], HttpMethod: ['GET', s] },
})
const VARIADIC = ['includes', 'containsExactly', 'isSequence', 'allOf', 'anyOf']
const ASYNC = ['rejects', 'resolves']

const make = (name, args) => (name.startsWith('is') && name !== 'isSequence' ? staf[name] : staf[name](...args))
const link = (chain, name, args) => (name === 'not' ? chain.not.is(...args) : chain[name](...args))
const STYLES = {
  assertThat: (value, name, args) => assertThat(value, make(name, args)),
  asserting: (value, name, args) => asserting(make(name, args))(value),
  chain: (value, name, args) => link(that(value), name, args),
  is: (value, name, args) => that(value).is(make(name, args)),
  soft: (value, name, args) => softly(({ that }) => link(that(value), name, args)),
  handler: (value, name, args) => createAssert({ onFailure: fail }).assertThat(value, make(name, args)),
  notNot: (value, name, args) => that(value).not.is(not(make(name, args))),
  anyOf: (value, name, args) => assertThat(value, anyOf(make(name, args))),
}
const NESTED_STYLES = {
  like: (value, name, args) => assertThat({ value }, like({ value: make(name, args) })),
  deep: (value, name, args) => assertThat([{ value }], [{ value: make(name, args) }]),
  some: (value, name, args) => assertThat([value], some(asserting(make(name, args)))),
  own: (value, name, args) =>
    assertThat(
      [value],
      every((item) => assertThat(item, make(name, args))),
    ),
  defined: (value, name, args) => assertThat(value, staf.defineMatcher('mine', make(name, args))),
}

async function passes(body) {
  try {
    await body()
    return true
  } catch {
    return false
  }
}

const samples = fc
  .tuple(fc.integer({ min: -1e6, max: 1e6 }), fc.integer({ min: 1, max: 1e6 }))
  .map(([n, gap]) => ({ n, m: n + gap, s: `x${n}x`, other: `y${n + gap}y` }))

const casesOf = (sample): any[] => [
  ...Object.entries(MATCHERS(sample)),
  ...Object.entries(GUARDS(sample)).map(([kind, values]) => [`is${kind}`, [[], ...values]]),
]
const refuses = (body, message = /./) => assert.throws(body, { name: 'TypeError', message }, String(body))

export class WrongValuesTest {
  theTablesNameEveryMatcherAndGuard() {
    const chain = that(1).anything()
    const links = Object.getOwnPropertyNames(Object.getPrototypeOf(chain))
    const others = ['constructor', 'hasType', 'is', 'anything']
    const named = casesOf({ n: 1, m: 2, s: 'a', other: 'b' }).map(([name]) => name)
    assert.deepEqual([...named, ...others].sort(), links.sort())
  }

  async aWrongValueFailsInEveryStyle() {
    const property = fc.asyncProperty(samples, async (sample) => {
      for (const [name, [args, right, wrong]] of casesOf(sample)) {
        const styles = { ...STYLES, ...(!ASYNC.includes(name) && NESTED_STYLES) }
        if (name === 'isPromise') delete styles.own
        if (/^is(?!Sequence)/.test(name)) styles.assertX = (value) => staf[name.replace('is', 'assert')](value)
        for (const [style, check] of Object.entries<any>(styles)) {
          assert.ok(await passes(() => check(right, name, args)), `${name} fails a right value as ${style}`)
          assert.ok(!(await passes(() => check(wrong, name, args))), `${name} passes a wrong value as ${style}`)
        }
        assert.ok(!(await passes(() => assertThat(right, not(make(name, args))))), `not(${name}) passes`)
      }
    })
    await fc.assert(property, { seed: 12, numRuns: 4 })
  }

  async aPromiseOrAFurtherArgumentNeverPasses() {
    const property = fc.asyncProperty(samples, async (sample) => {
      for (const [name, [args, right, wrong]] of casesOf(sample)) {
        if (!VARIADIC.includes(name)) {
          assert.ok(!(await passes(() => link(that(right), name, [...args, wrong]))), `${name} drops an argument`)
        }
        if ([...ASYNC, 'isPromise'].includes(name)) continue
        for (const matcher of [make(name, args), not(make(name, args))]) {
          const promise = Promise.resolve(right)
          assert.ok(!(await passes(() => assertThat(promise, matcher))), `${matcher.describe?.()} passes a promise`)
          assert.ok(!(await passes(() => assertThat([promise], some(matcher)))), `${name} passes an item's promise`)
        }
      }
    })
    await fc.assert(property, { seed: 13, numRuns: 2 })
  }

  aPromiseThatIsMeantIsChecked() {
    const promise = Object.assign(Promise.resolve(), { pid: 1 })
    that(promise).isPromise().instanceOf(Promise).equalTo(promise).like({ pid: 1 }).has('pid').anyOf(isString, promise)
    that([1, promise]).includes(promise)
    refuses(() => assertThat(promise, staf.truthy), /given a promise. Put "await" before it/)
    refuses(() => that(1).not.equalTo(promise), /"await" missing/)
    refuses(() => that(promise).like({ error: undefined }))
  }

  aMatcherInTheMessagesPlaceIsRefused() {
    refuses(() => assertThat(1, isNumber, greaterThan(5)), /use allOf/)
    refuses(() => assertThat(1, isNumber, assertString))
    refuses(() => assertThat(1, 1, 2))
    refuses(() => that(1, greaterThan(5)), /Chain the check/)
    refuses(() => asserting(isNumber, isString))
    refuses(() => asserting(isNumber)(1, greaterThan(5)))
    refuses(() => assertString('a', staf.startsWith('b')))
    refuses(() => staf.similarTo('a', { ignorecase: false }), /ignoreCase/)
    refuses(() => staf.hasProperties(new Map([['a', 1]])))
  }

  includesAgreesWithCountingTheItems() {
    const letters = fc.constantFrom('a', 'b', 'c')
    const property = fc.property(
      fc.array(letters),
      fc.array(letters, { minLength: 1, maxLength: 4 }),
      (has, wanted) => {
        const count = (list, letter) => list.filter((each) => each === letter).length
        const holds = wanted.every((letter) => count(has, letter) >= count(wanted, letter))
        for (const value of [has, has.join(''), { ...has }])
          assertThat(value, holds ? includes(...wanted) : not(includes(...wanted)))
      },
    )
    fc.assert(property, { seed: 14, numRuns: 200 })
    that([1, 5]).includes(isNumber, 1).not.includes(1, staf.lessThan(2))
    that(new Headers({ a: '1', b: '2' }))
      .includes('A', ['b', '2'])
      .not.includes('a', 'A')
    that(['aa', 'bb']).containsExactly(['b', 'a'].map(includes))
    refuses(() => includes(), /at least one/)
  }

  aFailureKeepsEveryMessageArgument() {
    const parts = ['order', 7, { paid: false }]
    for (const body of [
      () => assertThat(1, 2, ...parts),
      () => that(1, ...parts).equalTo(2),
      () => asserting(2, ...parts)(1),
      () => asserting(2)(1, ...parts),
    ])
      assert.equal(headlineOf(body), 'order 7 { paid: false }: expected 2, but found 1')
    assert.equal(
      headlineOf(() => assertString(1, ...parts)),
      'order 7 {"paid":false}',
    )
    refuses(() => assertThat(1, isNumber, 'why', greaterThan(5)), /use allOf/)
    refuses(() => assertString('a', 'why', isNumber))
  }

  checksServeAsCallbacks() {
    assertThat(['bb', 'aa'], staf.containsExactly(['a', 'b'].map(staf.startsWith)))
    for (const items of [['a'], new Set(['a'])]) {
      items.forEach(assertString)
      items.forEach(asserting(isString))
    }
  }

  aLinkWithoutBracketsStillChecks() {
    assert.equal(
      headlineOf(() => that(0).truthy),
      'expected a truthy value, but found 0',
    )
    assert.match(
      headlineOf(() => that('a').not.isString),
      /anything but a string/,
    )
  }

  notRefusesWhatItsMatcherCannotLookInto() {
    const headers = new Headers({ 'Set-Cookie': 'a' })
    const searches = [
      [{ token: 'abc' }, includes('token')],
      [Buffer.from('abc'), includes('abc')],
      [Buffer.from('abc'), staf.matches(/abc/)],
      [['abc'], includes(/b/)],
      ['abc', /b/],
      [[new Error('abc')], some(includes('abc'))],
      [{ body: { a: 'abc' } }, like({ body: includes('a') })],
      ['{"error":1}', like({ error: 1 })],
      [headers, has('set-cookie')],
      [headers, like({ 'set-cookie': 'a' })],
      [new Map([['a', 1]]), hasOwn('a')],
      [undefined, staf.empty],
      [5, staf.hasLength(0)],
      ['10', greaterThan(5)],
      [NaN, greaterThan(5)],
      [{ n: 1 }, { n: (n) => n > 0 }],
      [5, anyOf(includes('a'), includes('b'))],
      [2, anyOf([2, 3])],
      [['a', 'b'], includes(['a', 'b'])],
    ]
    for (const [value, matcher] of searches) refuses(() => assertThat(value, not(matcher)), /^not\(\) cannot pass/)
    assertThat(headers, includes('set-COOKIE'))
    assertThat(undefined, optional(not(includes('a'))))
    assertThat(5, not(allOf(isString, includes('a'))))
    assertThat({ note: null }, like({ note: not(includes('a')), error: not(includes('a')) }))
    assertThat([{}, null, { error: 'b' }], not(some(like({ error: includes('a') }))))
  }

  aFunctionThatAssertsMatchesWhenItDoesNotThrow() {
    const asserters = [
      (n) => assert.equal(n, 1),
      (n) => expect(n).toBe(1),
      (n) => {
        that(n).equalTo(1)
      },
      function isOne(n) {
        assert(n === 1, 'no')
      },
    ]
    for (const asserter of asserters) sorts(asserter, [1], [2])
    sorts(assertString, ['a'], [1])
    sorts(deepEqualTo({ a: assertString }), [{ a: 'a' }], [{ a: 1 }])
    const predicates = [
      (order) => order.paid,
      (order) => order.assertions?.length,
      (assertion) => assertion.passed,
      (that) => that.paid,
      (order) => assert.ok(order) || order.paid,
      (order) => {
        assert.ok(order)
        return order.paid
      },
    ]
    for (const predicate of predicates) sorts(predicate, [], [{}])
    sorts((ok) => ok(), [], [() => {}])
    const forgetful = (text) => {
      text.startsWith('a')
    }
    refuses(() => assertThat('b', forgetful), /returned nothing/)
  }

  deepEqualityReadsSymbolsItemsAndPrivateFields() {
    const id = Symbol('id')
    class Bag {
      #items
      constructor(...items) {
        this.#items = items
      }
      *[Symbol.iterator]() {
        yield* this.#items
      }
    }
    class Money {
      #cents
      constructor(cents) {
        this.#cents = cents
      }
      get cents() {
        return this.#cents
      }
      get negated() {
        return new Money(-this.#cents)
      }
    }
    class Opaque {
      #value = Math.random()
      isBelow(limit) {
        return this.#value < limit
      }
    }
    const makers = [(n) => ({ [id]: n }), (n) => new SocketAddress({ port: n }), (n) => new Bag(n), (n) => new Money(n)]
    for (const make of makers) sorts(deepEqualTo(make(1)), [make(1)], [make(2), {}])
    sorts(deepEqualTo(new Opaque()), [], [new Opaque()])
  }

  anIteratorIsSeenWholeByEveryCheck() {
    assert.match(
      headlineOf(() => that([1, 2].values()).includes(1).not.includes(2)),
      /anything but/,
    )
  }

  aGuardNamesTheClassOfWhatItFound() {
    const found = (value) => headlineOf(() => staf.assertUuid(value)).replace(/.*found /, '')
    assert.deepEqual([new Date(), new Date(NaN), new RangeError('secret'), NaN, {}, Object.create(null)].map(found), [
      'type object (Date)',
      'type object (invalid Date)',
      'type object (RangeError)',
      'type number (NaN)',
      'type object',
      'type object',
    ])
    assert.match(
      headlineOf(() => that(new Map()).isUuid()),
      /found type object \(Map\)$/,
    )
    assert.deepEqual([uuid(7), uuid(0), 7].map(staf.uuidVersion), [7, undefined, undefined])
  }
}
