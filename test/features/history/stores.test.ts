// The file and a real PostgreSQL, through the command.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'
import { Client } from 'pg'
import { currentTest, each } from 'staf'
import { findPostgres, PASSWORD, startPostgres } from '../../../scripts/postgres.mjs'
import { config, project, suite } from '../../support/project'

/** The tests a to d fail with the message in the variable of their name. With `FLAKE`, only their first attempt does. */
const TESTS =
  suite(`const check = (name, t) => assert.ok(!process.env[name] || (process.env.FLAKE && t.attempt > 1), process.env[name])
export class A { ${[...'abcd'].map((name) => `async ${name}(_, t) { trace('${name}'); check('${name.toUpperCase()}', t) }`).join('\n')} }`)

const STORES = [{ store: 'file' }, { store: 'postgres' }]
/** A busy machine must not pass for a slow server. */
const PATIENT = { STAF_TIMINGS: '{"historyServer":120000}' }

const by = ({ report }, field) => Object.fromEntries(report.tests.map((test) => [test.name, test[field]]))

function machine(url: string | undefined, keys = '') {
  const made = project({ 'staf.config.ts': config(keys), 'test/a.test.ts': TESTS })
  const envOf = (env) => ({ env: { ...PATIENT, ...(url && { STAF_HISTORY_URL: url }), ...env } })
  return {
    ...made,
    run: (args: string[] = [], env = {}) => made.run(args, envOf(env)),
    staf: (args: string[] = [], env = {}) => made.staf(args, envOf(env)),
  }
}

let server: ReturnType<typeof startPostgres> | undefined
let databases = 0

async function query(url: string, sql: string, values: unknown[] = []) {
  const client = new Client(url)
  await client.connect()
  return (await client.query(sql, values).finally(() => client.end())).rows
}

/** The address of an empty database. */
async function database(): Promise<string> {
  if (!findPostgres()) {
    const reason = 'PostgreSQL is not installed (on Debian: apt-get install postgresql)'
    if (!process.env.CI) currentTest().skip(reason)
    throw new Error(reason)
  }
  server ??= startPostgres()
  const { url } = await server
  const name = `history${++databases}`
  await query(`${url}postgres`, `CREATE DATABASE ${name}`)
  return url + name
}

const urlFor = async (store: string) => (store === 'postgres' ? database() : undefined)

export class HistoryStoreTest {
  static async afterAll() {
    await (await server)?.stop()
  }

