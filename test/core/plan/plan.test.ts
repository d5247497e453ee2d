import assert from 'node:assert/strict'
import fc from 'fast-check'
import { DependsOnGraph } from '../../../src/core/plan/dependencies'
import { orderTests } from '../../../src/core/plan/order'
import { planDigest, shardOf } from '../../../src/core/plan/shard'
import { definition, planned } from '../../support/definitions'

const names = (tests) => [...tests].map(({ name }) => name)

export class PlanTest {
  async shardsHoldEachTestOnceInAnyOrderAndKeepChainsTogether() {
    const specs = fc.array(
      fc.record({ suite: fc.nat(5), needs: fc.option(fc.nat(), { freq: 2 }), time: fc.nat(900) }),
      { maxLength: 30 },
    )
    const holds = (given, total, byTime) => {
      const tests = given.map(({ suite }, index) => planned(`t${index}`, { suites: [`S${suite}`], serial: suite < 2 }))
      for (const [index, { needs }] of given.entries())
        if (needs !== null && index > 0) tests[index].prerequisites = [tests[needs % index]]
      const durations: any = byTime ? new Map(tests.map(({ id }, index) => [id, given[index].time])) : undefined
      const split = (order) =>
        Array.from({ length: total }, (_, at) => shardOf(order, { index: at + 1, total, serial: false, durations }))
      const shards = split(tests)
      assert.deepEqual(shards.flatMap(names).sort(), names(tests).sort())
      assert.deepEqual(split(tests.toReversed()).map(names), shards.map(names))
      assert.equal(planDigest(tests.toReversed(), durations), planDigest(tests, durations))
      for (const shard of shards) {
        for (const test of shard) {
          const classmates = tests.filter(
            (other) => test.test.testProperties.serial && other.definition.className === test.definition.className,
          )
          assert.ok([...test.prerequisites, ...classmates].every((other) => shard.has(other)))
        }
      }
    }
    fc.assert(fc.property(specs, fc.integer({ min: 1, max: 5 }), fc.boolean(), holds), { seed: 4, numRuns: 150 })
  }

  async shardsBalanceByTime() {
    const tests = ['a', 'b', 'c', 'd', 'new'].map((name) => planned(name))
    const durations = new Map(tests.slice(0, 4).map(({ id }, index) => [id, index === 1 ? 900 : 100]))
    assert.deepEqual(names(shardOf(tests, { index: 1, total: 2, serial: false, durations })), ['b'])
    assert.notEqual(planDigest(tests, durations), planDigest(tests, undefined))
  }

  async aShuffleFollowsItsSeedAndKeepsSerialOrder() {
    const tests = Array.from({ length: 12 }, (_, index) =>
      definition(`t${index}`, index < 5 ? { suites: ['S'], serial: true } : {}),
    )
    const shuffle = (shuffleSeed) => names(orderTests(tests, { order: 'declared', shuffleSeed, serial: false } as any))
    const orders = [0, 1, 2, 3].map(shuffle)
    assert.equal(new Set(orders.map(String)).size, 4)
    assert.deepEqual(shuffle(2), orders[2])
    for (const order of orders) {
      assert.deepEqual(order.toSorted(), names(tests).sort())
      assert.deepEqual(
        order.filter((name) => Number(name.slice(1)) < 5),
        ['t0', 't1', 't2', 't3', 't4'],
      )
    }
  }

  async aNameMeansTheOwnClassFirstAndAChainMayBeLong() {
    const [own, other] = [definition('logsIn'), definition('logsIn', { suites: ['B'], file: 'b.ts' })]
    const user = definition('pays', { dependsOn: ['logsIn', 'B.logsIn'] })
    assert.deepEqual(new DependsOnGraph([other, own, user]).of(user), [own, other])
    const chain = Array.from({ length: 20_000 }, (_, index) =>
      definition(`t${index}`, index ? { dependsOn: `t${index - 1}` } : {}),
    )
    assert.equal(new DependsOnGraph(chain).closure(chain.slice(-1)).size, chain.length)
  }
}
