import assert from 'node:assert/strict'
import fc from 'fast-check'
import { applyEvent, isFailure, startRecord } from '../../../src/base/model/run-record'
import { failsRun } from '../../../src/base/model/verdict'
import { NO_RETRIES } from '../../../src/base/values/retry-policy'
import { toTest } from '../../../src/core/attempt/to-test'
import { ProjectTests } from '../../../src/core/discover/project-tests'
import { RunControl } from '../../../src/core/dispatch/run-control'
import { RunLoop } from '../../../src/core/dispatch/run-loop'
import { restoreUnfinishedRun } from '../../../src/core/journal/unfinished-run'
import { checkQuarantine } from '../../../src/features/quarantine/quarantine'
import { definition, planned } from '../../support/definitions'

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
    release: (scopes) => site.released?.(scopes),
    abort() {},
  }
  const defaults = { locks: {}, serial: false, hooks: {}, retries: NO_RETRIES, timeout: 1, maxAttempts: 100 }
  const control = new RunControl({ emit } as any)
  site.control = control
  const identify = (test) => tests.find((each) => each.test === test)
  const limits = { retryBudget: Infinity, bail: Infinity }
  site.loop = new RunLoop(
    { ...defaults, ...limits, ...rules },
    { executor, control, registry: { identify }, queue: tests },
  )
  site.amend = (id, number) => site.listener.lateError(id, number, new Error('late'), { name: 'Late' })
  site.outcomes = () => [...record.tests.values()].map(({ outcome }) => outcome)
  emit({ type: 'testsPlanned', tests: tests.map(({ id, quarantine }) => ({ id, quarantine })) })
  return site
}

const runs = fc.record({
  specs: fc.array(
    fc.record({
      suites: fc.constantFrom(['A'], ['B'], ['S']),
      locks: fc.subarray(['x', 'y']),
      exclusive: fc.constantFrom(false, false, false, true, 'class'),
      quarantine: fc.constantFrom(undefined, undefined, 'known'),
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
  async aStepRunsOnlyAfterItsEarlierOnesAndNoTwoProjectsShareASuitesState() {
    const holds = async ({ specs, threads, count, last, choices }) => {
      const pick = (among) => choices.next().value % among
      const tests = ['x', 'y'].flatMap((project) => {
        const copies = new ProjectTests({ env: '', vars: {}, project })
        const made = specs.map(({ needs, ...spec }, n) => {
          const [name] = spec.suites
          const original = definition(`t${n}`, { ...spec, serial: name === 'S' })
          Object.assign(original.suites[0], { beforeAll: name === 'B' ? [{}] : [], afterAll: [] })
          const copy = copies.copyOf({ ...original, scenarioSuite: name === 'B' ? undefined : name })
          return { id: copy.id, name: copy.id, definition: copy, test: toTest(copy), prerequisites: [] }
        })
        for (const [n, { needs }] of specs.entries())
          if (needs !== null && n > 0) made[n].prerequisites = [made[needs % n]]
        return made
      })
      const passedOn = new Map()
      const wrong = []
      let owner
      const attempt = async (_, { id, step }) => {
        const { scenarioSuite, suites } = tests.find((test) => test.id === id).definition
        if (!step) owner ??= suites[0].key
        if (!step && owner !== suites[0].key) wrong.push(`${id} ran in ${owner}`)
        if (step?.isFirst) passedOn.set(step.scope, [])
        const steps = tests.filter((test) => step && test.definition.scenarioSuite === scenarioSuite).map((it) => it.id)
        const earlier = steps.slice(0, steps.indexOf(id))
        if (step && String(passedOn.get(step.scope)) !== String(earlier)) wrong.push(`${id} ran too early`)
        for (let turns = pick(3); turns > 0; turns--) await turn()
        const answer = ['passed', 'passed', 'passed', 'passed', 'passed', 'Bug', 'lost'][pick(7)]
        if (step) passedOn.get(step.scope).push(answer === 'passed' ? id : 'spoilt')
        return answer
      }
      const site = loopOver(tests, attempt, { retries: { ...NO_RETRIES, count, last } }, threads)
      site.released = (scopes) => {
        if (scopes.includes(owner)) owner = undefined
      }
      await site.loop.drain()
      assert.deepEqual([wrong, site.record.errors], [[], []])
      assert.ok(!site.outcomes().includes('notRun'))
      assert.equal(site.events.filter(({ type }) => type === 'testEnded').length, tests.length)
    }
    await fc.assert(fc.asyncProperty(runs, holds), { seed: 15, numRuns: 150 })
  }

  async endsAndKeepsEveryResultUnderOutagesLossesLateErrorsAndInterruptions() {
    const holds = async ({ specs, threads, count, last, bail, abortsAt, choices }) => {
      const pick = (among) => choices.next().value % among
      const tests = specs.map(({ needs, quarantine, ...spec }, n) =>
        Object.assign(planned(`t${n}`, { ...spec, serial: spec.suites[0] === 'S' }), {
          quarantine,
          excuse: quarantine,
        }),
      )
      for (const [n, { needs }] of specs.entries())
        if (needs !== null && needs % tests.length > n) tests[n].prerequisites = [tests[needs % tests.length]]
      let [starts, downFor, pushes] = [0, 0, 5]
      const attempt = async (_, { id, attempt: number }, site) => {
        if (++starts === abortsAt) site.control.abort('a signal')
        for (let turns = pick(3); turns > 0; turns--) await turn()
        if (pick(25) === 0) downFor = 2
        if (pick(25) === 0) void turn().then(() => site.amend(id, number))
        if (site.control.aborted) return 'InterruptedError'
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
      checkQuarantine(record, site.control, loop.resultHooks.droppedByExcusedFailure)
      const reported = [...record.tests.values()]
      const isGreen =
        !site.control.aborted && record.errors.length === 0 && !reported.some((test) => failsRun(test, {}))
      for (const { outcome, quarantine } of isGreen ? reported : [])
        assert.ok(
          quarantine || outcome === 'passed' || outcome === 'flaky',
          `a green run has a test that is ${outcome}`,
        )
      const countOf = (matches) => events.filter(matches).length
      const endings = countOf(({ type, result }) => type === 'attemptLost' || (result && result.status !== 'skipped'))
      assert.equal(
        endings,
        countOf(({ type }) => type === 'attemptStarted'),
      )
      const resumed = restoreUnfinishedRun({ info: {}, events } as any)
      for (const { id, test } of tests) {
        const { outcome, attempts } = record.tests.get(id)
        const result = loop.attempts.results.get(test.testProperties)
        assert.equal(isFailure(result?.status), isFailure(outcome), 'the exit hook and the report disagree')
        if (isFailure(outcome))
          assert.ok(
            attempts.some(({ errors }) => errors.length > 0),
            'a failure has no error',
          )
        if (!site.control.aborted && !loop.hasUnfinishedTests)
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
    assert.equal(restoreUnfinishedRun({ info: {}, events: site.events } as any).record.summary.failed, 1)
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
    site.control.run.retry(tests[0].test)
    assert.match(site.record.warnings[0], /run\.retry\(\) came after the last test had ended/)
  }
}
