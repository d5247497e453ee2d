/** Orders the tests before `schedule` sees them. The tests of a serial class always keep their order. */

import { serialGroupOf, type TestDefinition } from '../../base/model/definition'
import { isFailure } from '../../base/model/run-record'
import type { TestHistory } from '../../base/model/test'
import { groupBy } from '../../base/values/collections'

interface Ordering {
  order: 'declared' | 'failed-first' | 'slowest-first' | 'mocha'
  shuffleSeed: number | undefined
  serial: boolean
  historyOf(id: string): TestHistory
}

export function orderTests(tests: TestDefinition[], ordering: Ordering): TestDefinition[] {
  const { order, shuffleSeed, serial, historyOf } = ordering
  if (order === 'mocha') return orderTests(ownTestsFirst(tests, 0), { ...ordering, order: 'declared' })
  if (order === 'declared' && shuffleSeed === undefined) return tests
  const ordered = shuffleSeed === undefined ? [...tests] : shuffled(tests, shuffleSeed)
  if (order !== 'declared') {
    const priority = new Map(tests.map((test) => [test, priorityOf(historyOf(test.id), order)]))
    ordered.sort((a, b) => (priority.get(b) as number) - (priority.get(a) as number))
  }
  return keepSerialOrder(ordered, tests, serial)
}

/** Mocha runs the tests of a `describe` before the blocks that are nested in it. */
function ownTestsFirst(tests: TestDefinition[], depth: number): TestDefinition[] {
  const own = tests.filter(({ suites }) => suites[depth] === undefined)
  const nested = groupBy(tests, ({ suites }) => suites[depth]?.key)
  return [...own, ...[...nested.values()].flatMap((group) => ownTestsFirst(group, depth + 1))]
}

function priorityOf({ lastOutcome, medianDuration }: TestHistory, order: Ordering['order']): number {
  if (order === 'slowest-first') return medianDuration
  return isFailure(lastOutcome ?? 'notRun') ? 2 : Number(lastOutcome === 'flaky')
}

export function shuffled<T>(items: readonly T[], seed: number): T[] {
  const result = [...items]
  let state = seed >>> 0
  for (let index = result.length - 1; index > 0; index--) {
    state = (state + 0x9e3779b9) >>> 0
    const other = mix(state) % (index + 1)
    ;[result[index], result[other]] = [result[other] as T, result[index] as T]
  }
  return result
}

/** Spreads every bit of a 32-bit number over all the others, so that near seeds give unrelated orders. */
function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b)
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35)
  return (second ^ (second >>> 16)) >>> 0
}

/** A serial class keeps the places that it was given, and fills them in its declared order. */
function keepSerialOrder(ordered: TestDefinition[], declared: TestDefinition[], serial: boolean): TestDefinition[] {
  const groupOf = (test: TestDefinition): string | undefined => serialGroupOf(test, test.properties, serial)
  const remaining = groupBy<string | undefined, TestDefinition>(declared.toReversed(), groupOf)
  return ordered.map((test) => remaining.get(groupOf(test))?.pop() ?? test)
}
