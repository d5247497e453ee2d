import assert from 'node:assert/strict'
import fc from 'fast-check'
import { config, isAlive, project, until } from '../../support/project'

const SEED = 20261
const TESTS = 1000
const KILLS = 12

/** Each kill comes once a number of tests have begun, and hits a worker, the newest or the one before it. */
const kills = fc.sample(fc.record({ after: fc.nat(TESTS - 50), back: fc.nat(1) }), { seed: SEED, numRuns: KILLS })

function testFile(index) {
  const methods = Array.from({ length: TESTS / 10 }, (_, each) => {
    const fails = each % 25 === 0 ? `throw new Error('as planned')` : ''
    return `async t${each}() { trace('test'); await sleep(${each % 7}); ${fails} }`
  })
  return [`test/f${index}.test.ts`, `export class F${index} {\n${methods.join('\n')}\n}`]
}

export class ChaosTest {
  async workersKilledAtRandomLoseAndRepeatNoResult() {
    const site = project({
      ...Object.fromEntries(Array.from({ length: 10 }, (_, index) => testFile(index))),
      'staf.config.ts': config(
        'workers: 2, threadCount: 3',
        `if (process.env.STAF_WORKER) trace('pids', process.pid, require('node:child_process').spawn('sleep', ['600']).pid)`,
      ),
    })
    const { done, child } = site.start(['--reporter', 'json=report.json', '--reporter', 'journal=run.ndjson'])
    const pairs = () => site.trace().flatMap((line) => (line.startsWith('pids') ? [line.split(' ').slice(1)] : []))
    const isOver = () => child.exitCode !== null
    for (const { after, back } of kills.toSorted((a, b) => a.after - b.after)) {
      await until(() => isOver() || site.trace().length >= after)
      const living = () => pairs().flatMap(([worker]) => (isAlive(worker) ? Number(worker) : []))
      const workers = await until(() => (isOver() || living().length > 0) && living())
      try {
        if (workers.length > 0) process.kill(workers.at(-1 - back) ?? workers[0], 'SIGKILL')
      } catch (error) {
        assert.equal(error.code, 'ESRCH')
      }
    }
    const { exit, report } = site.withReport(await done)
    const events = site
      .read('run.ndjson')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
    const idsOf = (type) => events.filter((event) => event.type === type).map(({ id }) => id)

    assert.deepEqual([exit, report.errors, report.tests.length], [1, [], TESTS])
    assert.ok(idsOf('attemptLost').length > 0)
    const all = report.tests.map(({ id }) => id).sort()
    assert.deepEqual(idsOf('attemptEnded').sort(), all)
    assert.deepEqual(idsOf('testEnded').sort(), all)
    for (const { id, name, outcome, attempts } of report.tests) {
      const [error] = attempts[0].errors
      // Chance may hit the same test again while it runs alone, and then it looks guilty.
      if (error?.phase === 'crash') assert.ok(idsOf('attemptLost').includes(id), id)
      else assert.equal(outcome, name.slice(1) % 25 === 0 ? 'broken' : 'passed', id)
    }
    await until(() => !pairs().flat().some(isAlive))
  }
}