  @each(STORES)
  async tellsWhatChangedAndSinceWhichCommit({ store }) {
    const { run, write } = machine(await urlFor(store), `history: { branch: 'main' }`)
    const at = (commit, GIT_BRANCH = 'origin/main') => ({ GIT_COMMIT: commit.repeat(40), GIT_BRANCH })
    const first = await run([], { ...at('1'), B: 'no stock for order 17', C: 'no stock', D: 'no stock' })
    assert.deepEqual(by(first, 'change'), { a: undefined, b: undefined, c: undefined, d: undefined })
    const since = { runId: first.report.id, startedAt: first.report.startedAt, commit: '1'.repeat(40) }
    assert.deepEqual(first.test('b').failingSince, since)

    write({ 'test/a.test.ts': `// A line that moves every failure.\n${TESTS}` })
    const failures = { A: 'no tax', B: 'no stock for order 18', C: 'charged twice' }
    const expected = { a: 'new', b: 'same', c: 'different', d: 'fixed' }
    assert.deepEqual(by(await run([], { ...at('2', 'topic'), ...failures }), 'change'), expected)
    assert.deepEqual((await run(['--last-failed'], at('2', 'topic'))).trace, ['a', 'b', 'c'])
    const second = await run([], { ...at('3'), ...failures })
    assert.deepEqual([by(second, 'change'), second.test('c').failingSince], [expected, since])
    assert.match(
      second.stdout,
      /3 causes, 2 new\n.*\[new\].*no tax\n.*since 3333333[\s\S]*3\) .*no stock.*\n.*since 1111111/,
    )
    const third = await run([], { ...at('4'), ...failures })
    assert.match(third.stdout, /3 causes, 0 new[\s\S]*charged twice\n.*since 3333333/)
    assert.deepEqual(third.test('a').recent, ['passed', 'failed'])
  }

  @each(STORES)
  async recordsShardsAndARerunAsOneRunAndOnlyOnce({ store }) {
    const { run, staf } = machine(await urlFor(store), `history: { url: process.env.SERVER }`)
    const shards = [1, 2].map((n) =>
      staf(['--shard', `${n}/2`, '--reporter', `journal=${n}.ndjson`], { A: 'no', B: 'no' }),
    )
    await Promise.all(shards)
    await staf(['--last-failed', '--reporter', 'journal=3.ndjson'], { B: 'no' })
    const merged = await run(['report', '*.ndjson', '--record'])
    assert.match(merged.stderr, /^Recorded this run in/)
    assert.deepEqual(by(merged, 'change'), { a: undefined, b: undefined, c: undefined, d: undefined })
    assert.match((await staf(['report', '*.ndjson', '--record'])).stderr, /already recorded/)
    const next = await run([], { B: 'no' })
    assert.deepEqual(by(next, 'recent'), { a: ['flaky'], b: ['failed'], c: ['passed'], d: ['passed'] })
    assert.equal(next.test('b').change, 'same')
    assert.deepEqual(
      JSON.parse((await staf(['flaky', '--json'])).stdout).tests.map(({ runs }) => runs),
      [2],
    )
  }

  @each(STORES)
  async losesNoneOfTheRunsThatStartAndEndAtOnce({ store }) {
    const { run, staf, write } = machine(
      await urlFor(store),
      `async teardown() { trace('ending'); await traced('ending', +process.env.RUNS) }`,
    )
    write({ 'ending.log': '' })
    const together = () => Promise.all([1, 2, 3].map(() => staf([], { RUNS: '3', TRACE_FILE: 'ending.log' })))
    for (const { stderr } of await together()) assert.equal(stderr, '')
    write({ 'ending.log': '' })
    for (const { stderr } of await together()) assert.equal(stderr, '')
    assert.equal((await run([], { RUNS: '1' })).test('a').recent.length, 6)
  }

  @each(STORES)
  async quarantinesOnlyTheCauseThatFlaked({ store }) {
    const { run } = machine(await urlFor(store), 'retries: 1, quarantine: { flakeRate: 0.1, minRuns: 1 }')
    await run([], { A: 'POST /pay answered 503', FLAKE: '1' })
    const known = await run(['--bail'], { A: 'POST /pay answered 503' })
    assert.deepEqual(
      [known.exit, known.test('a').quarantine, known.outcomes.d],
      [0, 'flaky in 1 of its last 1 runs', 'passed'],
    )
    assert.match(known.stdout, /Run passed in .* include 1 quarantined\.\n3 passed, 1 failed/)
    const other = await run(['--bail', '--threads', '1'], { A: 'POST /pay answered 500' })
    assert.deepEqual([other.exit, other.test('a').quarantine, other.outcomes.d], [1, undefined, 'notRun'])
    assert.match(other.stdout, /Quarantine does not cover this/)
    assert.equal((await run(['report'])).test('a').quarantine, undefined)
  }

  @each(STORES)
  async keepsConfigsApartAndStartsEachFromAnEarlierReleasesFile({ store }) {
    const { run, write } = machine(await urlFor(store))
    const stored = fs.readFileSync(path.join(__dirname, 'history-v1.json'), 'utf8')
    write({
      '.staf/history.json': stored.replace(
        /e2e\/cart.test.ts::CartTest::(?:(addsABook)|paysByCard)/g,
        (_, a) => `test/a.test.ts::A::${a ? 'a' : 'b'}`,
      ),
      'phone.config.ts': config(''),
      'test/a.test.ts': `export class A { a() { trace('a') } b() { trace('b'); if (process.env.B) throw new Error(process.env.B) } }`,
    })
    const desktop = await run([], { B: 'GET /cart answered 503' })
    assert.deepEqual([desktop.test('a').recent.length, desktop.test('b').change], [5, 'same'])
    const phone = await run(['-c', 'phone.config.ts'])
    assert.deepEqual([phone.test('a').recent.length, phone.test('b').change], [5, 'fixed'])
    const again = await run(['--last-failed'], { B: 'GET /cart answered 404' })
    assert.deepEqual(
      [again.trace, again.test('b').recent.at(-1), again.test('b').change],
      [['b'], 'broken', 'different'],
    )
  }

  async machinesShareTheServerButNotTheirLastFailures() {
    const url = await database()
    const [one, two] = [
      machine(undefined),
      machine(undefined, `history: { url: '${url}' }, setup() { console.log('${url}', '${PASSWORD}') }`),
    ]
    await one.run([], { A: 'no' })
    await one.run([], { A: 'no', STAF_HISTORY_URL: url })
    assert.deepEqual((await two.staf(['--last-failed'])).trace, [])
    const moved = await two.run(['--reporter', 'journal=two.ndjson'], { A: 'no' })
    assert.deepEqual([moved.test('a').recent, moved.test('a').change], [['failed', 'failed'], 'same'])
    assert.match(moved.output, /postgres:\/\/\[secret history.url\]@/)
    assert.ok(!(moved.output + two.read('two.ndjson')).includes(PASSWORD))
    assert.match(
      (await two.staf(['report', 'two.ndjson', '--record'])).stderr,
      /already recorded in the history server postgres:\/\/127/,
    )

    await query(url, 'INSERT INTO staf_schema VALUES (99)')
    const runsBefore = await query(url, 'SELECT id FROM staf_runs')
    assert.match((await two.run()).stderr, /a newer staf has changed its tables/)
    assert.deepEqual(await query(url, 'SELECT id FROM staf_runs'), runsBefore)
  }

  async aLongBacklogOnTheServerIsSavedWhole() {
    const url = await database()
    const { run } = machine(url)
    await run()
    const [{ name, data }] = await query(url, 'SELECT name, data FROM staf_runs')
    for (let copy = 0; copy < 17; copy++) {
      const results = JSON.parse(`${gunzipSync(data)}`)
      results.run.parts = { [copy]: copy }
      await query(url, 'INSERT INTO staf_runs (name, data) VALUES ($1, $2)', [name, gzipSync(JSON.stringify(results))])
    }
    assert.deepEqual([(await run()).test('a').recent.length, (await run()).test('a').recent.length], [18, 19])
    assert.equal((await query(url, 'SELECT id FROM staf_runs')).length, 1)
  }

  async aSilentOrAbsentServerOnlyWarnsAndQuarantinesNothing() {
    const silent = net.createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1')
    currentTest().onCleanup(() => void silent.close())
    await once(silent, 'listening')
    const url = `postgres://staf:${PASSWORD}@127.0.0.1:${(silent.address() as net.AddressInfo).port}/staf`
    const { run, staf } = machine(undefined, 'retries: 1, strict: true, quarantine: { flakeRate: 0.1, minRuns: 1 }')
    await run([], { A: 'no', FLAKE: '1' })
    const slow = await run([], { A: 'no', STAF_HISTORY_URL: url, STAF_TIMINGS: '{"historyServer":600}' })
    assert.deepEqual([slow.exit, slow.test('a').quarantine, slow.test('a').change], [1, undefined, undefined])
    assert.match(slow.stderr, /did not answer in time\. This run has no history[\s\S]*may not be recorded/)
    await new Promise((resolve) => silent.close(resolve))
    const absent = await run(['--last-failed'], { STAF_HISTORY_URL: url })
    assert.deepEqual([absent.exit, absent.trace], [0, ['a']])
    assert.match(absent.stderr, /Cannot read from the history server postgres:\/\/127.*ECONNREFUSED/)
    const wrong = await staf([], { STAF_HISTORY_URL: `mysql://staf:${PASSWORD}@127.0.0.1/staf` })
    assert.deepEqual([wrong.exit, /STAF_HISTORY_URL: expected postgres:/.test(wrong.stderr)], [2, true])
    assert.ok(!(slow.output + absent.output + wrong.output).includes(PASSWORD))
  }
}
