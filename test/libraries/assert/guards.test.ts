import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import * as library from 'staf/assert'
import { failureOf } from './failure'

const { anyOf, assertNever, assertString, assertThat, assertUuid, isNull, isString, isUuid, like, not, some, that } =
  library

const byName = { ...library }
const uuid = (version, variant = 'a') => `0190b7c2-5d1e-${version}c3f-${variant}1b2-00aa11bb22cc`
const version = (n) => [[uuid(n)], [uuid(n + 1), uuid(n, 'c')]]

/** For each guard, values that pass and values that do not. */
const KINDS = {
  String: [[''], [1, Object('a')]],
  NonEmptyString: [[' '], ['', ['a']]],
  Number: [
    [0, Infinity],
    [Number.NaN, '1', 1n],
  ],
  Integer: [
    [-1, 2 ** 53],
    [1.5, '1', Infinity],
  ],
  SafeInteger: [[2 ** 53 - 1], [2 ** 53, 0.5]],
  Boolean: [[false], [0]],
  BigInt: [[0n], [0]],
  Symbol: [[Symbol()], ['a']],
  Function: [[() => {}, class {}], [{}]],
  Array: [[[]], [{ length: 0 }, new Uint8Array()]],
  NonEmptyArray: [[[undefined]], [[], 'a']],
  Object: [
    [{}, [], new Date()],
    [null, () => {}],
  ],
  PlainObject: [
    [{}, Object.create(null)],
    [[], new (class {})(), null],
  ],
  Primitive: [
    [null, undefined, 1n, Symbol()],
    [{}, () => {}],
  ],
  Map: [[new Map()], [new WeakMap(), new Set()]],
  Set: [[new Set()], [[], new Map()]],
  RegExp: [[/a/], ['/a/']],
  Error: [[new TypeError()], [{ name: 'Error', message: '' }]],
  ValidDate: [[new Date(0)], [new Date(Number.NaN), 0]],
  Promise: [[Promise.resolve()], [{}, async () => {}, null]],
  Null: [[null], [undefined]],
  Undefined: [[undefined], [null]],
  Nullish: [
    [null, undefined],
    [0, ''],
  ],
  Defined: [
    [0, '', false],
    [null, undefined],
  ],
  SafeIntegerString: [
    ['0', '-9007199254740991'],
    ['9007199254740992', '1.0', '1e3', '', 1],
  ],
  IntegerString: [
    ['0', '-12'],
    ['', '1.0', '1e3', ' 1', '1\n', 1],
  ],
  IsoDateTime: [
    ['2024-02-29T10:00:00.000Z', '2024-12-31T23:59:59Z', '2024-01-01T00:00:00.123456Z'],
    ['2023-02-29T10:00:00Z', '2024-13-01T00:00:00Z', '2024-01-01T24:00:00Z', '2024-01-01T10:00:00+00:00', '2024-01-01'],
  ],
  Uuid: [
    [uuid(1), uuid(8).toUpperCase()],
    [uuid(0), uuid(4, '7'), `${uuid(4)}0`, [uuid(4)]],
  ],
  UuidV1: version(1),
  UuidV3: version(3),
  UuidV4: version(4),
  UuidV5: version(5),
  UuidV7: version(7),
  Ean13: [['4006381333931'], ['4006381333932', '400638133393', 4006381333931]],
  Port: [
    [1, 65535],
    [0, 65536, 80.5, '80'],
  ],
  HttpMethod: [
    ['GET', 'PATCH'],
    ['get', 'GETS', 'FETCH'],
  ],
}

export class GuardsTest {
  eachGuardWorksInEveryStyle() {
    const exported = Object.keys(library).filter((name) => /^is[A-Z]/.test(name) && name !== 'isSequence')
    assert.deepEqual(
      exported.sort(),
      Object.keys(KINDS)
        .map((kind) => `is${kind}`)
        .sort(),
    )
    for (const [kind, [good, bad]] of Object.entries<any>(KINDS)) {
      const guard = byName[`is${kind}`]
      const styles = [
        byName[`assert${kind}`],
        library.asserting(guard),
        (value) => that(value)[`is${kind}`](),
        (value) => assertThat(value, guard),
      ]
      assert.deepEqual([good.filter(guard), bad.filter(guard)], [good, []], kind)
      for (const style of styles) {
        good.forEach(style)
        for (const value of bad)
          assert.match(failureOf(() => style(value)).message, /^expected .+, but found type \w+( \([\w ]+\))?$/)
      }
    }
  }

  noStyleShowsTheValue() {
    const secret = 'hunter2'
    const styles = [
      () => assertUuid(secret),
      () => that(secret).not.isString(),
      () => assertThat(secret, not(isString)),
      () => assertThat(secret, anyOf(isUuid, isNull)),
      () => assertThat([secret], some(isUuid)),
      () => assertThat([{ token: secret }], some(like({ token: isUuid }))),
      () => assertThat([{ token: secret }], library.containsExactly(like({ token: isUuid }))),
      () => assertThat({ token: secret, again: secret }, like({ token: isUuid })),
      () => assertThat({ token: secret }, { token: isUuid }),
      () => assertThat({ token: secret }, { token: not(isString) }),
      () => assertThat(new Set([secret]), new Set([isUuid])),
      () => assertThat(secret, library.defineMatcher('a token', isUuid)),
      () => assertThat(secret, library.defineGuard('a token', library.startsWith('t-'))),
      () => assertThat(['a', secret], library.containsExactly(isString)),
      () => assertThat({ token: secret }, anyOf(null, like({ token: isUuid }))),
      () => assertNever(secret as never),
    ]
    for (const style of styles)
      assert.doesNotMatch(inspect(failureOf(style), { showHidden: true, depth: 5 }), /hunter2/, `${style}`)
  }

  takesAMessageOrAnErrorFactory() {
    assert.equal(failureOf(() => assertString(null)).message, 'expected a string, but found type null')
    assert.equal(failureOf(() => assertString(1, 'no name')).message, 'no name')
    assert.throws(() => assertString([], (text) => new RangeError(`name: ${text}`)), {
      name: 'RangeError',
      message: 'name: expected a string, but found type array',
    })
    assertString('a', () => assert.fail('the factory runs only on failure'))
  }
}
