/** Splits a plan over machines. The split depends on the tests alone, never on their order or on local history. */

import { scenarioOf, serialGroupOf } from '../../base/model/definition'
import type { PlannedTest } from '../../base/model/executor'
import { groupBy, sum } from '../../base/values/collections'

interface Sharding {
  /** Counts from 1. */
  index: number
  total: number
  serial: boolean
  /** Milliseconds by test id. */
  durations?: Pick<ReadonlyMap<string, number>, 'get'> | undefined
}

export function shardOf(
  tests: readonly PlannedTest[],
  { index, total, serial, durations }: Sharding,
): Set<PlannedTest> {
  const weightOf = weightFunction(tests, durations)
  const groups = inseparableGroups(tests.toSorted(byId), serial).map((members) => ({
    members,
    weight: sum(members.map(weightOf)),
  }))
  // The heaviest first, each to the lightest shard. The sort is stable, so ties stay in the order of their ids.
  groups.sort((a, b) => b.weight - a.weight)
  const loads = new Array<number>(Math.min(total, groups.length)).fill(0)
  const shard = new Set<PlannedTest>()
  for (const { members, weight } of groups) {
    const lightest = loads.reduce((best, load, at) => (load < (loads[best] as number) ? at : best), 0)
    loads[lightest] = (loads[lightest] as number) + weight
    if (lightest === index - 1) for (const test of members) shard.add(test)
  }
  return shard
}

/** Names the whole plan and how it was split, so that shards which do not belong together are never merged. */
export function planDigest(tests: readonly PlannedTest[], durations: Sharding['durations']): string {
  let hash = 0x811c9dc5
  for (const { id } of tests.toSorted(byId)) {
    for (const char of `${id}\0${durations?.get(id) ?? ''}\0`) hash = Math.imul(hash ^ char.charCodeAt(0), 0x01000193)
  }
  return `${tests.length}-${(hash >>> 0).toString(16)}`
}

function byId(a: PlannedTest, b: PlannedTest): number {
  return a.id < b.id ? -1 : Number(a.id > b.id)
}

/** A test with no known time weighs as much as the median one. */
function weightFunction(
  tests: readonly PlannedTest[],
  durations: Sharding['durations'],
): (test: PlannedTest) => number {
  const known = tests.flatMap(({ id }) => durations?.get(id) ?? []).sort((a, b) => a - b)
  const median = known[known.length >> 1] ?? 1
  return ({ id }) => Math.max(1, durations?.get(id) ?? median)
}

/** Serial classes, scenarios and dependency chains, each of which must stay on one machine. */
function inseparableGroups(tests: readonly PlannedTest[], serial: boolean): PlannedTest[][] {
  type Member = PlannedTest | string
  const parents = new Map<Member, Member>()
  const rootOf = (member: Member): Member => {
    let root = member
    for (let parent = parents.get(root); parent !== undefined; parent = parents.get(root)) {
      parents.set(root, parents.get(parent) ?? parent)
      root = parent
    }
    return root
  }
  for (const test of tests) {
    const group = serialGroupOf(test.definition, test.test.testProperties, serial)
    for (const other of [group, scenarioOf(test.definition), ...test.prerequisites]) {
      if (other !== undefined && rootOf(test) !== rootOf(other)) parents.set(rootOf(test), rootOf(other))
    }
  }
  return [...groupBy(tests, rootOf).values()]
}
