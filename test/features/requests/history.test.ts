import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import fc from 'fast-check'
import { rankEndpoints } from '../../../src/features/history/failed-responses'
import { groupFailures } from '../../../src/features/history/failure-groups'
import { addRun } from '../../../src/features/history/history'
import { formatHistory, parseHistory } from '../../../src/features/history/history-format'
import { HistoryTable, LIMITS } from '../../../src/features/history/history-table'
import { project } from '../../support/project'
import { finishedRun } from '../history/runs'
import { requestsOf } from './notation'

let minutes = 0

/** A run maps each id to its attempts: `'f /a 503; p /a 200'`. The table goes through its stored form after each run. */
function tableAfter(runs, first = new HistoryTable()) {
  return runs.reduce((table, tests) => {
    const attempts = (id) => tests[id].split('; ')
    const letters = Object.keys(tests).map((id) => [
      id,
      attempts(id)
        .map(([letter]) => letter)
        .join(''),
    ])
    const run = finishedRun(Object.fromEntries(letters))
    const start = Date.parse(run.info.startedAt) + 60_000 * minutes++
    run.info.startedAt = new Date(start).toISOString()
    for (const test of run.tests.values()) {
      for (const [index, attempt] of test.attempts.entries()) {
        attempt.startedAt = new Date(start + index).toISOString()
        attempt.requests = requestsOf(attempts(test.id)[index].slice(2))
      }
    }
    addRun(table, run)
    return (parseHistory(formatHistory(table)) as any).table
  }, first)
}

const endpoints = (...runs) =>
  rankEndpoints(tableAfter(runs)).map(({ url, failures }) => `${url.slice(16)} ${failures}`)

/** Each test has a letter for each run: `k` for flaky, and `.` for passed. */
function groups(tests: Record<string, string>) {
  const runs = [...Object.values(tests)[0]].map((_, run) =>
    Object.fromEntries(Object.entries(tests).map(([id, marks]) => [id, marks[run] === 'k' ? 'f; p' : 'p'])),
  )
  return groupFailures(tableAfter(runs), Object.keys(tests))
}

export class EndpointsTest {
  countsFailedAttemptsWorstFirst() {
    const run = {
      a: 'f /o/1 503, /o/2 EPIPE; f /o/3 503; p /o/4 200',
      b: 'f /cart 500; p /cart 200',
      c: 'f /o/9 502; p /o/9 200',
    }
    assert.deepEqual(endpoints(run), ['/o/:id 3', '/cart 1'])
  }

  namesNoEndpointThatAPassingAttemptDoesNotClear() {
    const expected = 'f /o/1 200, /o/1 404; p /o/2 200, /o/2 404'
    const cutShort = 'f /news unanswered 3; p /news 200'
    assert.deepEqual(endpoints({ expected, cutShort, alwaysFails: 'f /a 500', other: 'p /a 200' }), [])
    assert.deepEqual(endpoints({ hangs: 'f /a unanswered 900; p /a 200' }), ['/a 1'])
  }

  tellsLocalPortsApartOnlyWithinARun() {
    const at = (port, answer) => `http://127.0.0.1:${port}/a ${answer}`
    const flaky = (port) => `f ${at(port, 503)}; p ${at(port, 200)}`
    assert.deepEqual(endpoints({ a: `f ${at(3000, 503)}` }, { a: `p ${at(3001, 200)}` }, { a: flaky(3002) }), [
      ':3002/a 2',
    ])
    assert.deepEqual(endpoints({ a: flaky(3000), b: flaky(3001) }), [':3000/a 1', ':3001/a 1'])
  }

  comparesAcrossRunsAndCopies() {
    assert.deepEqual(endpoints({ a: 'f /a 503' }, { a: 'p /a 200' }, { a: 'f /a 503' }), ['/a 2'])
    assert.deepEqual(endpoints({ a: 'p /a 200', 'a#2': 'f /a 503' }), ['/a 1'])
  }

  forgetsWithTheRuns() {
    const flaky = (path) => ({ a: `f ${path} 503; p ${path} 200` })
    assert.deepEqual(endpoints(flaky('/old'), ...Array(LIMITS.runs - 1).fill({ a: 'p' }), flaky('/new')), ['/new 1'])
    assert.equal(endpoints(...[...'abcdefghijkl'].map((name) => flaky(`/${name}`))).length, LIMITS.responsesPerTest)
  }
}

export class FailureGroupsTest {
  groupsTestsThatFailTogether() {
    const found = groups({
      a: 'k..k..k..k..',
      b: 'k..k..k..k..',
      c: 'k..k..k.....',
      d: '.k......k..k',
      e: 'kkkkkkkkkkkk',
    })
    assert.deepEqual(found, [{ tests: ['a', 'b', 'c'], runs: 4 }])
    assert.deepEqual(groups({ a: 'k.......', b: 'k.......' }), [])
  }

  seldomGroupsUnrelatedTests() {
    const marks = fc
      .array(fc.noBias(fc.constantFrom(...'k..')), { minLength: 20, maxLength: 20 })
      .map((list) => list.join(''))
    const suites = fc.sample(fc.array(marks, { minLength: 15, maxLength: 15 }), { seed: 17, numRuns: 40 })
    assert.ok(suites.filter((suite) => groups({ ...suite } as any).length > 0).length <= 2)
  }
}

/** The two files were written by staf 2.0.0, which recorded no requests. */
export class ReleasedFilesTest {
  async opensAndExtendsThem() {
    const read = (name) => fs.readFileSync(path.join(__dirname, name), 'utf8')
    const site = project({
      '.staf/history.json': read('released-history.json'),
      'run.ndjson': read('released-journal.ndjson'),
    })
    const flaky = await site.staf(['flaky', '--json'])
    const listed = JSON.parse(flaky.stdout)
    assert.deepEqual([flaky.stderr, listed.tests[0].flakes, listed.endpoints, listed.groups], ['', 3, [], []])
    const { stdout } = await site.staf(['report', 'run.ndjson', '--reporter', 'console', '--reporter', 'html=run.html'])
    assert.match(stdout, /Step "pay" failed, and passed in the other attempt/)

    const { id } = listed.tests[0]
    const table = tableAfter(
      [{ [id]: 'f /a 503; p /a 200' }],
      (parseHistory(read('released-history.json')) as any).table,
    )
    assert.deepEqual([table.letters(id), rankEndpoints(table)[0].failures], ['kkkk', 1])
  }
}
