// While tests are quick, a worker gets several in one message. Nothing that a user can see may change.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { NO_RETRIES } from '../../../src/base/values/retry-policy'
import { RunControl } from '../../../src/core/dispatch/run-control'
import { RunLoop } from '../../../src/core/dispatch/run-loop'
import { NOT_STARTED } from '../../../src/core/executors/workers/messages'
import { allowsBatches, withBatches } from '../../../src/core/executors/workers/parent/batches'
import { planned } from '../../support/definitions'
import { config, project, suite } from '../../support/project'

const quick = (name, count) =>
  Array.from({ length: count }, (_, index) => `${name}${index}() { trace('${name}${index}') }`).join('\n')
/** Enough quick tests come first for batches to begin, and `odd` stands in the middle of one. */
const around = (name, odd) => `export class ${name}Warm { ${quick(`warm${name}`, 150)} }
  export class ${name}Test { ${quick(`before${name}`, 3)}\n${odd}\n${quick(`after${name}`, 3)} }`
const turn = () => new Promise((resolve) => setImmediate(resolve))

/** The real loop and batches, over two workers that run their jobs in order. `pick` decides what each job does. */
function loopWithBatches(tests, pick) {
  const seen: any = { events: [], ran: [], sizes: [] }
  const control = new RunControl({ emit: (event) => seen.events.push(event) } as any)
  const queues: any[][] = [[], []]
  async function work(queue) {
    while (queue.length > 0) {
      await turn()
      const [{ test, request, resolve }] = queue
      const status = pick(60) === 0 ? 'failed' : 'passed'
      seen.ran.push(test.id)
      if (pick(3000) === 0) control.stop('stopped')
      if (status === 'failed' || pick(40) === 0) for (const job of queue.splice(1)) job.resolve(NOT_STARTED)
      const record = { status, attempt: request.attempt, threadID: request.threadID, duration: 0, errors: [] }
      resolve({ kind: 'ended', record, result: { ...record, testProperties: test.test.testProperties } })
      queue.shift()
    }
  }
  const workers: any = {
    start: (listener) => ['worker 1', 'worker 2'].map((host) => listener.hostJoined(host, 1)),
    run: (test, request) =>
      new Promise((resolve) => {
        const queue = queues[request.threadID]
        assert.equal(request.follows, queue.length > 0)
        assert.equal((queue[0]?.test ?? test).definition.suites[0].key, test.definition.suites[0].key)
        seen.sizes.push(queue.push({ test, request, resolve }))
        if (queue.length === 1) work(queue)
      }),
    release() {},
  }
  const retries = { ...NO_RETRIES, count: 1 }
  const rules = {
    locks: {},
    serial: false,
    hooks: {},
    retries,
    timeout: 1,
    maxAttempts: 9,
    retryBudget: 999,
    bail: 999,
  }
  const executor = withBatches(workers, { config: { workers: 2 }, control } as any)
  const registry = { identify: (test) => tests.find((each) => each.test === test) }
  return new RunLoop(rules, { executor, control, registry, queue: tests }).drain().then(() => ({ ...seen, control }))
}

export class BatchesTest {
  async eventsAreThoseOfTheAttemptsThatRanOneAtATimeOnEachThread() {
    let longest = 0
    const holds = async (size, choices) => {
      const tests = Array.from({ length: 300 }, (_, n) => planned(`t${n}`, { suites: [`S${Math.floor(n / size)}`] }))
      const { events, ran, sizes, control } = await loopWithBatches(tests, (among) => choices.next().value % among)
      const ofType = (wanted) => events.filter(({ type }) => type === wanted).map(({ id }) => id)
      assert.deepEqual([ofType('attemptLost'), ofType('runError')], [[], []])
      assert.deepEqual(ofType('attemptEnded').sort(), ran.sort())
      if (!control.isStopped) assert.equal(new Set(ran).size, tests.length)
      const running = new Map()
      for (const { type, id, threadID, result } of events) {
        if (type === 'attemptStarted') assert.ok(!running.has(threadID) && running.set(threadID, id))
        if (type === 'attemptEnded') assert.ok(running.get(result.threadID) === id && running.delete(result.threadID))
      }
      assert.equal(running.size, 0)
      longest = Math.max(longest, ...sizes)
    }
    const choices = fc.infiniteStream(fc.noBias(fc.nat(99_999)))
    await fc.assert(fc.asyncProperty(fc.integer({ min: 1, max: 120 }), choices, holds), { seed: 22, numRuns: 40 })
    assert.equal(longest, 50)
  }

