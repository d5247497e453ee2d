import assert from 'node:assert/strict'
import fc from 'fast-check'
import { NO_RETRIES } from '../../../src/base/values/retry-policy'
import { retryDelay } from '../../../src/core/dispatch/retry'
import { planned } from '../../support/definitions'
import { simulation } from './simulation'

const SUITES = [['A'], ['B'], ['C'], ['C', 'inner']]
const rarely = (value) => fc.constantFrom(undefined, undefined, undefined, undefined, undefined, value)

const suites = fc.record({
  tests: fc.array(
    fc.record({
      suite: fc.nat(SUITES.length - 1),
      locks: fc.subarray(['x', 'y', 'z'], { maxLength: 2 }),
      exclusive: fc.oneof(rarely(true), rarely('class')),
      needsProcess: rarely(true),
      skip: rarely(true),
      style: fc.constantFrom('direct', 'factory'),
      rank: fc.nat(),
      needs: fc.array(fc.nat(), { maxLength: 2 }),
      hasNeeds: rarely(true),
    }),
    { minLength: 1, maxLength: 24, size: 'max' },
  ),
  serialSuites: fc.subarray([0, 1, 2, 3]),
  hosts: fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 1, maxLength: 3 }),
  choices: fc.infiniteStream(fc.noBias(fc.nat(9999))),
})

/** A test depends only on tests of a lower rank, so there is no cycle, but the queue's order may be any. */
function build({ tests: specs, serialSuites, hosts }) {
  const tests = specs.map(({ suite, rank, needs, hasNeeds, ...properties }, index) =>
    planned(`t${index}`, { ...properties, suites: SUITES[suite], serial: serialSuites.includes(suite) }),
  )
  for (const [index, { rank, needs, hasNeeds }] of specs.entries()) {
    const lower = tests.filter((_, other) => specs[other].rank < rank)
    if (hasNeeds && lower.length > 0) tests[index].prerequisites = needs.map((pick) => lower[pick % lower.length])
  }
  return { tests, run: simulation(tests, { locks: { x: 2 }, hosts }) }
}

function runToEnd(run, pick, finish) {
  for (run.fill(); run.dispatcher.hasWork || run.running.size > 0; run.fill()) {
    if (run.running.size > 0 && pick(5) > 0) finish([...run.running][pick(run.running.size)])
    else if (run.dispatcher.nextDue !== undefined) run.clock.now = run.dispatcher.nextDue
    else assert.ok(run.running.size > 0, 'deadlock: tests are queued, and nothing runs or is due')
  }
}

export class DispatcherTest {
  async endsEveryTestOnceUnderRandomFailuresRetriesAndLostHosts() {
    const holds = (given) => {
      const { tests, run } = build(given)
      const pick = (count) => given.choices.next().value % count
      const { hosts } = run.dispatcher.gate
      let replacements = 0
      runToEnd(run, pick, (reservation) => {
        const fails = pick(3) === 0
        const retries = fails && reservation.entry.state.attempts.length < 3 && pick(3) > 0
        run.end(reservation, fails ? 'failed' : 'passed', (test) => {
          if (retries) run.dispatcher.retry(test, run.clock.now + pick(3) * 10, pick(4) === 0)
        })
        if (pick(12) > 0 || [...run.running].some(({ host }) => host === reservation.host)) return
        hosts.leave(reservation.host.name)
        run.fill()
        hosts.join(`new${replacements++}`, reservation.host.threads.length)
      })
      assert.deepEqual(run.ends.map(({ id }) => id).sort(), tests.map(({ id }) => id).sort())
      for (const test of tests) assert.ok(run.dispatcher.states.of(test).attempts.length > 0)
    }
    fc.assert(fc.property(suites, holds), { seed: 771, numRuns: 600 })
  }

  async keepsItsRulesWhateverAnalyzeDoesToTheQueue() {
    const holds = (given) => {
      const { tests, run } = build(given)
      const pick = (count) => given.choices.next().value % count
      let additions = 30
      const edits = [
        (test, queue) => additions-- > 0 && queue.push(test),
        (test, queue) => additions-- > 0 && queue.unshift(test),
        (_, queue) => additions-- > 0 && queue.splice(pick(queue.length + 1), 0, tests[pick(tests.length)].test),
        (_, queue) => queue.splice(pick(queue.length + 1), 1),
        (_, queue) => queue.reverse(),
        (test) => additions-- > 0 && run.dispatcher.retry(test, run.clock.now + pick(20)),
        () => {},
        () => {},
      ]
      runToEnd(run, pick, (reservation) =>
        run.end(reservation, pick(3) ? 'passed' : 'failed', edits[pick(edits.length)]),
      )
      for (const test of tests) {
        const { ended, pending, groups } = run.dispatcher.states.of(test)
        assert.deepEqual([ended, pending, groups.map(({ open }) => open).filter(Boolean)], [true, 0, []])
      }
    }
    fc.assert(fc.property(suites, holds), { seed: 2, numRuns: 600 })
  }

