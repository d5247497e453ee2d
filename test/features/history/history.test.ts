import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { promisify } from 'node:util'
import fc from 'fast-check'
import { rankFlakiness } from '../../../src/features/history/flakiness'
import { addRun, openHistory } from '../../../src/features/history/history'
import { formatHistory, parseHistory } from '../../../src/features/history/history-format'
import { HistoryTable } from '../../../src/features/history/history-table'
import { addResults } from '../../../src/features/history/history-update'
import { resultsOf } from '../../../src/features/history/run-results'
import { wilsonLowerBound } from '../../../src/features/history/statistics'
import { quarantiningOutcomes } from '../../../src/features/quarantine/quarantine'
import { cleanEnv, repoRoot, tempDir } from '../../support/project'
import { finishedRun } from './runs'

function folder() {
  const root = tempDir()
  const warnings: string[] = []
  const file = path.join(root, '.staf/history.json')
  const open = (env = 'default') => openHistory({ root, env }, (message) => warnings.push(message))
  const record = (tests, options?) => open().record(finishedRun(tests, options))
  const store = (text) => {
    fs.mkdirSync(path.dirname(file), { recursive: true })
    fs.writeFileSync(file, text)
  }
  return { root, file, warnings, open, record, store }
}

function tableAfter(runs) {
  const table = new HistoryTable()
  for (const run of runs) addRun(table, run)
  return table
}

const NEW = { runs: 0, failures: 0, flakes: 0, flakeRate: 0, lastOutcome: undefined, medianDuration: 0 }

export class HistoryTest {
  async startsEmptyAndWritesNothing() {
    const { open, root, warnings } = folder()
    assert.deepEqual(open().of('a'), NEW)
    assert.deepEqual([open().recent('a'), open().lastFailed(), fs.readdirSync(root), warnings], [[], new Set(), [], []])
  }

  async countsOutcomesAndDurations() {
    const { open, record, root } = folder()
    record({ a: 'p', b: 'f' }, { duration: 10 })
    record({ a: 'fp', b: 'p' }, { duration: 900 })
    record({ a: 'ff', b: 'p' }, { duration: 30 })
    record({ a: 'b' }, { duration: 20 })
    const expected = { runs: 4, failures: 2, flakes: 1, flakeRate: 0.25, lastOutcome: 'broken', medianDuration: 25 }
    assert.deepEqual(open().of('a'), expected)
    assert.deepEqual(open().recent('a'), ['passed', 'flaky', 'failed', 'broken'])
    assert.deepEqual(open().lastFailed(), new Set(['a']))
    assert.deepEqual(fs.readdirSync(path.join(root, '.staf')).sort(), ['.gitignore', 'history.json'])
  }

  async keepsAFailureThroughRunsThatDidNotRunTheTest() {
    const { open, record } = folder()
    for (const attempts of ['f', 's', '', 'x']) record({ a: attempts, fresh: 's' })
    assert.deepEqual([open().of('a').runs, open().lastFailed(), open().of('fresh')], [1, new Set(['a']), NEW])
  }

  async doesNotCountAnExcusedAttemptAsAFlake() {
    const { open, record } = folder()
    record({ a: 'xp' })
    assert.deepEqual(open().recent('a'), ['passed'])
  }

  async countsCopiesForTheirTest() {
    const { open, record } = folder()
    record({ 'a#1': 'p', 'a#2': 'f', 'a#3': 'p', 'a#4': 'p', 'b#1': 'f', 'b#2': 'f' })
    const expected = { runs: 4, failures: 1, flakes: 1, flakeRate: 0.25, lastOutcome: 'failed', medianDuration: 10 }
    assert.deepEqual(open().of('a'), expected)
    assert.equal(open().of('b').flakes, 0)
    assert.deepEqual(open().lastFailed(), new Set(['a', 'b']))
  }

  async countsAResumedRunOnce() {
    const { open } = folder()
    const interrupted = finishedRun({ a: 'p', b: '' }, { unfinished: true })
    const resumed = finishedRun({ a: '', b: 'p' })
    resumed.tests.set('a', interrupted.tests.get('a') as any)
    open().record(interrupted)
    open().record(resumed)
    assert.deepEqual([open().of('a').runs, open().of('b').runs], [1, 1])
  }

  async aMergedRunReplacesItsPartsWhereverTheyStand() {
    const attempts = fc.constantFrom('p', 'f', 'b', 'fp')
    const replaces = (before, firstAttempts, rerunAttempts, after) => {
      const [early, first, rerun, late] = [before, [firstAttempts], [rerunAttempts], after].map((list) =>
        list.map((a) => finishedRun({ a })),
      )
      const table = tableAfter([...early, ...first, ...rerun, ...late])
      const parts = { ...resultsOf(first[0]).run.parts, ...resultsOf(rerun[0]).run.parts }
      const whole = finishedRun({ a: firstAttempts + rerunAttempts })
      const { run, tests } = resultsOf(whole)
      const results = {
        run: { ...run, parts },
        isFromJournals: true as const,
        tests: [...tests].map((test) => ({ ...test, parts: Object.keys(parts) })),
      }
      assert.deepEqual([addResults(table, results), addResults(table, results)], [true, false])
      const expected = tableAfter([...early, ...late, whole])
      const facts = (each) => [
        [...each.letters('a')].sort(),
        each.letters('a').replaceAll('p', ''),
        each.failures.get('a')?.lost,
        each.recordedRuns.length,
      ]
      assert.deepEqual(facts(table), facts(expected))
    }
    const runs = fc.array(attempts, { maxLength: 12 })
    fc.assert(fc.property(runs, attempts, attempts, runs, replaces), { seed: 4, numRuns: 100 })
  }

