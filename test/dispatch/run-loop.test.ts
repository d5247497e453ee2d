import assert from 'node:assert/strict'
import fc from 'fast-check'
import { RunLoop } from '../../src/dispatch/run-loop'
import { whatStands } from '../../src/history/unfinished-run'
import { NO_RETRIES } from '../../src/model/retry-policy'
import { applyEvent, isFailure, startRecord } from '../../src/model/run-record'
import { planned } from '../support/definitions'

const turn = () => new Promise((resolve) => setImmediate(resolve))

/** The whole loop over an executor that asks `attempt` for a status, `lost`, or the name of an error. */
function loopOver(tests, attempt, rules = {}, threads = 2) {
  const events: any[] = []
  const record = startRecord({} as any)
  const emit = (event) => {
    events.push(event)
    applyEvent(record, event)
  }
  const site: any = { events, record }
  const executor: any = {
    start(listener) {
      site.listener = listener
      listener.hostJoined('main', threads)
    },
    async run({ test, name }, request) {
      const answer = await attempt(name, request, site)
      if (answer === 'lost') return { kind: 'lost', reason: 'its worker died', suspect: false }
      const errors = answer === 'passed' ? [] : [{ name: answer }]
      const result = { status: answer === 'passed' ? answer : 'failed', attempt: request.attempt, errors }
      return { kind: 'ended', result: { ...result, testProperties: test.testProperties }, record: result }
    },
    release() {},
    abort() {},
  }
  const defaults = { locks: {}, serial: false, hooks: {}, retries: NO_RETRIES, timeout: 1, maxAttempts: 100 }
  const run: any = { stop: (reason) => site.loop.stop(reason) }
  const identify = (test) => tests.find((each) => each.test === test)
  const limits = { retryBudget: Infinity, bail: Infinity }
  site.loop = new RunLoop({ ...defaults, ...limits, ...rules }, { executor, run, identify, emit, flush() {} })
  site.amend = (id, number) => site.listener.lateError(id, number, new Error('late'), { name: 'Late' })
  site.outcomes = () => [...record.tests.values()].map(({ outcome }) => outcome)
  emit({ type: 'testsPlanned', tests: tests.map(({ id }) => ({ id })) })
  site.loop.queue(tests.map(({ test }) => test))
  return site
}

const runs = fc.record({
  specs: fc.array(
    fc.record({
      suites: fc.constantFrom(['A'], ['B'], ['S']),
      locks: fc.subarray(['x', 'y']),
      exclusive: fc.constantFrom(false, false, false, true, 'class'),
      needs: fc.option(fc.nat(), { freq: 2 }),
    }),
    { minLength: 1, maxLength: 10 },
  ),
  threads: fc.integer({ min: 1, max: 4 }),
  count: fc.nat(2),
  last: fc.boolean(),
  bail: fc.constantFrom(Infinity, Infinity, 1, 2),
  abortsAt: fc.nat(60),
  choices: fc.infiniteStream(fc.noBias(fc.nat(9999))),
})

