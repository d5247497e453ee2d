import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import vm from 'node:vm'
import fc from 'fast-check'
import { anything, assertThat, compare, deepEqualTo, equalTo, exactlyEqualTo, greaterThan, isString } from 'staf/assert'
import { failureOf, headlineOf, sorts } from './failure'

const SEEDED = { seed: 6, numRuns: 1500 }

/** Few distinct leaves, so that two values are often equal or nearly so. */
const leaf = fc.oneof(
  fc.constantFrom(0, -0, 1, Number.NaN, '', '1', 1n, true, null, undefined),
  fc.nat(1).map((time) => new Date(time)),
  fc.constantFrom('', 'g').map((flags) => new RegExp(/a/, flags)),
  fc.constantFrom(0, -0, '1', true, 1n).map(Object),
  fc.constantFrom('a', 'b').map((path) => new URL(`http://127.0.0.1/${path}`)),
  fc.tuple(fc.constantFrom(Error, TypeError), fc.constantFrom('a', 'b')).map(([Type, text]) => new Type(text)),
  fc
    .tuple(
      fc.constantFrom<any>(Uint8Array, Int8Array, Float64Array),
      fc.array(fc.constantFrom(0, -0, 1), { maxLength: 2 }),
    )
    .map(([Type, items]) => new Type(items)),
)
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    leaf,
    fc.sparseArray(tie('value'), { maxLength: 3 }),
    fc.dictionary(fc.constantFrom('a', 'b', 'c'), tie('value'), { noNullPrototype: true }),
    fc.array(tie('value'), { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie('value'), tie('value')), { maxLength: 3 }).map((entries) => new Map(entries)),
  ),
}))

/** A copy with everything unordered reversed, in which the part number `swap.at` is replaced. */
function variant(source, swap) {
  if (swap.at-- === 0) return swap.by
  const copy = (part) => variant(part, swap)
  if (Array.isArray(source)) return source.map(copy)
  if (source instanceof Set) return new Set([...source].reverse().map(copy))
  if (source instanceof Map) return new Map([...source].reverse().map(([key, item]) => [copy(key), copy(item)]))
  if (source instanceof URL) return new URL(source)
  if (source?.constructor !== Object) return structuredClone(source)
  return Object.fromEntries(
    Object.entries(source)
      .reverse()
      .map(([key, item]) => [key, copy(item)]),
  )
}

/** Node 24.16 throws on some maps with a null or undefined key, so such a pair is left out. */
function nodesVerdict(a, b) {
  try {
    return isDeepStrictEqual(a, b)
  } catch {
    return fc.pre(false)
  }
}

function nested(depth, wrap, end) {
  let result = end
  for (let level = 0; level < depth; level++) result = wrap(result)
  return result
}

export class EqualityTest {
  agreesWithNodeOnNearCopies() {
    const verdicts = { true: 0, false: 0 }
    const property = fc.property(value, fc.nat(12), leaf, (original, at, by) => {
      const other = variant(original, { at, by })
      const wanted = nodesVerdict(original, other)
      verdicts[`${wanted}`]++
      assert.equal(compare(original, other) === undefined, wanted)
      assert.equal(compare(other, original) === undefined, wanted)
      assert.equal(compare(original, other, { exact: true }) === undefined, wanted)
    })
    fc.assert(property, SEEDED)
    assert.ok(verdicts.true > 100 && verdicts.false > 100, JSON.stringify(verdicts))
  }

  agreesWithNodeOnUnrelatedValues() {
    fc.assert(
      fc.property(value, value, (a, b) => (compare(a, b) === undefined) === nodesVerdict(a, b)),
      SEEDED,
    )
  }

  equalToMeansTheSameValue() {
    const order = { id: 1 }
    sorts(equalTo(order), [order], [{ id: 1 }])
    sorts(equalTo(Number.NaN), [Number.NaN], [0])
    sorts(equalTo(0), [0], [-0, '0', false])
    assert.match(
      headlineOf(() => assertThat({ id: 1 }, equalTo(order))),
      /a copy, not the same object/,
    )
  }

  readsWhatBuiltInsHold() {
    const pairs = [
      (n) => new Error('x', { cause: { n } }),
      (n) => Object.assign(new Error('x'), { code: n }),
      (n) => new AggregateError([new Error(`${n}`)]),
      (n) => new DOMException(`${n}`),
      (n) => new Date(n === 1 ? Number.NaN : 0),
      (n) => Object.assign(/a/g, { lastIndex: n }),
      (n) => new Uint8Array([n]).buffer,
      (n) => new DataView(new Uint8Array([Math.random() * 255, n]).buffer, 1),
      (n) => Buffer.from([n]),
      (n) => new URLSearchParams({ n }),
      (n) => new Headers({ n }),
      (n) => Object(Symbol.for(`${n}`)),
      (n) => JSON.parse(`{ "__proto__": ${n} }`),
      (n) => ({ [n]: undefined }),
      ...('SuppressedError' in globalThis ? [(n) => new SuppressedError(n, 0), (n) => new SuppressedError(0, n)] : []),
      ...('Temporal' in globalThis ? [(n) => new Temporal.PlainDate(2030, 1, n), (n) => new Temporal.Duration(n)] : []),
    ]
    for (const make of pairs) sorts(deepEqualTo(make(1)), [make(1)], [make(2), {}, null])
    sorts(
      deepEqualTo({ a: [new Map([[1, new Date(0)]])] }),
      [vm.runInNewContext('({ a: [new Map([[1, new Date(0)]])] })')],
      [],
    )
  }