  whatNeedsACertainWorkerOrReactsToAResultGetsNone() {
    const allows = ({ config = {}, parts = [], definition = {} }: any) => {
      const test = planned('t', { suites: ['A'] })
      Object.assign(test.definition, definition)
      const settings = { workers: 2, threadCount: 1, bail: Infinity, hooks: {}, ...config }
      return allowsBatches({ config: settings, parts } as any, [test])
    }
    assert.equal(allows({}), true)
    const refused = [
      ...['schedule', 'analyze', 'stop', 'report', 'setup'].map((name) => ({ config: { hooks: { [name]() {} } } })),
      ...[{ workers: 1 }, { threadCount: 2 }, { bail: 1 }, { health: {} }, { serial: true }].map((config) => ({
        config,
      })),
      ...['attemptStarted', 'adjustRules', 'wrapExecutor'].map((name) => ({ parts: [{ [name]() {} }] })),
      ...[{ project: 'a' }, { scenarioSuite: 'A' }, { restartsWorker: true }, { style: 'factory' }].map(
        (definition) => ({ definition }),
      ),
    ]
    assert.deepEqual(refused.filter(allows), [])
  }

  async everyResultStaysWithItsTest() {
    const odd = {
      Retry: `flaky() { assert.ok(nth('flaky') > 1) }`,
      Crash: `crashes() { process.kill(process.pid, 'SIGSEGV') }`,
      Late: `rejects() { Promise.reject(new Error('dropped')) }`,
      Meet: `async waits() { await traced('arrives') }  arrives() { trace('arrives') }`,
      Skip: `@skip('no') skipped() { trace('never') }  fails() { assert.fail('red') }  @dependsOn('fails') blocked() { trace('never') }`,
      Hook: `static afterAll() { trace('afterAll') }  asks({ shared }) { assert.equal(shared, 7) }`,
    }
    const at = project({
      'staf.config.ts': config(`workers: 2, retries: 1, fixtures: { shared: fixture({ scope: 'run' }, () => 7) }`),
      'test/a.test.ts': suite(
        Object.entries(odd)
          .map(([name, code]) => around(name, code))
          .join('\n'),
      ),
    })
    const got = await at.run()
    const isQuick = (name) => /^(warm|before|after)[A-Z]\w+\d$/.test(name)
    const names = Object.keys(got.outcomes)
    assert.deepEqual(Object.fromEntries(names.filter((name) => !isQuick(name)).map((n) => [n, got.outcomes[n]])), {
      flaky: 'flaky',
      crashes: 'broken',
      rejects: 'broken',
      waits: 'passed',
      arrives: 'passed',
      skipped: 'skipped',
      fails: 'failed',
      blocked: 'skipped',
      asks: 'passed',
    })
    assert.equal(names.filter((name) => isQuick(name) && got.outcomes[name] === 'passed').length, 6 * 156)
    assert.deepEqual(got.trace.filter(isQuick).sort(), names.filter(isQuick).sort())
    assert.ok(got.trace.lastIndexOf('afterAll') > got.trace.indexOf('afterHook2'))
    assert.deepEqual([got.exit, got.trace.includes('never')], [1, false])
  }

  async afterAnInterruptResumeRunsAllThatHadNotPassed() {
    const at = project({
      'staf.config.ts': config('workers: 2'),
      'test/a.test.ts': suite(
        around(
          'Stop',
          `async stops() {
            if (require('node:fs').existsSync('resuming')) return trace('stops')
            process.kill(process.ppid, 'SIGINT')
            await sleep(600_000)
          }`,
        ),
      ),
    })
    const first = await at.run()
    assert.equal(first.exit, 130)
    const passed = Object.keys(first.outcomes).filter((name) => first.outcomes[name] === 'passed')
    assert.deepEqual(
      passed.filter((name) => !first.trace.includes(name)),
      [],
    )
    at.write({ resuming: '' })
    const second = await at.run(['--resume'])
    assert.deepEqual([...passed, ...second.trace].sort(), Object.keys(first.outcomes).sort())
    assert.deepEqual([second.exit, second.trace.includes('stops')], [0, true])
  }
}