  async theLiveQueueBehavesAsAPlainArrayDoes() {
    const tests = Array.from({ length: 6 }, (_, index) => planned(`t${index}`))
    const item = (n) => tests[n % tests.length].test
    const operations = [
      (list, n) => list.push(item(n), item(n + 1)),
      (list, n) => list.unshift(item(n), item(n + 2)),
      (list, n) => list.splice(n % 4, n % 3, item(n)),
      (list) => list.shift(),
      (list) => list.pop(),
      (list) => [...list.sort((a, b) => b.id.localeCompare(a.id))],
      (list, n) => Reflect.set(list, 'length', Math.min(list.length, n)),
      (list, n) => Reflect.set(list, Math.min(list.length, n), item(n)),
      (list, n) => [list[n], list.at(-1), list.indexOf(item(n)), n in list, Object.keys(list)],
      (list, n) => Array.prototype.push.call(list, item(n)),
      (list, n) => list.some((_, index, same) => index === n && same.pop()),
      (list, n) => {
        const seen = []
        for (const each of list) if (seen.push(each) === 1) list.push(item(n))
        return seen
      },
      (list) => [Array.isArray(list), [].concat(list), list.filter(Boolean), JSON.stringify(list)],
    ]
    const holds = (steps) => {
      const { live } = simulation(tests).dispatcher
      const plain = tests.map(({ test }) => test)
      for (const [operation, n, commits] of steps) {
        assert.deepEqual(operations[operation](live.tests, n), operations[operation](plain, n))
        if (commits) live.commit()
      }
      live.commit()
      assert.deepEqual([...live.tests], plain)
    }
    const step = fc.tuple(fc.nat(operations.length - 1), fc.nat(8), fc.boolean())
    fc.assert(fc.property(fc.array(step, { maxLength: 12 }), holds), { seed: 3, numRuns: 300 })
  }

  async aTestThatIsMovedInTheQueueHasNotEnded() {
    const run = simulation([planned('a'), planned('b'), planned('c')], { hosts: [1] })
    run.fill()
    run.end('a', 'passed', (_, queue) => queue.push(queue.shift()))
    assert.deepEqual([run.fill(), run.ends.map(({ name }) => name)], [['c'], ['a']])
  }

  async aBlockedTestHoldsNoLockAndHoldsUpNoOne() {
    const run = simulation(
      [
        planned('a', { locks: ['x'] }),
        planned('both', { locks: ['y', 'x'] }),
        planned('c', { locks: ['y'] }),
        planned('d'),
      ],
      { hosts: [3] },
    )
    assert.deepEqual(run.fill(), ['a', 'c', 'd'])
    run.end('a')
    assert.deepEqual(run.fill(), [])
    run.end('c')
    assert.deepEqual(run.fill(), ['both'])
  }

  async anExclusiveTestDoesNotStarve() {
    const run = simulation([planned('a'), planned('alone', { exclusive: true }), planned('b'), planned('c')])
    assert.deepEqual(run.fill(), ['a'])
    run.end('a')
    assert.deepEqual(run.fill(), ['alone'])
    run.end('alone')
    assert.deepEqual(run.fill(), ['b', 'c'])
  }

  async aTestAloneInItsClassLetsOtherClassesRun() {
    const tests = [
      planned('a'),
      planned('alone', { exclusive: 'class' }),
      planned('b'),
      planned('other', { suites: ['B'] }),
    ]
    const run = simulation(tests, { hosts: [4] })
    assert.deepEqual(run.fill(), ['a', 'other'])
    run.end('a')
    assert.deepEqual(run.fill(), ['alone'])
  }

  async aSerialClassWaitsForALockedTestAndForADelayedRetry() {
    const holder = planned('holder', { suites: ['B'], locks: ['x'] })
    const run = simulation([holder, planned('s1', { serial: true, locks: ['x'] }), planned('s2', { serial: true })])
    assert.deepEqual(run.fill(), ['holder'])
    run.end('holder')
    assert.deepEqual(run.fill(), ['s1'])
    run.end('s1', 'failed', (test) => run.dispatcher.retry(test, 50))
    assert.deepEqual(run.fill(), [])
    run.clock.now = 50
    assert.deepEqual(run.fill(), ['s1'])
    run.end('s1')
    assert.deepEqual(run.fill(), ['s2'])
  }

  async aWaitingRetryHoldsNothingAndGoesFirstWhenDue() {
    const run = simulation(
      ['a', 'b', 'c'].map((name) => planned(name, { locks: ['x'] })),
      { hosts: [1] },
    )
    run.fill()
    run.end('a', 'failed', (test) => run.dispatcher.retry(test, 100))
    assert.deepEqual(run.fill(), ['b'])
    run.clock.now = 100
    run.end('b')
    assert.deepEqual(run.fill(), ['a'])
  }

  async retriesHeldToLastRunOneAtATimeAfterEveryFirstAttempt() {
    const run = simulation([planned('a'), planned('b'), planned('c')])
    run.fill()
    for (const name of ['a', 'b']) run.end(name, 'failed', (test) => run.dispatcher.retry(test, 0, true))
    assert.deepEqual(run.fill(), ['c'])
    run.end('c')
    assert.deepEqual(run.fill(), ['a'])
    run.end('a')
    assert.deepEqual(run.fill(), ['b'])
  }

  async looksAtEachTestOnlyAFewTimesHoweverLongTheQueue() {
    let looks = 0
    const tests = Array.from({ length: 3000 }, (_, index) => {
      const test = planned(`t${index}`)
      const locks = [['x'], ['x', 'y'], ['y']][index % 3]
      Object.defineProperty(test.test.testProperties, 'skip', { get: () => void looks++ })
      return Object.assign(test.test.testProperties, { locks }) && test
    })
    const run = simulation(tests, { hosts: [8] })
    for (run.fill(); run.running.size > 0; run.fill()) run.end([...run.running][0])
    assert.equal(run.ends.length, tests.length)
    assert.ok(looks < 8 * tests.length, `${looks} looks`)
  }

  async delaysBackOffUpToTheirCapAndJitterOnlyShortensThem() {
    const policy = { ...NO_RETRIES, delay: 100, backoff: 3, maxDelay: 500, jitter: 0.5 }
    assert.deepEqual(
      [1, 2, 3, 2000].map((attempt) => retryDelay(policy, attempt, 0)),
      [100, 300, 500, 500],
    )
    assert.equal(retryDelay(policy, 2, 1), 150)
  }
}
