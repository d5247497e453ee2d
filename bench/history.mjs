// Measures what a history of 20,000 tests and 50 runs adds to a run, in the file and in PostgreSQL. Usage: node bench/history.mjs [ROUNDS]
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { startPostgres } from '../scripts/postgres.mjs'

const REPO = fileURLToPath(new URL('..', import.meta.url))
const ROUNDS = Number(process.argv[2] ?? 7)
const [FILES, TESTS_PER_FILE, RUNS] = [100, 200, 50]

const require = createRequire(import.meta.url)
require('tsx/cjs')
const { recordOf } = require('../src/base/model/run-record.ts')
const { readJournal } = require('../src/core/journal/reader.ts')
const { openHistory } = require('../src/features/history/history.ts')

const dir = mkdtempSync(join(tmpdir(), 'staf-bench-'))
const historyFile = join(dir, '.staf/history.json')

/** Milliseconds. In each run, one test in a hundred fails, and they are others each time. */
function run(env = {}, args = []) {
  const start = performance.now()
  const command = [join(REPO, 'dist/cli.js'), '--reporter', 'dot', '--quiet', ...args]
  const options = { cwd: dir, env: { PATH: process.env.PATH, ...env }, encoding: 'utf8', maxBuffer: Infinity }
  const { stdout, stderr } = spawnSync(process.execPath, command, options)
  assert.match(stdout, /19800 passed, 200 failed/)
  assert.equal(stderr, '')
  return performance.now() - start
}

/** Records one real run many times, each with other failures. */
function fillHistory() {
  run({}, ['--reporter', 'journal=first.ndjson'])
  const { info, events } = readJournal(join(dir, 'first.ndjson'))
  const results = events.filter(({ type }) => type === 'attemptEnded')
  const history = openHistory(info, assert.fail)
  for (let night = 1; night < RUNS; night++) {
    const moved = results.map((event, index) => ({
      ...event,
      result: results[(index + night) % results.length].result,
    }))
    const startedAt = new Date(Date.now() - (RUNS - night) * 3_600_000).toISOString()
    const plan = events.filter(({ type }) => type === 'testsPlanned')
    history.record(recordOf({ ...info, id: `night-${night}`, startedAt }, [...plan, ...moved]))
  }
}

/** Such a run still writes a first history. */
function withoutHistory() {
  renameSync(historyFile, `${historyFile}.aside`)
  const time = run()
  renameSync(`${historyFile}.aside`, historyFile)
  return time
}

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)]
const server = await startPostgres()
try {
  for (const folder of ['test', 'node_modules']) mkdirSync(join(dir, folder))
  symlinkSync(REPO, join(dir, 'node_modules/staf'), 'junction')
  writeFileSync(join(dir, 'package.json'), '{}')
  for (let file = 0; file < FILES; file++) {
    const body = (index) => (index % 100 === 0 ? `throw new Error('no stock')` : '')
    const methods = Array.from(
      { length: TESTS_PER_FILE },
      (_, index) => `async checksOrder${index}() { ${body(index)} }`,
    )
    writeFileSync(join(dir, `test/orders-${file}.test.ts`), `export class Orders${file} {\n${methods.join('\n')}\n}`)
  }
  fillHistory()
  const onServer = { STAF_HISTORY_URL: `${server.url}postgres` }
  run(onServer)
  run(onServer, ['--reporter', 'json=report.json'])
  assert.equal(JSON.parse(readFileSync(join(dir, 'report.json'), 'utf8')).tests[1].recent.length, 20)
  const rounds = Array.from({ length: ROUNDS }, () => ({
    none: withoutHistory(),
    file: run(),
    postgres: run(onServer),
  }))
  const size = (statSync(historyFile).size / 1e6).toFixed(1)
  console.log(
    `Node ${process.version}, ${ROUNDS} rounds, a history of ${size} MB. Wall time: the median of the rounds, and their range.`,
  )
  console.log(`With an empty history: ${Math.round(median(rounds.map(({ none }) => none)))} ms`)
  for (const store of ['file', 'postgres']) {
    const added = rounds.map((round) => Math.round(round[store] - round.none))
    console.log(`${store} adds ${median(added)} ms (${Math.min(...added)} to ${Math.max(...added)})`)
  }
} finally {
  await server.stop()
  rmSync(dir, { recursive: true, force: true })
}
