import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { assertThat, containsExactly, deepEqualTo, includes, isString, like } from 'staf/assert'
import { project } from '../../support/project'
import { failureOf } from './failure'

/** How often the rows are read while `check` runs on `length` of them. */
function readsOf(length, check) {
  let reads = 0
  const row = (id) => ({
    get id() {
      reads++
      return id
    },
    at: 'now',
  })
  const ids = Array.from({ length }, (_, id) => id)
  check(ids.map(row), ids.toReversed())
  return reads
}

export class AssertionLimitsTest {
  unorderedComparisonsGrowInStepWithTheRows() {
    const checks = {
      plain: (rows, ids) => assertThat(rows, containsExactly(ids.map((id) => ({ id, at: 'now' })))),
      withGuard: (rows, ids) => assertThat(rows, containsExactly(ids.map((id) => ({ id, at: isString })))),
      like: (rows, ids) => assertThat(rows, containsExactly(ids.map((id) => like({ id })))),
      set: (rows, ids) => assertThat(new Set(rows), new Set(ids.map((id) => ({ id, at: 'now' })))),
      map: (rows, ids) =>
        assertThat(new Map(rows.map((row) => [row, 1])), new Map(ids.map((id) => [{ id, at: 'now' }, 1]))),
      failing: (rows, ids) => failureOf(() => assertThat(rows, containsExactly([...ids, 0].map((id) => like({ id }))))),
    }
    for (const [name, check] of Object.entries(checks)) {
      const [few, many] = [readsOf(50, check), readsOf(500, check)]
      assert.ok(many < 15 * few, `${name}: 50 rows were read ${few} times, and 500 rows ${many} times`)
    }
  }

  theIndexOfRowsChangesNoResult() {
    const value = fc.constantFrom<unknown>(0, -0, '0', NaN, null, undefined, new Date(0), [0], { a: 0 }, 'a\0')
    const row = fc.oneof(value, fc.record({ a: value, b: value }, { requiredKeys: [], noNullPrototype: true }))
    const property = fc.property(fc.array(row, { minLength: 8, maxLength: 30 }), row, (rows, other) => {
      assertThat(structuredClone(rows).reverse(), containsExactly(rows))
      const changed = [other, ...structuredClone(rows).slice(1)]
      const matches = containsExactly(rows).explain(changed) === undefined
      assert.equal(matches, isDeepStrictEqual(other, rows[0]))
    })
    fc.assert(property, { seed: 14, numRuns: 200 })
  }

  setsThatHoldEachOtherAreNotTriedInEveryOrder() {
    const team = (lastRank) => {
      const all = Array.from({ length: 14 }, () => ({ peers: new Set(), rank: new Set([0]) }))
      for (const one of all) one.peers = new Set(all.filter((other) => other !== one))
      all[13].rank = new Set([lastRank])
      return new Set(all)
    }
    assertThat(team(1), deepEqualTo(team(1)))
    failureOf(() => assertThat(team(1), deepEqualTo(team(2))))
  }

  anEndlessIterableIsRefused() {
    function* endless() {
      for (;;) yield 0
    }
    assert.throws(() => assertThat(endless(), includes(1)), /more than 1000000 items/)
  }

  async aFailedComparisonOfSharedPartsIsReportedInLittleMemory() {
    const { run } = project({
      'test/a.test.ts': `import { that } from 'staf/assert'
        const team = (first) => { const all = Array.from({ length: 40 }, (_, n) => ({ id: first + n }))
          return all.map((one) => Object.assign(one, { peers: all.filter((other) => other !== one) })) }
        const doubled = (leaf) => Array.from({ length: 60 }).reduce((part) => ({ left: part, right: part }), leaf)
        export class A {
          async peers() { that(team(0)).deepEqualTo(team(1)) }
          async shared() { that(doubled(1)).deepEqualTo(doubled(2)) }
          async like() { that(doubled(1)).like(doubled(2)) }
        }`,
    })
    const { outcomes, output } = await run(['--workers', '1'], { env: { NODE_OPTIONS: '--max-old-space-size=128' } })
    assert.deepEqual(outcomes, { peers: 'failed', shared: 'failed', like: 'failed' })
    assert.match(output, /\[0\].id: expected 1, but found 0/)
  }
}