  whatCannotBeReadEqualsOnlyItself() {
    for (const make of [() => Promise.resolve(), () => new WeakMap(), () => new Blob(['a']), () => new Response('a')]) {
      const one = make()
      sorts(deepEqualTo([one]), [[one]], [[make()]])
    }
  }

  onlyTheExactKindSeesHiddenDifferences() {
    class Point {}
    class Registry extends Map {}
    const key = Symbol('key')
    const pairs = [
      () => [new Point(), {}],
      () => [Object.create(null), {}],
      () => [Object.defineProperty({}, key, { value: 1 }), {}],
      () => [Object.defineProperty({}, 'x', { value: 1 }), {}],
      () => [new Registry(), new Map()],
      () => [Object.assign(new Registry(), { x: 1 }), Object.assign(new Registry(), { x: 2 })],
      () => [Object.assign([1], { x: 1 }), [1]],
      () => [Object.assign(new Date(0), { x: 1 }), new Date(0)],
      () => [Object.assign(new Uint8Array(1), { x: 1 }), new Uint8Array(1)],
      () => [Buffer.from([1]), new Uint8Array([1])],
      () => [Object.defineProperty(new Error('a'), 'x', { value: 1 }), new Error('a')],
    ]
    for (const make of pairs) {
      const [a, b] = make()
      sorts(deepEqualTo(a), [b], [])
      sorts(exactlyEqualTo(a), [make()[0]], [b])
      sorts(exactlyEqualTo(new Set([b])), [new Set([make()[1]])], [new Set([a])])
    }
    sorts(exactlyEqualTo({ x: 1 }), [], [Object.defineProperty({}, 'x', { value: 1 })])
  }

  noDepthOverflowsTheStack() {
    const wraps = [(next) => ({ next }), (next) => [next], (next) => new Set([next]), (next) => new Map([[next, 1]])]
    for (const wrap of wraps) {
      assert.equal(compare(nested(20_000, wrap, 1), nested(20_000, wrap, 1)), undefined)
      const { message } = failureOf(() => assertThat(nested(20_000, wrap, 1), deepEqualTo(nested(20_000, wrap, 2))))
      assert.ok(message.length < 1000, message)
    }
  }

  endsOnCyclesAndOnSharedParts() {
    const ring = (...labels) => {
      const nodes = labels.map((label) => ({ label }))
      for (const [index, node] of nodes.entries()) node.next = new Set([nodes[(index + 1) % nodes.length]])
      return nodes[0]
    }
    sorts(deepEqualTo(ring(1, 2)), [ring(1, 2), ring(1, 2, 1, 2)], [ring(1, 2, 1), ring(1)])
    const doubling = (end) => nested(100, (half) => [half, half], end)
    sorts(deepEqualTo(doubling(1)), [doubling(1)], [])
    assert.equal(compare(doubling(1), doubling(2))?.path, '[0]'.repeat(100))
  }

  aFailedTryInASetLeavesNoTrace() {
    const [one, two] = [1, 2].map((n) => ({ inner: { n } }))
    const [otherOne, otherTwo] = structuredClone([one, two])
    assert.equal(compare([new Set([one, two]), one], [new Set([otherTwo, otherOne]), otherTwo])?.path, '[1].inner.n')
  }

  takesMatchersAndGuardsAtAnyDepth() {
    const good = { id: 'a', sizes: new Set([5, 1]) }
    const bad = [
      { ...good, id: 1 },
      { ...good, extra: 1 },
      { ...good, sizes: new Set([0, 1]) },
    ]
    sorts({ id: isString, sizes: new Set([anything, greaterThan(2)]) }, [good], bad)
  }

  compareGivesTheFirstDifference() {
    assert.deepEqual(compare({ items: [{ qty: 1 }, { qty: 0 }], z: 1 }, { items: [{ qty: 1 }, { qty: 2 }], z: 2 }), {
      path: 'items[1].qty',
      reason: 'expected 2, but found 0',
      expected: 2,
      actual: 0,
    })
    const brief = (a, b) => `${compare(a, b)?.path}: ${compare(a, b)?.reason}`
    assert.equal(brief({}, { 'a b': 1 }), '["a b"]: expected 1, but found nothing')
    assert.equal(brief([1, 2], [1]), '[1]: expected nothing, but found 2 (2 items in place of 1)')
    assert.equal(brief({ m: new Map([['k', 1]]) }, { m: new Map([['k', 2]]) }), 'm.get("k"): expected 2, but found 1')
  }
}