export class RunLoopTest {
  async endsAndKeepsEveryResultUnderOutagesLossesLateErrorsAndInterruptions() {
    const holds = async ({ specs, threads, count, last, bail, abortsAt, choices }) => {
      const pick = (among) => choices.next().value % among
      const tests = specs.map(({ needs, ...spec }, n) => planned(`t${n}`, { ...spec, serial: spec.suites[0] === 'S' }))
      for (const [n, { needs }] of specs.entries())
        if (needs !== null && needs % tests.length > n) tests[n].prerequisites = [tests[needs % tests.length]]
      let [starts, downFor, pushes] = [0, 0, 5]
      const attempt = async (_, { id, attempt: number }, site) => {
        if (++starts === abortsAt) site.loop.abort('a signal')
        for (let turns = pick(3); turns > 0; turns--) await turn()
        if (pick(25) === 0) downFor = 2
        if (pick(25) === 0) void turn().then(() => site.amend(id, number))
        if (site.loop.aborted) return 'InterruptedError'
        return downFor > 0 ? 'Outage' : ['passed', 'passed', 'passed', 'Bug', 'Bug', 'lost'][pick(6)]
      }
      const analyze = async (test, _, queue) => {
        if (pick(2)) await turn()
        if (pick(8) === 0 && pushes-- > 0) queue.push(test)
        if (pick(8) === 0 && queue.length > 0) queue.push(queue.shift())
      }
      const health = { check: () => downFor === 0 || downFor-- < 0, interval: 0, timeout: 60_000 }
      const retries = { ...NO_RETRIES, count, last }
      const site = loopOver(tests, attempt, { retries, bail, health, hooks: { analyze, exit() {} } }, threads)
      await site.loop.drain()
      const { loop, record, events } = site
      assert.deepEqual(
        record.errors.filter(({ name }) => name !== 'Late'),
        [],
      )
      const countOf = (matches) => events.filter(matches).length
      const endings = countOf(({ type, result }) => type === 'attemptLost' || (result && result.status !== 'skipped'))
      assert.equal(
        endings,
        countOf(({ type }) => type === 'attemptStarted'),
      )
      const resumed = whatStands({ info: {}, events } as any)
      for (const { id, test } of tests) {
        const { outcome, attempts } = record.tests.get(id)
        const result = loop.flights.results.get(test.testProperties)
        assert.equal(isFailure(result?.status), isFailure(outcome), 'the exit hook and the report disagree')
        if (isFailure(outcome))
          assert.ok(
            attempts.some(({ errors }) => errors.length > 0),
            'a failure has no error',
          )
        if (!loop.leftWork)
          assert.equal(
            countOf((event) => event.type === 'testEnded' && event.id === id),
            1,
          )
        const kept = resumed.record.tests.get(id)
        if (resumed.ended.has(id)) assert.equal(kept.outcome, outcome)
        assert.ok(!kept.attempts.some(({ errors }) => errors[0]?.name === 'InterruptedError'))
      }
    }
    await fc.assert(fc.asyncProperty(runs, holds), { seed: 4, numRuns: 200 })
  }

  async aBeforeAllThatFailedInAnOutageIsNotHeldAgainstLaterTests() {
    const answers = [false, true]
    const health = { check: () => answers.shift(), interval: 0, timeout: 60_000 }
    const site = loopOver([planned('a'), planned('b')], (_, { again }) => (again ? 'passed' : 'Down'), { health }, 1)
    await site.loop.drain()
    assert.deepEqual(site.outcomes(), ['passed', 'passed'])
  }

  async aLateErrorCountsTowardsBail() {
    const tests = ['a', 'b', 'c'].map((name) => planned(name))
    const attempt = (name, _, site) => {
      if (name === 'b') site.amend(tests[0].id, 1)
      return 'passed'
    }
    const site = loopOver(tests, attempt, { bail: 1 }, 1)
    await site.loop.drain()
    assert.deepEqual(site.outcomes(), ['broken', 'passed', 'notRun'])
  }

  async aTestsOwnInterruptedErrorStandsWhenItsRunIsResumed() {
    const site = loopOver([planned('a'), planned('b')], () => 'InterruptedError', { bail: 1 }, 1)
    await site.loop.drain()
    assert.equal(whatStands({ info: {}, events: site.events } as any).record.summary.failed, 1)
  }

  async aCycleThatPlanningMissedOrAFaultOfTheExecutorFailsTheRunAndDoesNotHangIt() {
    const [a, b] = [planned('a'), planned('b')]
    a.prerequisites = [b]
    b.prerequisites = [a]
    const cycle = loopOver([a, b], () => 'passed')
    await cycle.loop.drain()
    assert.match(cycle.record.errors[0].message, /cycle among these: A\.a, A\.b/)
    const fault = loopOver([planned('c')], () => Promise.reject(new Error('executor broke')))
    await fault.loop.drain()
    assert.equal(fault.record.errors[0].message, 'executor broke')
  }

  async aRetryThatComesTooLateIsWarnedOf() {
    const tests = [planned('a')]
    const site = loopOver(tests, () => 'Bug')
    await site.loop.drain()
    site.loop.retry(tests[0].test)
    assert.match(site.record.warnings[0], /run\.retry\(\) came after the last test had ended/)
  }
}
