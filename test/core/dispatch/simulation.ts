// Drives the dispatcher on a made-up clock, and checks its rules at every start.
import assert from 'node:assert/strict'
import { Dispatcher } from '../../../src/core/dispatch/dispatcher'

export function simulation(tests, { locks = {}, serial = false, hosts = [2] } = {}) {
  const byTest = new Map(tests.map((each) => [each.test, each]))
  const log = []
  const ends = []
  const running = new Set<any>()
  const clock = { now: 0 }
  const dispatcher = new Dispatcher({
    locks,
    serial,
    identify: (test) => byTest.get(test) as any,
    onEnded: (state) => ends.push(state.planned),
  })
  for (const [index, threads] of hosts.entries()) dispatcher.gate.hosts.join(`h${index}`, threads)
  for (const { test } of tests) dispatcher.live.tests.push(test)

  const propertiesOf = (reservation) => reservation.entry.test.testProperties
  const suitesOf = (reservation) => reservation.entry.state.planned.definition.suites.map(({ key }) => key)

  function checkRules() {
    const reservations = [...running]
    for (const reservation of reservations) {
      const { state, solo } = reservation.entry
      const { exclusive, locks: held = [], serial: isSerial = serial } = propertiesOf(reservation)
      const others = reservations.filter((other) => other !== reservation)
      const own = suitesOf(reservation).at(-1)
      assert.ok(!others.some((other) => other.entry.state === state), 'a test runs beside itself')
      assert.ok(!others.some((other) => other.threadID === reservation.threadID), 'a thread is used twice')
      if (exclusive === true || solo) assert.equal(others.length, 0, 'an exclusive test has company')
      if (exclusive === 'class')
        assert.ok(!others.some((other) => suitesOf(other).includes(own)), 'not alone in its class')
      if (state.planned.needsProcess)
        assert.ok(!others.some(({ host }) => host === reservation.host), 'not alone in its process')
      if (isSerial) assert.ok(!others.some((other) => suitesOf(other).at(-1) === own), 'a serial class overlaps')
      for (const name of held) {
        const holders = reservations.filter((other) => propertiesOf(other).locks?.includes(name))
        assert.ok(holders.length <= (locks[name] ?? 1), `the lock ${name} is over capacity`)
      }
    }
  }

  /** Starts all that may start, and gives their names. */
  function fill() {
    const started = []
    for (let decision = dispatcher.next(clock.now); decision; decision = dispatcher.next(clock.now)) {
      if (decision.kind === 'skip') {
        decision.entry.state.attempts.push({ status: 'skipped' })
        log.push(`skip ${decision.entry.state.planned.name}`)
        dispatcher.conclude(decision.entry.state)
        continue
      }
      const { planned } = decision.reservation.entry.state
      for (const prerequisite of planned.prerequisites) {
        const { ended, attempts } = dispatcher.states.of(prerequisite)
        assert.ok(
          ended && attempts.findLast(({ status }) => status !== 'skipped')?.status === 'passed',
          'a dependent started too soon',
        )
      }
      running.add(decision.reservation)
      checkRules()
      log.push(planned.name)
      started.push(planned.name)
    }
    return started
  }

  /** Ends a running attempt. `analyze` gets the test and the live queue. */
  function end(which, status = 'passed', analyze?) {
    const reservation =
      typeof which === 'string' ? [...running].find(({ entry }) => entry.state.planned.name === which) : which
    reservation.entry.state.attempts.push({ status })
    analyze?.(reservation.entry.test, dispatcher.live.tests)
    dispatcher.conclude(reservation.entry.state)
    dispatcher.free(reservation)
    running.delete(reservation)
  }

  return { dispatcher, clock, log, ends, running, fill, end }
}
