// Measures what recording costs: runs of 10,000 requests with `requests` on and off. Usage: node bench/requests.mjs [ROUNDS] [NAME]
import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

const REPO = fileURLToPath(new URL('..', import.meta.url))
const ROUNDS = Number(process.argv[2] ?? 9)
if (!Number.isInteger(ROUNDS) || ROUNDS < 1)
  throw new Error('Give a number of rounds, as in: node bench/requests.mjs 9')

const AT_ONCE = 20

const CLIENTS = {
  fetch: 'await (await fetch(url)).text()',
  'node:http': `await new Promise((done) => require('node:http').get(url, (got) => got.resume().on('end', done)))`,
}

const WORKLOADS = [
  { name: 'none', client: 'fetch', tests: 1, each: 0 },
  { name: 'fetch-one', client: 'fetch', tests: 1, each: 10_000 },
  { name: 'fetch-many', client: 'fetch', tests: 500, each: 20 },
  { name: 'http-one', client: 'node:http', tests: 1, each: 10_000 },
  { name: 'http-many', client: 'node:http', tests: 500, each: 20 },
]

// The server is in this process and answers at once, so no waiting and none of its work hides the cost.
let served = 0
const server = createServer((_, response) => response.end(`${++served}`))
await once(server.listen(0, '127.0.0.1'), 'listening')
const dir = mkdtempSync(join(tmpdir(), 'staf-bench-'))

function writeProject({ client, tests, each }) {
  const methods = Array.from({ length: tests }, (_, index) => `test${index}() { return ask() }`)
  const source = `async function get(id) {
    const url = 'http://127.0.0.1:${server.address().port}/orders/' + id + '?full'
    ${CLIENTS[client]}
  }
  async function ask() {
    for (let id = 0; id < ${each}; id += ${AT_ONCE}) await Promise.all(Array.from({ length: ${AT_ONCE} }, (_, more) => get(id + more)))
  }
  export class Orders { ${methods.join('\n')} }`
  writeFileSync(join(dir, 'test/orders.test.ts'), source)
}

/** The seconds of processor time that one run takes. */
async function measure(record, moreArgs = []) {
  const args = ['--require', './cpu.cjs', join(REPO, 'dist/cli.js'), '--reporter', 'dot', ...moreArgs]
  const env = { PATH: process.env.PATH, SystemRoot: process.env.SystemRoot, RECORD: record }
  await promisify(execFile)(process.execPath, args, { cwd: dir, env })
  return Number(readFileSync(join(dir, `cpu-${record}.txt`), 'utf8')) / 1e6
}

/** Both at once, so that a busy spell of the machine slows them alike. */
async function measurePair({ tests, each }) {
  served = 0
  const [on, off] = await Promise.all([measure('on'), measure('off')])
  assert.equal(served, 2 * tests * each)
  return { on, off }
}

/** Also warms the caches. */
async function checkThatAllAreCounted(workload) {
  await measure('on', ['--reporter', 'json=report.json'])
  for (const { attempts } of JSON.parse(readFileSync(join(dir, 'report.json'), 'utf8')).tests) {
    const [{ requests = [], requestsLeftOut = 0 }] = attempts
    assert.equal(requests.length + requestsLeftOut, workload.each)
  }
}

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)]

try {
  for (const folder of ['test', 'node_modules']) mkdirSync(join(dir, folder))
  symlinkSync(REPO, join(dir, 'node_modules/staf'), 'junction')
  writeFileSync(join(dir, 'package.json'), '{}')
  writeFileSync(join(dir, 'staf.config.ts'), `export default { timeout: '5m', requests: process.env.RECORD === 'on' }`)
  writeFileSync(
    join(dir, 'cpu.cjs'),
    `process.on('exit', () => { const { user, system } = process.cpuUsage(); require('fs').writeFileSync('cpu-' + process.env.RECORD + '.txt', String(user + system)) })`,
  )
  console.log(
    `Node ${process.version}, ${ROUNDS} rounds. Ratios are of processor time, on to off: the median of the rounds, and their range.`,
  )
  for (const workload of WORKLOADS.filter(({ name }) => name === (process.argv[3] ?? name))) {
    writeProject(workload)
    await checkThatAllAreCounted(workload)
    const rounds = []
    for (let round = 0; round < ROUNDS; round++) rounds.push(await measurePair(workload))
    const ratios = rounds.map(({ on, off }) => on / off)
    const range = `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`
    const figures = `${median(rounds.map(({ off }) => off)).toFixed(2)} s off, ratio ${median(ratios).toFixed(3)} (${range})`
    console.log(`${workload.client}, ${workload.tests} x ${workload.each} requests: ${figures}`)
  }
} finally {
  server.close()
  rmSync(dir, { recursive: true, force: true })
}