  async aFailedCopyKeepsItsFirstRunAlthoughAnotherPasses() {
    const runs = [
      { 'a#1': 'p', 'a#2': 'f', 'a#3': 'p' },
      { 'a#1': 'p', 'a#2': 'f' },
    ].map((tests) => finishedRun(tests))
    assert.equal(tableAfter(runs).lastFailure('a')?.since.runId, runs[0].info.id)
  }

  async keepsEnvironmentsApart() {
    const { open, root } = folder()
    const names = ['default', 'qa', 'QA', '../é x']
    for (const env of names) open(env).record(finishedRun({ [env]: 'f' }))
    for (const env of names) assert.deepEqual(open(env).lastFailed(), new Set([env]))
    assert.deepEqual(fs.readdirSync(root), ['.staf'])
  }

  async forgetsTestsThatLeftTheSuite() {
    const { open, record } = folder()
    record({ gone: 'f', skipped: 'f' }, { day: '2026-01-01' })
    record({ skipped: 's' }, { day: '2026-04-01' })
    assert.deepEqual(open().lastFailed(), new Set(['gone', 'skipped']))
    record({ other: 'p' }, { day: '2026-04-02' })
    assert.deepEqual(open().lastFailed(), new Set(['skipped']))
  }

  async limitsTestsAndErrors() {
    const table = new HistoryTable()
    for (let index = 0; index < 200_000; index++) {
      const offset = table.addRow(`${index}`)
      table.setDay(offset, 20_500)
      if (index > 10_005) continue
      table.addOutcome(offset, 'f', 'f', 1)
      table.failures.set(`${index}`, { lost: [0], errors: [table.errors.push(`error ${index}`) - 1] })
    }
    addRun(table, finishedRun({ newest: 'f' }))
    assert.deepEqual([table.offsets.size, table.letters('newest'), table.errors.length], [200_000, 'f', 10_000])
  }

  async agreesWithAPlainListOfItsLastFiftyRuns() {
    const run = fc.record({ attempts: fc.constantFrom('p', 'p', 'fp', 'bfp', 'f', 'bb'), duration: fc.nat(5000) })
    const agrees = (runs) => {
      const table = tableAfter(
        runs.map((each, index) => finishedRun({ a: each.attempts }, { ...each, message: `${index}` })),
      )
      const { table: stored } = parseHistory(formatHistory(table)) as any
      assert.ok(table.errors.length <= 5)
      const kept = runs.slice(-50)
      const flakes = kept.filter(({ attempts }) => /.p$/.test(attempts)).length
      const lost = kept.reduce((sum, { attempts, duration }) => sum + (attempts.length - 1) * duration, 0)
      const got = rankFlakiness(stored).tests.map((test) => [test.runs, test.flakes, test.timeLost])
      assert.deepEqual(got, flakes > 0 ? [[kept.length, flakes, lost]] : [])
    }
    fc.assert(fc.property(fc.array(run, { maxLength: 90, size: 'max' }), agrees), { seed: 4, numRuns: 60 })
  }
}

export class HistoryFileTest {
  async opensAStoredVersion1File() {
    const { open, store, record, warnings } = folder()
    store(fs.readFileSync(path.join(__dirname, 'history-v1.json')))
    const id = 'e2e/cart.test.ts::CartTest::addsABook'
    const expected = { runs: 5, failures: 1, flakes: 2, flakeRate: 0.4, lastOutcome: 'flaky', medianDuration: 120 }
    assert.deepEqual(open().of(id), expected)
    record({ [id]: 'p' })
    assert.deepEqual([open().of(id).runs, warnings], [6, []])
    assert.deepEqual(open().lastFailed(), new Set(['e2e/cart.test.ts::CartTest::paysByCard']))
  }

  async renamesADamagedFile() {
    const whole = formatHistory(tableAfter([finishedRun({ a: 'fp' })]))
    for (const text of [
      '',
      'null',
      '[]',
      whole.slice(0, -9),
      whole.replace('AAAA', 'AABA'),
      whole.replace('[10]', '7'),
      '{"version":1}',
    ]) {
      const { open, store, file, warnings } = folder()
      store(text)
      const history = open()
      assert.deepEqual(history.of('a'), NEW)
      history.record(finishedRun({ a: 'p' }))
      assert.equal(fs.readFileSync(`${file}.damaged`, 'utf8'), text)
      assert.equal(open().of('a').runs, 1)
      assert.equal(warnings.length, 1)
      assert.match(warnings[0], /history\.json is damaged/)
    }
  }

