// Times deep equality on two equal 10 MB JSON values: staf, node:assert and Jest's expect. Fails if staf is slower.
import assert from 'node:assert'
import { assertThat, deepEqualTo } from 'staf/assert'
import { expect } from 'staf/expect'

const SIZE = 10_000_000
const ROUNDS = 9

function order(id) {
  return {
    id,
    reference: `ORD-${String(id * 7919).padStart(10, '0')}`,
    paid: id % 3 === 0,
    coupon: id % 5 === 0 ? 'SPRING' : null,
    customer: { name: `Customer ${id}`, address: { city: `City ${id % 97}`, position: [id / 7, id / 11] } },
    items: Array.from({ length: 1 + (id % 4) }, (_, line) => ({ sku: `SKU-${id}-${line}`, qty: line + 1, price: 9.5 })),
    tags: ['web', `batch-${id % 13}`],
  }
}

const rows = []
for (let size = 0; size < SIZE; size += rows.at(-1).length + 1) rows.push(JSON.stringify(order(rows.length)))
const json = `[${rows}]`
const [actual, expected, changed] = [json, json, json].map((text) => JSON.parse(text))
changed.at(-1).items[0].qty++

const contenders = {
  'staf deepEqualTo': (a, b) => assertThat(a, deepEqualTo(b)),
  'node:assert deepStrictEqual': (a, b) => assert.deepStrictEqual(a, b),
  "Jest's expect toEqual": (a, b) => expect(a).toEqual(b),
}

// A comparison that stopped early would win unfairly.
assert.throws(() => contenders['staf deepEqualTo'](actual, changed), { path: `[${rows.length - 1}].items[0].qty` })

// The contenders take turns, so that a busy spell of the machine slows them all.
const times = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]))
for (let round = 0; round < ROUNDS; round++) {
  for (const [name, check] of Object.entries(contenders)) {
    const start = performance.now()
    check(actual, expected)
    times[name].push(performance.now() - start)
  }
}

console.log(`${(json.length / 1e6).toFixed(1)} MB, ${rows.length} orders, Node ${process.version}, ${ROUNDS} rounds`)
const medians = Object.entries(times).map(([name, list]) => {
  const sorted = list.toSorted((a, b) => a - b)
  const median = sorted[Math.floor(ROUNDS / 2)]
  console.log(
    `${name.padEnd(30)} median ${median.toFixed(0).padStart(5)} ms   best ${sorted[0].toFixed(0).padStart(5)} ms`,
  )
  return median
})
if (medians[0] > Math.min(...medians)) process.exitCode = 1