  async leavesANewerFileAlone() {
    const { open, store, file, warnings } = folder()
    store('{"version":2,"shape":"unknown"}')
    const history = open()
    assert.deepEqual(history.of('a'), NEW)
    history.record(finishedRun({ a: 'p' }))
    assert.equal(fs.readFileSync(file, 'utf8'), '{"version":2,"shape":"unknown"}')
    assert.equal(warnings.length, 1)
    assert.match(warnings[0], /format version 2/)
  }

  async onlyWarnsIfItCannotWrite() {
    const { root, record, warnings } = folder()
    // File modes do not bind root, so a file stands in the folder's way.
    fs.writeFileSync(path.join(root, '.staf'), '')
    record({ a: 'p' })
    assert.match(warnings.join('\n'), /^This run is not recorded in history: .* cannot be written/)
  }

  async keepsWhatAnotherRunRecordedMeanwhile() {
    const { open, record } = folder()
    record({ a: 'p' })
    const slow = open()
    slow.of('a')
    record({ a: 'f' })
    slow.record(finishedRun({ a: 'fp' }))
    assert.deepEqual(open().recent('a'), ['passed', 'failed', 'flaky'])
  }

  async losesNothingWhenProcessesRecordAtOnce() {
    const { open, root } = folder()
    const script = `
      const { openHistory } = require('./src/features/history/history.ts')
      const { finishedRun } = require('./test/features/history/runs.ts')
      const [root, name] = process.argv.slice(1)
      const fs = require('node:fs')
      fs.writeFileSync(root + '/ready-' + name, '')
      while (fs.readdirSync(root).filter((each) => each.startsWith('ready-')).length < 3) {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2)
      }
      for (let i = 0; i < 40; i++) openHistory({ root, env: 'default' }, console.log).record(finishedRun({ [name]: 'p' }))`
    const options = { cwd: repoRoot, env: cleanEnv(), timeout: 25_000 }
    const start = (name) => promisify(execFile)(process.execPath, ['-r', 'tsx/cjs', '-e', script, root, name], options)
    const names = ['a', 'b', 'c']
    for (const { stdout } of await Promise.all(names.map(start))) assert.equal(stdout, '')
    for (const name of names) assert.equal(open().of(name).runs, 40)
  }

  async takesOverTheLockOfADeadRun() {
    const { open, record, file } = folder()
    record({ a: 'p' })
    fs.writeFileSync(`${file}.lock`, '')
    fs.utimesSync(`${file}.lock`, 0, 0)
    record({ a: 'p' })
    assert.deepEqual([open().of('a').runs, fs.existsSync(`${file}.lock`)], [2, false])
  }
}

export class QuarantineRuleTest {
  async entersAndReleases() {
    const rule = { flakeRate: 0.25, minRuns: 3 }
    const held = (letters) => quarantiningOutcomes(letters, rule) !== undefined
    assert.equal(quarantiningOutcomes('kkppppkk', rule), 'ppppkk')
    for (const letters of ['kpp', 'kppp', 'kkkff', 'kkkkppp', 'kkkkppppkk', 'pFFF']) assert.ok(held(letters), letters)
    for (const letters of ['', 'kk', 'pkppp', 'kkkkpppp', 'kkkkppppk', 'kkkkppppf', 'kkkkkkfbf']) {
      assert.ok(!held(letters), letters)
    }
  }

  async neverQuarantinesATestThatAlwaysFails() {
    const rule = fc.record({ flakeRate: fc.double({ min: 0, max: 1, noNaN: true }), minRuns: fc.nat(80) })
    const letters = fc.oneof(fc.stringMatching(/^[fb]{0,50}$/), fc.stringMatching(/^[pkfb]{0,47}[fb]{3}$/))
    const free = (outcomes, given) => quarantiningOutcomes(outcomes, given) === undefined
    fc.assert(fc.property(letters, rule, free), { seed: 4, numRuns: 300 })
  }
}

export class FlakinessTest {
  async allowsForSampleSize() {
    const runs = Array.from({ length: 50 }, (_, index) =>
      finishedRun({
        once: index === 0 ? 'fp' : '',
        often: index % 5 < 2 ? 'fp' : 'p',
        steady: 'p',
        red: 'f',
        mended: index === 9 ? 'f' : 'p',
        byTurns: index % 2 ? 'f' : 'p',
      }),
    )
    const { tests, intermittent } = rankFlakiness(tableAfter(runs))
    assert.deepEqual([tests.map(({ id }) => id), intermittent.map(({ id }) => id)], [['often', 'once'], ['byTurns']])
  }

  async theScoreIsTheWilsonLowerBound() {
    const bound = wilsonLowerBound(20, 50)
    assert.ok(Math.abs((0.4 - bound) / Math.sqrt((bound * (1 - bound)) / 50) - 1.96) < 1e-9)
  }

  async namesTheUsualError() {
    const messages = ['order 17 got 503', 'timed out', 'order 9f got 503', 'reset']
    const { tests } = rankFlakiness(tableAfter(messages.map((message) => finishedRun({ a: 'bp' }, { message }))))
    assert.equal(tests[0].usualError, 'Error: order 9f got 503')
  }
}
